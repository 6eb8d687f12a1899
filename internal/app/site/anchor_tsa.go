package site

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// LocalRootFile holds the embedded authority's root, for verify --tsa-root.
const LocalRootFile = "local-tsa.pem"

// anchorTSA asks the outside authorities for each subject that lacks an
// independent timestamp, and then the embedded one for each that has none at all.
func (r *anchorRun) anchorTSA(ctx context.Context) error {
	stamped := make(map[scrolls.Subject]bool)
	var failure error
	if urls := r.settings.authorityURLs(); len(urls) > 0 {
		failure = r.stampOutside(ctx, urls, stamped)
	}
	if !r.settings.embedded() {
		return failure
	}
	due, err := r.due(func(s subject) bool { return s.TSA == nil && !stamped[s.name] })
	if err != nil || len(due) == 0 {
		return errors.Join(failure, err)
	}
	authority, root, err := r.authority()
	events := make([]scrolls.Anchor, len(due))
	for i := 0; i < len(due) && err == nil; i++ {
		var response []byte
		if response, err = authority.Stamp(due[i].SHA256, r.now()); err == nil {
			events[i], err = scrolls.NewTimestamped(due[i], Local, response, []*x509.Certificate{root})
		}
	}
	if err == nil {
		err = r.record(events...)
	}
	return errors.Join(failure, err)
}

// stampOutside stops once every authority has failed, since asking again for each
// subject would only be slow.
func (r *anchorRun) stampOutside(ctx context.Context, urls []string, stamped map[scrolls.Subject]bool) error {
	due, err := r.due(func(s subject) bool { return s.TSA == nil || !s.TSA.Independent })
	if err != nil {
		return err
	}
	roots, err := readRoots(r.settings.TSARoot)
	if err != nil {
		return err
	}
	client := &tsa.Client{URLs: urls, Trust: tsa.Trust{Certificates: roots}}
	for _, about := range due {
		receipt, err := client.Stamp(ctx, about.SHA256)
		if err != nil {
			return err
		}
		event, err := scrolls.NewTimestamped(about, receipt.URL, receipt.Response, roots)
		if err == nil {
			err = r.record(event)
		}
		if err != nil {
			return err
		}
		stamped[about.Subject] = true
	}
	return nil
}

func (r *anchorRun) stateOfTSA(a projections.Anchors) (State, fmt.Stringer) {
	switch {
	case a.TSA == nil:
		return Failed, nil
	case !a.TSA.Independent && len(r.settings.authorityURLs()) > 0:
		return Failed, a.TSA
	}
	return Anchored, a.TSA
}

func readRoots(path string) ([]*x509.Certificate, error) {
	if path == "" {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots, err := tsa.ParseCertificates(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return roots, nil
}

// authority returns the embedded authority and its root.
func (s *Site) authority() (*tsa.Authority, *x509.Certificate, error) {
	authority, err := s.ledger.Authority()
	if err == nil {
		err = s.writeLocalRoots()
	}
	if err != nil {
		return nil, nil, err
	}
	chain := authority.Chain()
	root, err := x509.ParseCertificate(chain[len(chain)-1])
	return authority, root, err
}

// writeLocalRoots sees to it that LocalRootFile holds the root of every embedded
// authority that the site has had.
func (s *Site) writeLocalRoots() error {
	var roots []byte
	for event, err := range s.ledger.Events(scrolls.Identity, s.ledger.Whole(scrolls.Identity)) {
		if err != nil {
			return err
		}
		if created, ok := event.Body.(*scrolls.AuthorityCreated); ok {
			roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: created.Chain[len(created.Chain)-1]})...)
		}
	}
	if held, _ := os.ReadFile(s.Path(LocalRootFile)); bytes.Equal(held, roots) {
		return nil
	}
	return durable.WriteBytes(s.Path(LocalRootFile), durable.Public, roots)
}
