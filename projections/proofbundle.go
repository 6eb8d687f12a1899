package projections

import (
	"context"
	"fmt"
	"io"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/scrolls"
)

// ProofBundleOptions say which version of a ProofBundle to build. The zero value
// gives the bytes that were issued.
type ProofBundleOptions struct {
	// Refresh takes the best outside evidence held now, instead of that held then.
	Refresh bool
}

// A ProofBundle is the evidence of one download: its document's chain of receipts
// up to it, and a Guardian anchor that covers it. The fields only describe it.
type ProofBundle struct {
	ID       string             `json:"bundle_id"`
	Download scrolls.DownloadID `json:"download_id"`
	Document string             `json:"doc_id"`
	Actor    scrolls.DID        `json:"actor_did"`
	Receipts int                `json:"receipts"`
	Guardian uint64             `json:"guardian"` // the anchor's number
	// Anchors is the outside evidence for that anchor which the bundle holds.
	Anchors Anchors `json:"anchors"`

	bundle *receipt.Bundle
	anchor *receipt.Guardian
}

// BuildProofBundle builds a download's bundle by replay. It reads the receipts of
// that document and no others, and writes nothing.
func BuildProofBundle(ctx context.Context, l *scrolls.Ledger, id scrolls.DownloadID, opts ProofBundleOptions) (*ProofBundle, error) {
	download, err := l.Download(id)
	if err != nil {
		return nil, err
	}
	parts, err := signedParts(ctx, l, download)
	if err != nil {
		return nil, err
	}
	held, at, err := evidenceFor(l, download, opts)
	if err != nil {
		return nil, err
	}
	parts.Proofs, parts.Generated = held.proofs(), max(at, scrolls.Time(parts.Anchor.AnchorEpoch))
	b, err := receipt.NewBundle(parts)
	if err != nil {
		return nil, fmt.Errorf("the bundle of %s would not verify: %w", id, err)
	}
	anchors, err := held.describe()
	if err != nil {
		return nil, err
	}
	return &ProofBundle{
		ID: b.ID, Download: id, Document: b.Document.ID, Actor: b.Actor.DID, Receipts: len(parts.Receipts),
		Guardian: download.Guardian, Anchors: anchors, bundle: b, anchor: parts.Anchor,
	}, nil
}

// signedParts gathers what is the same in every version of a bundle.
func signedParts(ctx context.Context, l *scrolls.Ledger, d scrolls.Download) (p receipt.Parts, err error) {
	chain, err := l.ChainTo(ctx, d.Receipt)
	if err != nil {
		return p, err
	}
	if len(chain) < 2 {
		return p, fmt.Errorf("%w: entry %d of scroll %s: a download starts its chain", eventlog.ErrDamaged, d.Receipt.Entry, scrolls.Automation)
	}
	for _, r := range chain {
		p.Receipts = append(p.Receipts, r.Receipt)
	}
	actor, err := l.Actor(scrolls.DID(d.Receipt.Text("actor_did")))
	if err != nil {
		return p, err
	}
	p.ActorName = actor.Name
	_, anchor, err := l.Guardian(d.Guardian)
	if err == nil {
		p.Anchor, err = receipt.OpenGuardian(anchor)
	}
	if err != nil {
		return p, err
	}
	_, proof, err := l.ProveEntry(scrolls.Automation, d.Receipt.Entry, d.Guardian)
	p.Inclusion = receipt.Inclusion{Entry: d.Receipt.Entry, Previous: chain[len(chain)-2].Entry, Path: receiptPath(proof)}
	return p, err
}

func receiptPath(proof eventlog.Proof) (path []receipt.Hash) {
	for _, hash := range proof {
		path = append(path, receipt.Hash(hash))
	}
	return path
}

// evidenceFor returns the outside evidence for a download's anchor, and when the
// last of it was stored. A bundle that a crash kept from being issued has none
// until it is refreshed.
func evidenceFor(l *scrolls.Ledger, d scrolls.Download, opts ProofBundleOptions) (held best, at scrolls.Time, err error) {
	spans, err := l.AnchorEntries(scrolls.GuardianSubject(d.Guardian))
	if err != nil {
		return best{}, 0, err
	}
	issued := false
	for event, err := range l.Events(scrolls.Anchors, spans...) {
		if err != nil {
			return best{}, 0, err
		}
		if mark, ok := event.Body.(*scrolls.BundleIssued); ok {
			issued = issued || mark.Download == d.ID
		} else if before := held; opts.Refresh || !issued {
			held.apply(event)
			if held != before {
				at = event.At
			}
		}
	}
	if !issued && !opts.Refresh {
		return best{}, 0, nil
	}
	return held, at, nil
}

// WriteJSON writes the bundle, which is the evidence.
func (p *ProofBundle) WriteJSON(w io.Writer) error {
	text, err := p.bundle.Encode()
	if err != nil {
		return err
	}
	return writeBytes(text)(w)
}
