package projections

import (
	"context"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// An AuditedMedia is a capture or a deletion that its signer dates on the day. It
// has nothing that can be erased, such as a file's name, so a report never outlives
// an erasure, and can be made again after one.
type AuditedMedia struct {
	MediaEvent
	Detail string `json:"detail"` // a sentence
}

// readMedia reads the day's own events and their timestamps, and no others.
func (a *auditor) readMedia(ctx context.Context) error {
	spans, err := a.ledger.MediaEntries(a.Date)
	if err != nil {
		return err
	}
	media, err := a.ledger.Media(ctx, a.asOf, spans...)
	if err != nil {
		return err
	}
	for _, m := range media {
		e := describeEntry(m)
		if m.EventType == cpp.Ingest {
			a.Captures = append(a.Captures, AuditedMedia{e, e.sentence()})
			continue
		}
		if err := e.addContent(a.ledger, m); err != nil {
			return err
		}
		a.Deletions = append(a.Deletions, AuditedMedia{e, e.sentence()})
	}
	return nil
}

func (e *MediaEvent) sentence() string {
	text := fmt.Sprintf("At %s UTC by the signer's clock, ", e.Time.Time().Format("15:04:05"))
	if e.Type == cpp.Tombstone {
		text += fmt.Sprintf("event %s deleted the capture %s, for the reason %q", e.ID, e.Deletes, e.Reason)
	} else {
		text += fmt.Sprintf("capture %s", e.ID)
	}
	if e.Collection != "" {
		text += fmt.Sprintf(", in the collection %q", e.Collection)
	}
	if e.Imported {
		text += fmt.Sprintf("; imported at %s", e.Recorded)
	}
	if e.Deleted {
		text += "; deleted since"
	}
	return text + "; " + e.Timing() + "."
}

// MediaFindings returns a sentence for each deletion and each capture, up to a
// limit for each kind, and one that counts any others.
func (a *Audit) MediaFindings(limit int) (sentences []string) {
	more := 0
	for _, list := range [][]AuditedMedia{a.Captures, a.Deletions} {
		for _, m := range list[:min(len(list), limit)] {
			sentences = append(sentences, m.Detail)
		}
		more += max(len(list)-limit, 0)
	}
	if more > 0 {
		sentences = append(sentences, fmt.Sprintf("And %d more, which the audit's JSON form lists.", more))
	}
	return sentences
}
