package site

import (
	"cmp"
	"context"
	"errors"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A CloseRequest is the operator's word to close days.
type CloseRequest struct {
	// Through is the last day to close. If it is nil, that is the last that has ended and has a
	// record, or else the last before an EmptyRun.
	Through *scrolls.Date
	// Anchor asks for their outside evidence at once. A server leaves that to its scheduler.
	Anchor bool
	DryRun bool
	// Before, if not nil, is given the first of the result's warnings while no day has closed yet.
	Before func(Warnings)
	// Progress, if not nil, is told how many of all records are read.
	Progress func(done, total uint64)
}

// Closed is what CloseThrough did.
type Closed struct {
	Plan ClosingPlan
	Days []projections.DaySummary
	NewAnchors
}

// CloseThrough closes open days for good. It is the operator's act, so it also ends any doubt
// about the clock, unless it stops early. With an error, it still returns the days that were closed.
func (s *Site) CloseThrough(ctx context.Context, r CloseRequest) (result Closed, err error) {
	if r.Through != nil && *r.Through >= s.Today() {
		return result, refuse(Conflict, "%s has not ended; it can be closed from %s, and the clock says %s", r.Through, (*r.Through + 1).Start(), s.time())
	}
	plan, warnings, err := s.planClosing(ctx, r.Through)
	result.Plan, result.Warnings = plan, warnings
	if r.Before != nil && err == nil {
		r.Before(warnings)
	}
	if r.DryRun || err != nil {
		return result, err
	}
	closings, err := s.closePlanned(ctx, plan, r.Progress)
	if err == nil && plan.StopsAt == nil {
		err = s.ledger.ConfirmClock(scrolls.ClockConfirmed{})
	}
	if err == nil && r.Anchor && len(closings) > 0 {
		result.NewAnchors = s.anchorNew(ctx)
		result.Warnings = append(warnings, result.Warnings...)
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

func (s *Site) planClosing(ctx context.Context, through *scrolls.Date) (plan ClosingPlan, warnings Warnings, err error) {
	chain, chainErr := s.openChain()
	restored, restoredErr := s.AwaitsResync()
	if err := errors.Join(chainErr, restoredErr); chain == nil || err != nil {
		return plan, nil, err
	}
	plan, err = s.plan(ctx, chain, *cmp.Or(through, new(chain.lastWithRecords(s.Today()))), through != nil)
	warnings = plan.Warnings()
	if restored && plan.Days > 0 {
		warnings.addf("%s", RestoreWarning)
	}
	return plan, warnings, err
}

func (s *Site) closePlanned(ctx context.Context, plan ClosingPlan, progress func(done, total uint64)) ([]scrolls.DayClosed, error) {
	if plan.Through == nil {
		// A crash may have left the last closings with no anchor.
		_, err := s.ledger.GuardClosings()
		return nil, err
	}
	var done uint64
	return s.ledger.CloseDays(ctx, *plan.Through, func(records int) {
		done += uint64(records)
		if progress != nil {
			progress(done, plan.Records)
		}
	})
}

// CloseUnattended is the scheduler's closing, which takes no guess for granted. It closes nothing
// between a restore and its resync, no EmptyRun, and no day that has not ended by the time of an
// independent authority. It calls warn before any day closes, and reports whether it got through.
func (s *Site) CloseUnattended(ctx context.Context, through scrolls.Date, warn func(Warnings)) (_ []scrolls.DayClosed, finished bool, _ error) {
	chain, chainErr := s.openChain()
	restored, restoredErr := s.AwaitsResync()
	if err := errors.Join(chainErr, restoredErr); chain == nil || err != nil {
		return nil, true, err
	}
	if restored && chain.next <= through {
		warn(Warnings{"no day closes, since " + RestoreWarning})
		return nil, false, nil
	}
	plan, err := s.planUnattended(ctx, chain, through)
	var warnings Warnings
	if err == nil && plan.Days > 0 {
		if ended, known := s.lastEndedOutside(ctx); known && ended < *plan.Through {
			warnings.addf("the timestamp authority says that %s has not ended, so it stays open; check this machine's clock", ended+1)
			plan, err = s.planUnattended(ctx, chain, ended)
		}
	}
	if err != nil {
		return nil, false, err
	}
	finished = len(warnings) == 0 && plan.StopsAt == nil
	warn(append(warnings, plan.Warnings()...))
	closed, err := s.closePlanned(ctx, plan, nil)
	return closed, finished, err
}
