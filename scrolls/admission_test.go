package scrolls_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

var (
	key1, key2 = sitetest.Credential(7, 1), sitetest.Credential(7, 2)
	march1     = sitetest.Date("2026-03-01")
	cause      = scrolls.Cause{By: "operator", Reason: "test"}
	frames     = sitetest.Frames
)

const (
	accepted  scrolls.Reason = ""
	outside                  = scrolls.ReplayWindowExceeded
	duplicate                = scrolls.ReplayDuplicate
)

func fates(t *testing.T, got []scrolls.Reason, want ...scrolls.Reason) {
	t.Helper()
	Equal(t, "fates", got, want)
}

func between(first, last uint32) (counters []uint32) {
	for n := first; n <= last; n++ {
		counters = append(counters, n)
	}
	return counters
}

// records returns "counter@time" for each record.
func records(t *testing.T, s *sitetest.Site) (all []string) {
	OK(t, projections.EachRecord(t.Context(), s.Ledger, projections.Filter{Through: 1 << 30}, func(a projections.Accepted) error {
		all = append(all, fmt.Sprintf("%d@%s", a.Counter, a.IngestTime))
		return nil
	}))
	return all
}

func eventsOf[B scrolls.Body](t *testing.T, s *sitetest.Site, scroll scrolls.Scroll) (bodies []B) {
	for event, err := range s.Events(scroll, s.Whole(scroll)) {
		OK(t, err)
		if body, ok := event.Body.(B); ok {
			bodies = append(bodies, body)
		}
	}
	return bodies
}

func TestRejectionEvidence(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live("junk\n\n" + `{"hdr":{"dev_id":70000,"fc":3` + "\n" + strings.Repeat("x", 1<<20) + "\n" + frames(key2, 5))
	var got []string
	for _, r := range eventsOf[*scrolls.FramesRejected](t, s, scrolls.Rejections)[0].Rejections {
		if got = append(got, fmt.Sprint(r.Stage, " ", r.Observed)); r.Device != nil {
			got[len(got)-1] += fmt.Sprint(" ", *r.Device, " ", *r.Counter)
		}
	}
	Equal(t, "first", got[0], "parse 2026-06-01T12:00:00Z")
	Equal(t, "what a cut line claimed", got[1], "parse 2026-06-01T12:00:00Z 70000 3")
	Equal(t, "totals", Must(s.Tally())(t).Reasons, map[scrolls.Reason]uint64{scrolls.ParseError: 3, scrolls.AEADAuthFailure: 1})
}

func TestCaptureTimes(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	one := frames(key1, 1)
	bad := scrolls.ParseError
	fates(t, s.Capture("2026-06-01T12:00:01Z "+one+"2026-03-01T12:00:00 "+one+"0 "+one+one+"2026-06-01T12:00:00.9Z\t"+one), bad, bad, bad, bad, accepted)
	fates(t, s.Live("2026-03-01T12:00:00Z "+frames(key1, 2)), bad)
}

func TestClosing(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	Equal(t, "with no record", len(Must(s.CloseDays(t.Context(), march1, nil))(t)), 0)
	s.Capture(sitetest.At(march1.Start(), frames(key1, 1)) + sitetest.At((march1+2).Start(), frames(key1, 2)))
	s.Live(frames(key1, 3))
	_, err := s.CloseDays(t.Context(), sitetest.Date("2026-06-01"), nil)
	Fails(t, err, "has not ended")
	Equal(t, "through the last ended day with a record", len(Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t).Days), 3)
	Equal(t, "again", len(Must(s.CloseDays(t.Context(), march1+1, nil))(t)), 0)

	late := sitetest.At((march1+3).Start()-1, frames(key1, 4, 1)) + sitetest.At((march1-9).Start(), frames(key1, 4))
	fates(t, s.Capture(late+sitetest.At((march1+3).Start(), frames(key1, 4))), scrolls.DayIsClosed, duplicate, scrolls.DayIsClosed, accepted)
	_, _, err = s.Closing(march1 - 9)
	Fails(t, err, "first day is 2026-03-01")

	s.Clock.Set(sitetest.Time("2028-01-01T00:00:00Z"))
	Equal(t, "more days than one commit takes", len(Must(s.CloseDays(t.Context(), sitetest.Date("2027-12-31"), nil))(t)), 668)
	Equal(t, "checked", Must(s.Check(t.Context(), nil))(t).Days, 671)
}

func TestLiveFrameIsNeverLostToTheClock(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Clock.Set(5)
	fates(t, s.Live(frames(key1, 1)), accepted)
	s.Clock.Set(sitetest.Time("2026-06-03T08:00:00Z"))
	s.CloseAndStamp()
	s.Clock.Set(sitetest.Time("2026-06-01T23:00:00Z"))
	fates(t, s.Live(frames(key1, 2, 3)), accepted, accepted)
	Equal(t, "records", records(t, s), []string{"1@2026-06-01T12:00:00Z", "2@2026-06-02T00:00:00Z", "3@2026-06-02T00:00:00Z"})
	Equal(t, "event", *eventsOf[*scrolls.ClockStepped](t, s, scrolls.Continuity)[1], scrolls.ClockStepped{Assigned: sitetest.Time("2026-06-02T00:00:00Z"), Frames: 2})
}

// Each line is acknowledged while the pipe is still open, and under the keys that
// hold when it is committed.
func TestSlowPipe(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	r, w := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	told, ended := make(chan scrolls.Fate), make(chan error)
	go func() {
		_, err := s.Ingest(ctx, r, scrolls.IngestOptions{Fate: func(f scrolls.Fate) { told <- f }})
		ended <- err
	}()
	send := func(line string) bool {
		Must(io.WriteString(w, line[:20]))(t)
		Must(io.WriteString(w, line[20:]))(t)
		return (<-told).Rejection == nil
	}
	Equal(t, "first", send(frames(key1, 1)), true)
	Equal(t, "durable", Must(s.Tally())(t).Accepted, 1)
	Must(s.Rekey(cause, key2))(t)
	Equal(t, "old key", send(frames(key1, 2)), false)
	Equal(t, "new key", send(frames(key2, 1)), true)
	cancel()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	OK(t, w.Close())
}

func TestConcurrentIngestsCommitEachFrameOnce(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	lines := frames(key1, between(1, 5000)...)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			if _, err := s.Ingest(t.Context(), strings.NewReader(lines), scrolls.IngestOptions{}); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	checked := Must(s.Check(t.Context(), nil))(t)
	Equal(t, "records", checked.Records, 5000)
	Equal(t, "stale", checked.StaleCache, false)
}
