package scrolls

import (
	"cmp"
	"context"
	"io"
	"math"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// strayBefore returns the time before which those of an input are stray.
func (s *state) strayBefore(input stray.Times) Time {
	if s.Closed != nil {
		return math.MinInt64 // the chain has started
	}
	for date, day := range s.Days {
		input.AddMany(date.Start(), day.Accepted)
	}
	if first, hasRecords := s.nextToClose(); hasRecords {
		return min(input.StrayBefore(), first.Start())
	}
	return input.StrayBefore()
}

// StrayBefore returns the time before which those of an input are stray: they would start the
// chain of days, are fewer than ten, and lie over a year before the rest and the ledger's records.
func (l *Ledger) StrayBefore(input stray.Times) (before Time, err error) {
	err = l.view(func(s *state) error {
		before = s.strayBefore(input)
		return nil
	})
	return before, err
}

// SurveyTimes adds the times of a capture's authentic frames, for IngestOptions.Survey. It stops
// at a fault, which is for the ingest to report.
func (l *Ledger) SurveyTimes(ctx context.Context, times *stray.Times, capture io.Reader) error {
	var ciphers *cipherSet
	err := l.exclusive(func(t *tx) (err error) {
		ciphers, err = t.ciphers()
		return err
	})
	var o opener
	now := l.now()
	for block, fault := range vtl.Blocks(capture, true) {
		if err = cmp.Or(err, ctx.Err()); err != nil || fault != nil {
			break
		}
		for line := range block.Lines() {
			if f := (arrival{Line: line}); line.TimeErr == nil && times.Wants(line.Time, now) {
				o.open(&f, ciphers)
				f.addTime(times, now)
			}
		}
	}
	return err
}

func (f *arrival) addTime(times *stray.Times, now time.Time) {
	if f.rejection == nil && f.TimeErr == nil {
		times.Add(f.Time, f.Digest, now)
	}
}

func (l *Ledger) chainHasStarted() (started bool) {
	_ = l.view(func(s *state) error { // the commit reports a ledger that has failed
		started = s.Closed != nil
		return nil
	})
	return started
}

// findStrays marks the frames with stray times. Most inputs can have none, and need no survey.
func (in *ingest) findStrays(group []*chunk) error {
	if !in.opts.Capture || in.opts.TrustTimes {
		return nil
	}
	now := in.ledger.now()
	var times stray.Times
	for _, c := range group {
		for i := range c.arrivals {
			c.arrivals[i].addTime(&times, now)
		}
	}
	if !times.MayHaveStrays(now) || in.ledger.chainHasStarted() {
		return nil
	}
	if in.opts.Survey != nil {
		var err error
		if times, err = in.opts.Survey(); err != nil {
			return err
		}
	}
	before, err := in.ledger.StrayBefore(times)
	for _, c := range group {
		for i := range c.arrivals {
			f := &c.arrivals[i]
			f.stray = f.TimeErr == nil && earliestTime <= f.Time && f.Time < before
		}
	}
	return err
}
