package site

import (
	"cmp"
	"context"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A CloseRequest is the operator's word to close days.
type CloseRequest struct {
	// Through is the last day to close, or nil for the last that has ended and has a record.
	Through *scrolls.Date
	// Anchor asks for their outside evidence at once. A server leaves that to its scheduler.
	Anchor bool
	// Progress, if not nil, is told how many of all records are read.
	Progress func(done, total uint64)
}

// Closed is what CloseThrough did.
type Closed struct {
	Days []projections.DaySummary
	NewAnchors
}

// CloseThrough closes open days for good. It is the operator's act, so it also ends any
// doubt about the clock. With an error, it still returns the days that were closed.
func (s *Site) CloseThrough(ctx context.Context, r CloseRequest) (result Closed, err error) {
	if r.Through != nil && *r.Through >= s.Today() {
		return result, refuse(Conflict, "%s has not ended; it can be closed from %s, and the clock says %s", r.Through, (*r.Through + 1).Start(), s.time())
	}
	closings, err := s.closeThrough(ctx, r)
	if err == nil {
		err = s.ledger.ConfirmClock(scrolls.ClockConfirmed{})
	}
	if err == nil && r.Anchor && len(closings) > 0 {
		result.NewAnchors = s.anchorNew(ctx)
	}
	for _, closing := range closings {
		day, dayErr := s.ClosedDay(closing.Date)
		if dayErr != nil {
			return result, cmp.Or(err, dayErr)
		}
		result.Days = append(result.Days, day)
	}
	s.warnOfLostKey(&result.Warnings)
	return result, err
}

func (s *Site) closeThrough(ctx context.Context, r CloseRequest) ([]scrolls.DayClosed, error) {
	open, err := s.OpenDays()
	var done, total uint64
	last := r.Through
	for _, day := range open {
		if r.Through == nil && day.Ended {
			last = &day.Date
		}
		if last != nil && day.Date <= *last {
			total += day.Count
		}
	}
	if err != nil || last == nil {
		return nil, err
	}
	return s.ledger.CloseDays(ctx, *last, func(records int) {
		done += uint64(records)
		if r.Progress != nil {
			r.Progress(done, total)
		}
	})
}

// CloseUnattended is the scheduler's closing, which vouches for no clock.
func (s *Site) CloseUnattended(ctx context.Context, through scrolls.Date) ([]scrolls.DayClosed, error) {
	return s.ledger.CloseDays(ctx, through, nil)
}
