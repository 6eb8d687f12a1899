package service

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A closingTry is what came of the scheduler's last try at closing.
type closingTry struct {
	through  vtl.Date
	finished bool
	next     time.Duration
	changes  [2]uint64 // the sizes of the scrolls that a resync and a closing add to
	warned   site.Warnings
}

// closeDays tries once for each date. If that stops short, it tries again soon after the
// operator has acted, and otherwise each minute.
func (s *scheduler) closeDays(ctx context.Context, through vtl.Date) error {
	changes := [2]uint64{s.size(scrolls.Continuity), s.size(scrolls.Guardian)}
	last := s.closing
	if last.through == through && (last.finished || last.changes == changes && s.elapsed() < last.next) {
		return nil
	}
	try := closingTry{through: through, changes: changes, next: s.elapsed() + firstRetry}
	closed, finished, err := s.site.CloseUnattended(ctx, through, func(warnings site.Warnings) {
		try.warned = warnings
		for _, warning := range warnings {
			if !slices.Contains(last.warned, warning) {
				s.log.Warn(warning)
			}
		}
	})
	for _, day := range closed {
		s.log.Info("closed a day", "date", day.Date, "records", day.Count, "sha256", day.SHA256)
	}
	if err != nil {
		return fmt.Errorf("closing through %s: %w", through, err)
	}
	try.finished = finished
	s.closing = try
	return nil
}
