package scrolls

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// checkMedia checks what the fold takes on trust: each CPP event's signature, that
// no ID repeats, and that an event is erased exactly if a TOMBSTONE deletes it.
func (c *checker) checkMedia(ctx context.Context, latest eventlog.Commit) error {
	replayed := &Ledger{log: c.ledger.log, state: c.state}
	media, err := replayed.Media(ctx, latest, Span{To: c.state.Media.size()})
	if err != nil {
		return err
	}
	seen := make(map[EventID]bool, len(media))
	var lost []uint64 // entries whose content is gone, with no event that says so
	for some := range slices.Chunk(media, 8*mediaPerCommit) {
		opened, err := replayed.openEvents(ctx, some)
		if err != nil {
			return err
		}
		for i, m := range some {
			if err := c.checkErasure(m, opened[i]); err != nil {
				return err
			}
			if seen[oneSpelling(m.ID)] {
				return badEntry(Provenance, m.Entry, fmt.Errorf("an earlier event has the ID %s too", m.ID))
			}
			seen[oneSpelling(m.ID)] = true
			if !m.Deleted() && (opened[i].Event == nil || m.Location != nil && opened[i].Location == nil) {
				lost = append(lost, m.Entry)
			}
		}
	}
	if len(lost) == 0 {
		return nil
	}
	since, err := c.ledger.erasedSince(latest)
	if i := slices.IndexFunc(lost, func(entry uint64) bool { return !since.has(entry) }); i >= 0 && err == nil {
		return badEntry(Provenance, lost[i], errors.New("its content is erased, but no event says so"))
	}
	return err
}

// checkErasure checks that nothing is left of an event that is deleted.
func (c *checker) checkErasure(m Media, opened cpp.Entry) error {
	if !m.Deleted() {
		return nil
	}
	location, err := c.ledger.mediaAttachment(m.ID, m.Location)
	if err == nil && (m.EventType != cpp.Ingest || opened.Event != nil || location != nil) {
		err = badEntry(Provenance, m.Entry, errors.New("a TOMBSTONE deletes it, but it is no capture, or is not erased"))
	}
	return err
}

// checkStamp checks that a timestamp is sound, says what its event says, and is
// over the events that it names.
func (c *checker) checkStamp(ctx context.Context, b *mediaStamped) error {
	roots, rootErr := x509.ParseCertificates(b.Root)
	want, stampErr := newMediaStamped(b.MerkleRoot, b.From, b.Response, roots, len(b.Proofs) > 0)
	media, err := c.ledger.readMedia(ctx, b.Entries)
	if err = cmp.Or(rootErr, stampErr, err); err != nil {
		return fmt.Errorf("the timestamp of media events: %w", err)
	}
	agrees := want.Time == b.Time && want.Independent == b.Independent && want.Claimed == b.Claimed &&
		uint64(len(media)) == spanSet(b.Entries).size()
	if len(b.Proofs) == 0 {
		tree, err := treeOf(media)
		agrees = agrees && err == nil && tree.tree.Root() == b.MerkleRoot
	}
	for i, p := range b.Proofs {
		agrees = agrees && p.Merkle.Root == b.MerkleRoot && cpp.CheckProof(p.Merkle, media[i].EventHash) == nil
	}
	if !agrees {
		return errors.New("the timestamp of media events disagrees with its event, or with those that it names")
	}
	return nil
}
