package projections

import (
	"context"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Handover is a receipt which says that someone was given a day: a bundle of it,
// its ProofBundle, or an audit's report.
type Handover struct {
	Type      string       `json:"type"`
	At        scrolls.Time `json:"recorded_at"`
	Actor     scrolls.DID  `json:"actor_did"`
	Recipient string       `json:"recipient,omitempty"`
	Detail    string       `json:"detail"` // a sentence
	Receipt   JSON         `json:"receipt"`
}

// readHandovers reads the day's own chain, and no other receipts.
func (a *auditor) readHandovers(ctx context.Context) error {
	chain, err := a.ledger.Receipts(ctx, string(scrolls.DaySubject(a.Date)))
	if err != nil {
		return err
	}
	for _, r := range chain {
		what := describeGiven(r.Receipt)
		if what == "" || r.Commit > a.Commit {
			continue
		}
		h := Handover{Type: r.Type, At: r.At, Actor: scrolls.DID(r.Text("actor_did")), Recipient: r.Text("recipient"), Receipt: r.Bytes()}
		h.Detail = fmt.Sprintf("At %s, %s took %s.", h.At, h.Actor, what)
		if h.Recipient != "" {
			h.Detail = fmt.Sprintf("At %s, %s gave %q %s.", h.At, h.Actor, h.Recipient, what)
		}
		a.Handovers = append(a.Handovers, h)
	}
	return nil
}

// describeGiven says what a receipt handed over, or "" if nothing.
func describeGiven(r *receipt.Receipt) string {
	if e, ok := receipt.Read[receipt.Exported](r); ok {
		text := fmt.Sprintf("a Class %s bundle, with %s disclosed and %s withheld", e.Class, textfile.Count(e.Disclosed, "record"), textfile.Number(e.Withheld))
		if e.Reason != "" {
			text += fmt.Sprintf(" for the reason %q", e.Reason)
		}
		return text
	}
	if d, ok := receipt.Read[receipt.Downloaded](r); ok {
		return fmt.Sprintf("the ProofBundle of download %s", d.ID)
	}
	if audit, ok := receipt.Read[receipt.Audited](r); ok {
		return fmt.Sprintf("the report of an audit as of commit %d", audit.AsOf)
	}
	return ""
}
