package site

import (
	"context"

	"github.com/daybook-ledger/daybook/scrolls"
)

// CloseThrough closes the open days through a date or, if that is nil, through
// the last ended day that has a record. With an error, it still returns the days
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
	if last == nil {
		return nil, nil
	}
	return s.CloseDays(ctx, *last, func(records int) {
		if done += uint64(records); progress != nil {
			progress(done, total)
		}
	})
}
