package service

import (
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
	"github.com/daybook-ledger/daybook/scrolls"
)

var sensor = sitetest.Credential(1, 1)

// A rig is a scheduler whose clock and real time the test moves. It starts at noon
// on 2026-06-01, with one record.
type rig struct {
	*sitetest.Site
	t         *testing.T
	settings  site.ServeSettings
	scheduler *scheduler
	elapsed   time.Duration
	counter   uint32
}

func newRig(t *testing.T, settings site.ServeSettings) *rig {
	r := &rig{Site: sitetest.New(t, "north", sensor), t: t, settings: settings}
	r.frame()
	r.start()
	return r
}

func (r *rig) start() {
	r.scheduler = Must(newScheduler(r.Site.Site, r.settings, slog.New(slog.DiscardHandler)))(r.t)
	r.scheduler.elapsed = func() time.Duration { return r.elapsed }
	r.pass(0)
}

func (r *rig) frame() {
	r.counter++
	Equal(r.t, "fate", r.Live(sitetest.Frames(sensor, r.counter))[0], "")
}

// step moves the clock alone.
func (r *rig) step(d time.Duration) { r.Clock.Set(vtl.TimeOf(r.Clock.Now().Add(d))) }

// pass lets time pass, and then the scheduler work.
func (r *rig) pass(d time.Duration) {
	r.t.Helper()
	r.step(d)
	r.elapsed += d
	OK(r.t, r.scheduler.keepTime(r.t.Context()))
	OK(r.t, r.scheduler.reachOut(r.t.Context()))
}

func (r *rig) downFor(d time.Duration) {
	r.step(d)
	r.Reopen()
	r.start()
}

func (r *rig) closed(want int) {
	r.t.Helper()
	Equal(r.t, "closed days", Must(r.Status())(r.t).ClosedDays, want)
}

func TestDaysCloseAtMidnight(t *testing.T) {
	r := newRig(t, site.ServeSettings{})
	r.pass(12*time.Hour - time.Second)
	r.closed(0)
	r.pass(time.Second)
	r.closed(1)
	Equal(t, "unanchored", Must(r.Status())(t).Unanchored, 0)
	r.downFor(60 * time.Hour)
	r.closed(3)

	r = newRig(t, site.ServeSettings{CloseDelay: "6h"})
	r.pass(17 * time.Hour)
	r.closed(0)
	r.pass(time.Hour)
	r.closed(1)
}

func TestGuardianAnchorsFollowChange(t *testing.T) {
	r := newRig(t, site.ServeSettings{GuardianEvery: "1h"})
	anchors := func(want uint64) {
		t.Helper()
		Equal(t, "anchors", r.Whole(scrolls.Guardian).To, want)
	}
	anchors(1)
	r.pass(2 * time.Hour)
	anchors(1)
	r.frame()
	r.pass(time.Second)
	anchors(2)
	r.frame()
	r.pass(59 * time.Minute)
	anchors(2)
	r.pass(time.Minute)
	anchors(3)
}

// Without a sign of life each day, a first frame after a quiet week would look like
// a leap of the clock.
func TestIdleSiteKeepsItsClockTrusted(t *testing.T) {
	r := &rig{Site: sitetest.New(t, "north", sensor), t: t}
	r.start()
	for range 20 {
		r.pass(12 * time.Hour)
	}
	r.frame()
	r.pass(12 * time.Hour)
	r.closed(1)
}

func TestJumpForwardClosesNothing(t *testing.T) {
	r := newRig(t, site.ServeSettings{})
	r.step(30 * time.Hour)
	r.pass(time.Second)
	r.frame()
	r.pass(10 * time.Hour)
	r.downFor(time.Minute)
	r.closed(0)

	// Once the clock is put right, the days close in their own time.
	r.step(-30 * time.Hour)
	r.pass(time.Hour)
	r.closed(0)
	r.pass(time.Hour)
	r.closed(1)
	r.pass(48 * time.Hour)
	r.closed(3)
}

func TestLongDowntimeWaitsForTheOperator(t *testing.T) {
	r := newRig(t, site.ServeSettings{})
	r.step(10 * 24 * time.Hour)
	r.frame() // a commit under the new time must not hide the gap
	r.downFor(time.Minute)
	r.pass(24 * time.Hour)
	r.closed(0)
	Must(r.CloseThrough(t.Context(), site.CloseRequest{Through: new(sitetest.Date("2026-05-01"))}))(t)
	r.pass(time.Second)
	r.closed(11)
}

func TestTrustedTimestampConfirmsTheClock(t *testing.T) {
	authority := tsatest.NewServer(t)
	setUp := func(root string, ahead time.Duration) *rig {
		r := &rig{Site: sitetest.New(t, "north", sensor), t: t}
		r.Clock.Set(vtl.TimeOf(time.Now().Add(-5 * 24 * time.Hour)))
		r.frame()
		Write(t, filepath.Join(r.Dir, "root.pem"), authority.RootPEM)
		Write(t, r.Path(site.SettingsFile), []byte("tsa = ['local', '"+authority.URL+"']\ntsa_root = '"+root+"'\n"))
		r.downFor(5*24*time.Hour + ahead)
		r.pass(time.Second)
		return r
	}
	closedDays := func(r *rig) bool { return Must(r.Status())(t).ClosedDays > 0 }
	Equal(t, "a right clock", closedDays(setUp("root.pem", 0)), true)
	Equal(t, "a clock that is ahead", closedDays(setUp("root.pem", time.Hour)), false)
	Equal(t, "an authority that no root vouches for", closedDays(setUp("", 0)), false)
}

func TestAnchoringBacksOff(t *testing.T) {
	chain := otstest.NewChain(t)
	calendar := chain.NewCalendar()
	calendar.SetFault(otstest.Unavailable)
	r := newRig(t, site.ServeSettings{})
	Write(t, r.Path(site.SettingsFile), []byte("calendars = ['"+calendar.URL+"']\n"))
	r.pass(12 * time.Hour)
	r.closed(1)
	var asked []int
	for minute, before := 1, calendar.Requests(); minute <= 200; minute++ {
		if r.pass(time.Minute); calendar.Requests() > before {
			asked, before = append(asked, minute), calendar.Requests()
		}
	}
	Equal(t, "the minutes of the retries", asked, []int{1, 3, 7, 15, 31, 63, 123, 183})

	calendar.SetFault(otstest.Healthy)
	r.pass(time.Hour)
	Equal(t, "pending", Must(r.Status())(t).Pending, 1)
	chain.Mine()
	r.pass(30 * time.Minute)
	Equal(t, "upgraded", Must(r.ClosedDays())(t)[0].OTS.Pending(), false)
}

func TestNoCloseLeavesEveryDayOpen(t *testing.T) {
	r := newRig(t, site.ServeSettings{NoClose: true})
	r.pass(48 * time.Hour)
	r.closed(0)
}

func TestHalfImportedHistoryStaysOpen(t *testing.T) {
	for emptyDays, closed := range map[int]int{90: 91, 91: 1} {
		r := &rig{Site: sitetest.New(t, "north", sensor), t: t}
		last := r.Today() - 1
		r.Capture(sitetest.At((last - scrolls.Date(emptyDays)).Start(), sitetest.Frames(sensor, 1)))
		r.start()
		r.pass(time.Hour)
		r.closed(closed)
		Equal(t, "status shows a run", Must(r.Status())(t).EmptyRun != nil, closed == 1)

		// One device's history fills the run, while another's is still to come.
		r.Capture(sitetest.At((last - 40).Start(), sitetest.Frames(sensor, 2)))
		r.downFor(time.Minute)
		r.closed(closed)

		Must(r.CloseThrough(t.Context(), site.CloseRequest{Through: new(last - 1)}))(t)
		r.pass(time.Second)
		r.closed(1 + emptyDays)
	}
}

func TestNothingClosesBetweenARestoreAndItsResync(t *testing.T) {
	r := newRig(t, site.ServeSettings{})
	Must(r.Enrol(sitetest.Credential(2, 1), sitetest.Credential(3, 1)))(t)
	OK(t, r.Revoke(scrolls.Cause{}, 3))
	r.RestoreFrom(r.BackUp())
	r.downFor(24 * time.Hour)
	for _, id := range []scrolls.DeviceID{1, 2} {
		r.pass(time.Hour)
		r.closed(0)
		Equal(t, "status says why", Must(r.Status())(t).AwaitsResync, true)
		Must(r.Resync(t.Context(), site.ResyncRequest{Devices: []scrolls.DeviceID{id}, Cause: scrolls.Cause{By: "test", Reason: "restored"}}))(t)
	}
	r.pass(time.Second)
	r.closed(1)
}

// The authority has the machine's time, and the site's clock is two days ahead of that.
func TestNoDayClosesBeforeTheAuthoritySaysThatItHasEnded(t *testing.T) {
	authority := tsatest.NewServer(t)
	r := &rig{Site: sitetest.New(t, "north", sensor), t: t}
	now := vtl.TimeOf(time.Now())
	r.Clock.Set(now)
	r.Capture(sitetest.At((now.Date() - 1).Start(), sitetest.Frames(sensor, 1)))
	Write(t, r.Path(site.SettingsFile), []byte("tsa = ['"+authority.URL+"']\n"))
	OK(t, r.ConfirmClock(scrolls.ClockConfirmed{}))
	r.downFor(48 * time.Hour)
	r.pass(time.Minute)
	if vtl.TimeOf(time.Now()).Date() != now.Date() {
		t.Skip("midnight has passed meanwhile")
	}
	r.closed(1)

	authority.SetDown(true)
	r.elapsed += time.Minute
	r.pass(0)
	r.closed(3)
}
