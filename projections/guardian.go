package projections

import (
	"io"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A GuardianSummary is one Guardian anchor.
type GuardianSummary struct {
	Sequence uint64         `json:"sequence"`
	Time     scrolls.Time   `json:"time"`
	Commit   uint64         `json:"commit"` // the last one that it covers
	SHA256   scrolls.Digest `json:"sha256"`
	// Anchor is the signed receipt, rebuilt from the scrolls' heads.
	Anchor JSON `json:"anchor"`
	Anchors
}

// SummarizeGuardian describes a Guardian anchor and its outside evidence.
func SummarizeGuardian(l *scrolls.Ledger, sequence uint64) (*GuardianSummary, error) {
	summary, _, err := guardianAsOf(l, sequence, l.Latest().Number)
	return summary, err
}

func guardianAsOf(l *scrolls.Ledger, sequence, asOf uint64) (*GuardianSummary, best, error) {
	event, anchor, err := l.Guardian(sequence)
	if err != nil {
		return nil, best{}, err
	}
	held, err := bestAnchors(l, scrolls.GuardianSubject(sequence), asOf)
	if err != nil {
		return nil, best{}, err
	}
	summary := &GuardianSummary{Sequence: sequence, Time: event.Time, Commit: event.AsOf, SHA256: event.SHA256, Anchor: anchor}
	summary.Anchors, err = held.describe()
	return summary, held, err
}

// WriteGuardian writes a Guardian anchor with the best outside evidence held, as a
// JSON file that the verifier reads.
func WriteGuardian(w io.Writer, l *scrolls.Ledger, sequence uint64) error {
	summary, held, err := guardianAsOf(l, sequence, l.Latest().Number)
	if err != nil {
		return err
	}
	return writeJSON(receipt.AnchorFile{Format: receipt.AnchorFormat, Anchor: []byte(summary.Anchor), Proofs: held.proofs()})(w)
}
