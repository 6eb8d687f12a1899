package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/sys/durable"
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
	return fmt.Sprintf("the %s from %s to %s were found with no record, so they close only when you say; import any readings that they have, check the clock, and then run: daybook close %[3]s",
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
	halted, err := s.haltedAt(chain)
	return cmp.Or(halted, chain.emptyRun(s.Today()-1)), err
}

// haltFile has the run before which the server last stopped. Importing one device's history
// fills the run, and must not let the server close it before the next device's is in.
const haltFile = "halted.json"

// haltedAt returns that run, until the operator has closed a day of it.
func (s *Site) haltedAt(c *openChain) (*EmptyRun, error) {
	text, err := os.ReadFile(s.Path(haltFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var run EmptyRun
	if err == nil && json.Unmarshal(text, &run) != nil {
		err = fmt.Errorf("%s is unreadable; remove it", haltFile)
	}
	if err != nil || c.next > run.From {
		return nil, err
	}
	return &run, nil
}

// planUnattended is plan for the server, which stays stopped where it has stopped once.
func (s *Site) planUnattended(ctx context.Context, c *openChain, through scrolls.Date) (ClosingPlan, error) {
	halted, err := s.haltedAt(c)
	if err != nil {
		return ClosingPlan{}, err
	}
	if halted != nil {
		through = min(through, halted.From-1)
	}
	plan, err := s.plan(ctx, c, through, false)
	if err == nil && plan.StopsAt != nil {
		err = durable.WriteFile(s.Path(haltFile), durable.Public, func(w io.Writer) error { return json.MarshalWrite(w, plan.StopsAt) })
	}
	plan.StopsAt = cmp.Or(plan.StopsAt, halted)
	return plan, err
}

// RestoreWarning says why a server closes nothing while AwaitsResync.
const RestoreWarning = `the ledger was restored, and its open days may lack what came after the backup; ingest the captures since then, and run: daybook device resync --all --reason "restored"`

// AwaitsResync reports whether some device has had no resync since a restore.
func (s *Site) AwaitsResync() (bool, error) {
	devices, err := s.ledger.Devices()
	return slices.ContainsFunc(devices, func(d scrolls.Device) bool { return d.Restored }), err
}
