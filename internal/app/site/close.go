package site

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// CloseThrough closes the open days through a date or, if that is nil, through
// the last ended day that has a record. It is the operator's act, so it also ends
// any doubt about the clock. With an error, it still returns the days
// that were closed.
func (s *Site) CloseThrough(ctx context.Context, through *scrolls.Date, progress func(done, total uint64)) ([]scrolls.DayClosed, error) {
	open, err := s.OpenDays()
	if err != nil {
		return nil, err
	}
	var done, total uint64
	last := through
	for _, day := range open {
		if through == nil && day.Ended {
			last = &day.Date
		}
		if last != nil && day.Date <= *last {
			total += day.Count
		}
	}
	var closed []scrolls.DayClosed
	if last != nil {
		closed, err = s.CloseDays(ctx, *last, func(records int) {
			if done += uint64(records); progress != nil {
				progress(done, total)
			}
		})
	}
	if err != nil {
		return closed, err
	}
	return closed, s.ConfirmClock(scrolls.ClockConfirmed{})
}

// ClosedDays describes every closed day, in order.
func (s *Site) ClosedDays() ([]projections.DaySummary, error) {
	days, err := s.Days()
	if err != nil {
		return nil, err
	}
	days = slices.DeleteFunc(days, func(day scrolls.Day) bool { return !day.Closed })
	closed := make([]projections.DaySummary, len(days))
	var group errgroup.Group
	cores := runtime.GOMAXPROCS(0)
	for core := range cores {
		group.Go(func() (err error) {
			for i := core; i < len(days) && err == nil; i += cores {
				closed[i], err = projections.SummarizeDay(s.Ledger, days[i].Date)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return closed, nil
}
