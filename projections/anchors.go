package projections

import "github.com/daybook-ledger/daybook/scrolls"

// A Timestamp describes an RFC 3161 timestamp that the ledger holds.
type Timestamp struct {
	Time        scrolls.Time `json:"time"`
	Authority   string       `json:"authority"`
	From        string       `json:"from"`        // the authority's URL, or "local"
	Independent bool         `json:"independent"` // false for the embedded authority
	// Trusted says that the token leads to a root that the operator named, or
	// to the embedded authority's. Otherwise only its signature was checked.
	Trusted bool `json:"trusted"`
}

func describeTimestamp(t *scrolls.Timestamped) Timestamp {
	return Timestamp{Time: t.Time, Authority: t.Authority, From: t.From, Independent: t.Independent, Trusted: len(t.Root) > 0}
}

// eachTimestamp calls visit with each timestamp of a day, oldest first.
func eachTimestamp(l *scrolls.Ledger, date scrolls.Date, visit func(scrolls.Event, *scrolls.Timestamped)) error {
	day, err := l.Day(date)
	if err != nil {
		return err
	}
	for event, err := range l.Events(scrolls.Anchors, day.Anchors...) {
		if err != nil {
			return err
		}
		if stamp, ok := event.Body.(*scrolls.Timestamped); ok && stamp.Subject == scrolls.DaySubject(date) {
			visit(event, stamp)
		}
	}
	return nil
}

// bestTimestamp returns a day's first independent timestamp, or else its first,
// or else nil.
func bestTimestamp(l *scrolls.Ledger, date scrolls.Date) (best *scrolls.Timestamped, err error) {
	err = eachTimestamp(l, date, func(_ scrolls.Event, stamp *scrolls.Timestamped) {
		if best == nil || stamp.Independent && !best.Independent {
			best = stamp
		}
	})
	if err != nil {
		return nil, err
	}
	return best, nil
}
