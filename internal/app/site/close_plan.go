package site

import (
	"context"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// maxEmptyDays is the longest run of days with no record that closes without being named. A
// longer one more often means a wrong clock, or history that is only half imported.
const maxEmptyDays = 90

// An EmptyRun is more than 90 open days in a row that have ended with no record.
type EmptyRun struct {
	From    scrolls.Date `json:"from"`
	Through scrolls.Date `json:"through"`
}

// Days returns its length.
func (r EmptyRun) Days() int { return int(r.Through-r.From) + 1 }

// Warning says why closing stops there, and how to go on.
func (r EmptyRun) Warning() string {
	return fmt.Sprintf("the %s from %s to %s have no record, so they close only when named; import any readings that they have, check the clock, and then run: daybook close %[3]s",
		textfile.Count(r.Days(), "day"), r.From, r.Through)
}

// A ClosingPlan is the days that a closing would take.
type ClosingPlan struct {
	From    *scrolls.Date `json:"from"` // nil if there is none
	Through *scrolls.Date `json:"through"`
	Days    int           `json:"days"`
	Records uint64        `json:"records"`
	// Held counts the frames of those days that wait for a resync, and would then be late.
	Held uint64 `json:"held"`
	// StopsAt is set if the closing ends early, before that run.
	StopsAt *EmptyRun `json:"stops_at"`
}

// openChain is the days that are still to close.
type openChain struct {
	next scrolls.Date
	days []scrolls.Day // those with records
}

// openChain returns nil until the ledger has a record.
func (s *Site) openChain() (*openChain, error) {
	days, err := s.ledger.Days()
	var chain *openChain
	for _, day := range days {
		switch {
		case day.Closed:
			chain = &openChain{next: day.Date + 1}
		case day.Accepted > 0 && chain == nil:
			chain = &openChain{next: day.Date, days: []scrolls.Day{day}}
		case day.Accepted > 0:
			chain.days = append(chain.days, day)
		}
	}
	return chain, err
}

// lastWithRecords returns the last such day before a date, or else the last that is closed.
func (c *openChain) lastWithRecords(before scrolls.Date) scrolls.Date {
	for _, day := range slices.Backward(c.days) {
		if day.Date < before {
			return day.Date
		}
	}
	return c.next - 1
}

// emptyRun returns the first among the days through a date, or nil.
func (c *openChain) emptyRun(through scrolls.Date) *EmptyRun {
	from := c.next
	for _, day := range c.days {
		if day.Date > through {
			break
		}
		if day.Date-from > maxEmptyDays {
			return &EmptyRun{from, day.Date - 1}
		}
		from = day.Date + 1
	}
	if through-from >= maxEmptyDays {
		return &EmptyRun{from, through}
	}
	return nil
}

// plan takes the days through a date. Unless that was named, it stops before an EmptyRun.
func (s *Site) plan(ctx context.Context, c *openChain, through scrolls.Date, named bool) (p ClosingPlan, err error) {
	if run := c.emptyRun(through); run != nil && !named {
		p.StopsAt, through = run, run.From-1
	}
	if through < c.next {
		return p, nil
	}
	p.From, p.Through, p.Days = &c.next, &through, int(through-c.next)+1
	for _, day := range c.days {
		if day.Date <= through {
			p.Records += day.Accepted
		}
	}
	p.Held, err = s.ledger.HeldThrough(ctx, through)
	return p, err
}

// Warnings returns what to know before the days close.
func (p ClosingPlan) Warnings() (warnings Warnings) {
	if p.Held > 0 {
		warnings.addf(`the days to close have %s, which will be late unless this is run first: daybook device resync --all --reason "WHY"`, textfile.Count(p.Held, "held frame"))
	}
	if p.StopsAt != nil {
		warnings.addf("%s", p.StopsAt.Warning())
	}
	return warnings
}

// EmptyRun returns the run of days before which a server stops closing, or nil.
func (s *Site) EmptyRun() (*EmptyRun, error) {
	chain, err := s.openChain()
	if chain == nil || err != nil {
		return nil, err
	}
	return chain.emptyRun(s.Today() - 1), nil
}

// RestoreWarning says why a server closes nothing while AwaitsResync.
const RestoreWarning = `the ledger was restored, and its open days may lack what came after the backup; ingest the captures since then, and run: daybook device resync --all --reason "restored"`

// AwaitsResync reports whether some device has had no resync since a restore.
func (s *Site) AwaitsResync() (bool, error) {
	devices, err := s.ledger.Devices()
	return slices.ContainsFunc(devices, func(d scrolls.Device) bool { return d.Restored }), err
}
