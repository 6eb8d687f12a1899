package service

import (
	"context"
	"log/slog"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

const (
	// maxClockStep is how far the clock may outrun the time that has really passed.
	maxClockStep = time.Hour
	// heartbeat keeps even an idle ledger within the gap that puts its clock in doubt.
	heartbeat = 24 * time.Hour

	firstRetry   = time.Minute
	longestRetry = time.Hour
	pendingRetry = 30 * time.Minute
)

// A scheduler does what is due. It keeps nothing that the ledger does not, but for
// when to try again, so it catches up after any downtime. Its two methods may run
// side by side, so that a slow calendar never delays midnight.
type scheduler struct {
	site          *site.Site
	log           *slog.Logger
	elapsed       func() time.Duration // real time, which no one can set
	noClose       bool
	closeDelay    time.Duration
	guardianEvery time.Duration

	// For keepTime.
	lastClock   time.Time
	lastElapsed time.Duration
	closing     closingTry
	doubted     bool
	guarded     guarded

	// For reachOut.
	confirming, anchoring backoff
	anchored              [2]uint64 // the sizes of the scrolls that bring new subjects
}

// guarded is what the last Guardian anchor covers.
type guarded struct {
	sequence uint64
	at       vtl.Time
	commit   uint64
}

// A backoff says when to try again, by real time.
type backoff struct {
	next, wait time.Duration
}

func (b *backoff) failed(now time.Duration) {
	b.wait = min(max(2*b.wait, firstRetry), longestRetry)
	b.next = now + b.wait
}

// keepTime closes the days that have ended, and signs a Guardian anchor when one is
// due. Its one use of the network, to ask the time before a closing, takes seconds at most.
func (s *scheduler) keepTime(ctx context.Context) error {
	now, elapsed := s.site.Now().Round(0), s.elapsed()
	if !s.lastClock.IsZero() && now.Sub(s.lastClock)-(elapsed-s.lastElapsed) > maxClockStep {
		if err := s.site.NoteClockJump(vtl.TimeOf(s.lastClock)); err != nil {
			return err
		}
	}
	s.lastClock, s.lastElapsed = now, elapsed

	leap, err := s.site.ClockInDoubt()
	if err != nil {
		return err
	}
	if leap != nil && !s.doubted {
		s.log.Warn(`the clock has leapt, so no day closes until a trusted timestamp confirms it, or you run "daybook close"`, "from", leap.From, "to", leap.To)
	}
	s.doubted = leap != nil
	if !s.doubted && !s.noClose {
		if err := s.closeDays(ctx, vtl.TimeOf(now.Add(-s.closeDelay)).Date()-1); err != nil {
			return err
		}
	}
	return s.guard(ctx, vtl.TimeOf(now))
}

func (s *scheduler) guard(ctx context.Context, now vtl.Time) error {
	if latest := s.size(scrolls.Guardian); latest != s.guarded.sequence {
		at, commit, err := s.site.LastGuarded()
		if err != nil {
			return err
		}
		s.guarded = guarded{latest, at, commit}
	}
	// A clock that has gone back must not put the next anchor off.
	age := now.UTC().Sub(s.guarded.at.UTC()).Abs()
	if age < min(s.guardianEvery, heartbeat) {
		return nil
	}
	changed, err := s.site.ChangedSince(s.guarded.commit)
	if err != nil || !changed && age < heartbeat {
		return err
	}
	made, err := s.site.Guard(ctx, false)
	if err == nil {
		s.log.Info("signed a Guardian anchor", "sequence", made.Anchor.Sequence, "sha256", made.Anchor.SHA256)
	}
	return err
}

func (s *scheduler) size(scroll scrolls.Scroll) uint64 {
	return s.site.Latest().Head(string(scroll)).Size
}

// reachOut does what needs the network: confirming the clock, and anchoring. It reads
// the settings each time, so a change of channels needs no restart.
func (s *scheduler) reachOut(ctx context.Context) error {
	leap, err := s.site.ClockInDoubt()
	if err != nil {
		return err
	}
	if leap == nil {
		s.confirming = backoff{}
	} else if s.elapsed() >= s.confirming.next {
		s.confirmClock(ctx)
	}

	subjects := [2]uint64{s.size(scrolls.Guardian), s.size(scrolls.Provenance)}
	if failing := s.anchoring.wait > 0; s.elapsed() >= s.anchoring.next || subjects != s.anchored && !failing {
		s.anchored = subjects
		s.anchor(ctx)
	}
	return nil
}

func (s *scheduler) confirmClock(ctx context.Context) {
	settings, err := s.site.Settings()
	if err == nil {
		err = s.site.ConfirmClockOutside(ctx, settings)
	}
	if err == nil {
		s.log.Info("a trusted timestamp has confirmed the clock")
		return
	}
	s.confirming.failed(s.elapsed())
	if ctx.Err() == nil {
		s.log.Warn("the clock is not confirmed", "error", err, "retry_in", s.confirming.wait)
	}
}

func (s *scheduler) anchor(ctx context.Context) {
	settings, err := s.site.Settings()
	var report site.AnchorReport
	if err == nil {
		report, err = s.site.Anchor(ctx, settings)
	}
	if ctx.Err() != nil {
		return
	}
	for _, fault := range report.Faults {
		s.log.Warn("anchoring met a fault", "fault", fault)
	}
	if report.Forked {
		s.log.Error("a witness refuses this ledger's history")
	}
	changed := 0
	for _, a := range report.Anchors {
		if a.Changed {
			changed++
		}
	}
	if changed > 0 {
		s.log.Info("got outside evidence", "proofs", changed, "pending", report.Count(site.Pending))
	}
	switch {
	case err != nil || report.Count(site.Failed) > 0:
		s.anchoring.failed(s.elapsed())
		s.log.Warn("anchoring is incomplete", "failed", report.Count(site.Failed), "error", err, "retry_in", s.anchoring.wait)
	case report.Count(site.Pending) > 0:
		s.anchoring = backoff{next: s.elapsed() + pendingRetry}
	default:
		s.anchoring = backoff{next: s.elapsed() + longestRetry}
	}
}
