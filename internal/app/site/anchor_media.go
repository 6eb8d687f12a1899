package site

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// MediaSubject stands in a report for all CPP events together.
const MediaSubject scrolls.Subject = "media"

const noAuthority = `only an RFC 3161 authority can stamp media, and none is in use; add one to "tsa" in ` + SettingsFile +
	`, or run "daybook anchor --tsa URL" (or --tsa local, which is not independent)`

// A treeSource returns the tree for an independent authority or for the embedded
// one, or nil if there is nothing for it to stamp.
type treeSource func(ctx context.Context, independent bool) (*scrolls.MediaTree, error)

// anchorMedia stamps one tree, and adds to the report how CPP events stand then, if
// there are any. As with the channels, a failure is no error.
func (s *Site) anchorMedia(ctx context.Context, settings Settings, due treeSource, report *AnchorReport) error {
	stamped, failure := s.stampMedia(ctx, settings, due)
	if err := ctx.Err(); err != nil {
		return err
	}
	if failure != nil {
		report.faultf("%s: %v", MediaSubject, failure)
	}
	tally, err := s.ledger.MediaTally()
	if err != nil || tally.Events == 0 {
		return err
	}
	a := Anchoring{Subject: MediaSubject, Channel: vtl.ChannelTSA, State: Anchored, Changed: stamped != "", Detail: stamped}
	waiting := textfile.Count(tally.Unstamped, "event")
	switch {
	case failure != nil && tally.Unstamped > 0:
		a.State, a.Detail = Failed, "no timestamp yet for "+waiting
	case failure != nil:
		a.State, a.Detail = Failed, "no independent timestamp yet for "+textfile.Count(tally.NotIndependent, "event")
	case len(settings.TSA) == 0 && tally.Unstamped > 0:
		a.State, a.Detail = Pending, fmt.Sprintf("no timestamp yet for %s: %s", waiting, noAuthority)
	case stamped == "":
		a.Detail = "no event waits"
	}
	report.Anchors = append(report.Anchors, a)
	return nil
}

// stampMedia asks the outside authorities, and if they fail or there are none, the
// embedded one. It says what was stamped, if anything.
func (s *Site) stampMedia(ctx context.Context, settings Settings, due treeSource) (stamped string, failure error) {
	if urls := settings.authorityURLs(); len(urls) > 0 {
		if stamped, failure = s.stampMediaOutside(ctx, urls, settings.TSARoot, due); failure == nil {
			return stamped, nil
		}
	}
	if !settings.embedded() {
		return "", failure
	}
	stamped, err := s.stampMediaEmbedded(ctx, due)
	return stamped, errors.Join(failure, err)
}

func (s *Site) stampMediaOutside(ctx context.Context, urls []string, rootFile string, due treeSource) (string, error) {
	tree, err := due(ctx, true)
	if tree == nil || err != nil {
		return "", err
	}
	roots, err := readRoots(rootFile)
	if err != nil {
		return "", err
	}
	receipt, err := (&tsa.Client{URLs: urls, Trust: tsa.Trust{Certificates: roots}}).Stamp(ctx, tree.Root())
	if err != nil {
		return "", err
	}
	return s.keepMediaStamp(ctx, tree, receipt.URL, receipt.Response, roots)
}

func (s *Site) stampMediaEmbedded(ctx context.Context, due treeSource) (string, error) {
	tree, err := due(ctx, false)
	if tree == nil || err != nil {
		return "", err
	}
	authority, root, err := s.authority()
	if err != nil {
		return "", err
	}
	response, err := authority.Stamp(tree.Root(), s.now())
	if err != nil {
		return "", err
	}
	return s.keepMediaStamp(ctx, tree, Local, response, []*x509.Certificate{root})
}

func (s *Site) keepMediaStamp(ctx context.Context, tree *scrolls.MediaTree, from string, response []byte, roots []*x509.Certificate) (string, error) {
	t, err := s.ledger.StampMedia(ctx, tree, from, response, roots)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("a tree of %s: %s", textfile.Count(tree.Len(), "event"), projections.MediaTimestamp(t)), nil
}

// seal closes a collection as Ledger.SealMedia does, and has the authority that
// settings name stamp its members and its SEAL as one tree. If that fails it is no
// error: it shows in the report, and Anchor tries again.
func (s *Site) seal(ctx context.Context, chain string, id scrolls.CollectionID, settings Settings) (seal scrolls.Media, members int, report AnchorReport, err error) {
	seal, tree, err := s.ledger.SealMedia(ctx, chain, id)
	if err != nil {
		return seal, 0, report, err
	}
	err = s.anchorMedia(ctx, settings, func(context.Context, bool) (*scrolls.MediaTree, error) { return tree, nil }, &report)
	if err == nil {
		seal, err = s.ledger.FindMedia(ctx, s.ledger.Latest(), seal.ID)
	}
	return seal, tree.Len() - 1, report, err
}
