package site

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// An OpenDay has records, and is not closed.
type OpenDay struct {
	Date  scrolls.Date `json:"date"`
	Count uint64       `json:"count"`
	Ended bool         `json:"ended"`
}

// Day says what the ledger holds of any day.
func (s *Site) Day(date scrolls.Date) (scrolls.Day, error) { return s.ledger.Day(date) }

// Days is Day for each day that is closed or has had a frame, in order.
func (s *Site) Days() ([]scrolls.Day, error) { return s.ledger.Days() }

// OpenDays returns the days that have records and are not closed, in order.
func (s *Site) OpenDays() ([]OpenDay, error) {
	days, err := s.ledger.Days()
	today := s.Today()
	var open []OpenDay
	for _, day := range days {
		if !day.Closed && day.Accepted > 0 {
			open = append(open, OpenDay{Date: day.Date, Count: day.Accepted, Ended: day.Date < today})
		}
	}
	return open, err
}

// ClosedDay describes a closed day, with its outside evidence.
func (s *Site) ClosedDay(date scrolls.Date) (projections.DaySummary, error) {
	return projections.SummarizeDay(s.ledger, date)
}

// ClosedDays is ClosedDay for every closed day, in order.
func (s *Site) ClosedDays() ([]projections.DaySummary, error) {
	days, err := s.ledger.Days()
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
				closed[i], err = s.ClosedDay(days[i].Date)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return closed, nil
}

func checkFilter(f projections.Filter) error {
	if f.From > f.Through {
		return refuse(Invalid, "the range ends on %s, before it starts on %s; swap the two", f.Through, f.From)
	}
	return nil
}

// EachRecord calls visit with the chosen records, day by day.
func (s *Site) EachRecord(ctx context.Context, f projections.Filter, visit func(projections.Accepted) error) error {
	if err := checkFilter(f); err != nil {
		return err
	}
	return projections.EachRecord(ctx, s.ledger, f, visit)
}

// EachRejection is EachRecord for rejections.
func (s *Site) EachRejection(ctx context.Context, f projections.Filter, visit func(projections.Rejected) error) error {
	if err := checkFilter(f); err != nil {
		return err
	}
	return projections.EachRejection(ctx, s.ledger, f, visit)
}

// EachEvent calls visit with each event of a scroll, as JSON.
func (s *Site) EachEvent(ctx context.Context, scroll scrolls.Scroll, visit func(projections.JSON) error) error {
	if !slices.Contains(scrolls.All(), scroll) {
		return refuse(Invalid, `there is no scroll %.40q; "daybook scroll list" names them`, scroll)
	}
	return projections.EachLine(ctx, s.ledger, scroll, visit)
}
