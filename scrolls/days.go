package scrolls

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
)

// ErrNotClosed means that a day has no artifact.
var ErrNotClosed = errors.New("not a closed day")

// EachAccepted calls visit with each record of a day, given the entries
// in which they lie. As with Events, trust what you made of them only if it
// returns nil.
func (l *Ledger) EachAccepted(ctx context.Context, date Date, entries []Span, visit func(Acceptance) error) error {
	for run, err := range l.acceptedRuns(ctx, date, entries) {
		if err == nil {
			err = run.each(visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// An acceptedRun is an event that holds a run of records.
type acceptedRun struct{ event Event }

func (r acceptedRun) each(visit func(Acceptance) error) error {
	for a, err := range r.event.Acceptances() {
		if err != nil {
			return badEntry(Telemetry, r.event.Index, err)
		}
		if err := visit(a); err != nil {
			return err
		}
	}
	return nil
}

func (l *Ledger) acceptedRuns(ctx context.Context, date Date, entries []Span) iter.Seq2[acceptedRun, error] {
	return func(yield func(acceptedRun, error) bool) {
		for event, err := range l.Events(Telemetry, entries...) {
			body := event.run()
			if err = errors.Join(err, ctx.Err()); err == nil && (body == nil || body.Date != date) {
				err = badEntry(Telemetry, event.Index, fmt.Errorf("it is listed for %s, but holds no frames of that day", date))
			}
			if !yield(acceptedRun{event}, err) || err != nil {
				return
			}
		}
	}
}

// EachRejected is EachAccepted for the rejections that were observed on a day.
func (l *Ledger) EachRejected(ctx context.Context, date Date, entries []Span, visit func(Event, *Rejection) error) error {
	for event, err := range l.Events(Rejections, entries...) {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if counts, ok := event.Body.(*DuplicatesCounted); ok && counts.Date == date {
			continue
		}
		run, ok := event.Body.(*FramesRejected)
		if !ok || run.Date != date {
			return badEntry(Rejections, event.Index, fmt.Errorf("it is listed for %s, but holds no rejections of that day", date))
		}
		for i := range run.Rejections {
			if err := visit(event, &run.Rejections[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// A Day says what the ledger holds of one day, and where. It comes from the
// index, which is a cache: it finds events, and only they are evidence.
type Day struct {
	Date               Date
	Closed             bool
	Past               bool // it can take no more records: it is closed, or lies before a closed day
	Accepted, Rejected uint64
	// The day's entries on the telemetry and rejections scrolls.
	Acceptances, Rejections []Span
	// Late are entries of the telemetry scroll, among which are all that have readings of this
	// day as records of a later one.
	Late []Span
}

func (s *state) describe(date Date) Day {
	day := Day{Date: date, Closed: s.isClosed(date), Past: s.isPast(date), Late: slices.Clone(s.Late[date])}
	if index := s.Days[date]; index != nil {
		day.Accepted, day.Rejected = index.Accepted, index.Rejected
		day.Acceptances, day.Rejections = slices.Clone(index.Acceptances), slices.Clone(index.Rejections)
	}
	return day
}

// Day describes any day.
func (l *Ledger) Day(date Date) (day Day, err error) {
	err = l.view(func(s *state) error {
		day = s.describe(date)
		return nil
	})
	return day, err
}

// Days describes, in order, each day that is closed or has had a frame.
func (l *Ledger) Days() (days []Day, err error) {
	err = l.view(func(s *state) error {
		for _, date := range slices.Sorted(maps.Keys(s.Days)) {
			days = append(days, s.describe(date))
		}
		return nil
	})
	return days, err
}

// Closing returns the event that closed a day, and its body.
func (l *Ledger) Closing(date Date) (Event, *DayClosed, error) {
	var index uint64
	err := l.view(func(s *state) error {
		switch {
		case s.isClosed(date):
			index = s.Days[date].Closing
			return nil
		case s.isPast(date):
			return fmt.Errorf("%s is %w: the ledger's first day is %s", date, ErrNotClosed, s.Closed.First)
		}
		return fmt.Errorf("%s is %w", date, ErrNotClosed)
	})
	if err != nil {
		return Event{}, nil, err
	}
	event, closing, err := eventAt[*DayClosed](l, index)
	if err == nil && closing.Date != date {
		err = badEntry(Telemetry, index, fmt.Errorf("it is listed as closing %s, but closes %s", date, closing.Date))
	}
	return event, closing, err
}

// Tally counts all the frames that the ledger has seen.
func (l *Ledger) Tally() (t Tally, err error) {
	err = l.view(func(s *state) error {
		t.Add(Tally{Accepted: s.Accepted, Reasons: s.Rejected})
		return nil
	})
	return t, err
}
