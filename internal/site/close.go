package site

import (
	"context"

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
	var closed []projections.DaySummary
	for _, day := range days {
		if day.Closed {
			summary, err := projections.Summarize(s.Ledger, day.Date)
			if err != nil {
				return nil, err
			}
			closed = append(closed, summary)
		}
	}
	return closed, nil
}
