package scrolls_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// kept says what each rejection keeps.
func kept(t *testing.T, s *sitetest.Site) (all []string) {
	for _, run := range eventsOf[*scrolls.FramesRejected](t, s, scrolls.Rejections) {
		for _, r := range run.Rejections {
			switch {
			case r.Held != nil:
				all = append(all, fmt.Sprintf("held %s", vtl.AppendJSON(nil, r.Held.Payload)))
			case r.Kept != nil:
				all = append(all, fmt.Sprintf("kept %s", vtl.AppendJSON(nil, r.Kept.Payload)))
			default:
				all = append(all, "nothing")
			}
		}
	}
	return all
}

func onlyDevice(t *testing.T, s *sitetest.Site) scrolls.Device { return Must(s.Devices())(t)[0] }

func resync(t *testing.T, s *sitetest.Site) { Must(s.Ledger.Resync(t.Context(), cause, 7))(t) }

func TestWhatARejectionKeeps(t *testing.T) {
	other := func(counter uint32) string { return sitetest.Frame(key1, counter, `{"other":1}`) }
	first := frames(key1, 100, 101, 103, 160, 200)
	for name, c := range map[string]struct {
		then string
		want string
	}{
		"the same frames again":      {first, "nothing nothing nothing nothing nothing"},
		"a reading sealed anew":      {frames(key1, 200), "nothing"},
		"lost inside the window":     {frames(key1, 102, 102), `held {"n":102} nothing`},
		"before the first":           {frames(key1, 5), `held {"n":5}`},
		"other values in the window": {other(160) + other(160), `kept {"other":1} nothing`},
		"other values far behind":    {other(101), `kept {"other":1}`},
		"other values than are held": {frames(key1, 900) + other(900) + other(900), `held {"n":900} kept {"other":1} nothing`},
		"old values in a new frame":  {frames(key1, 101), `kept {"n":101}`},
		"an unfit payload":           {sitetest.Frame(key1, 201, `{"a":1,"a":2}`), `kept {"plaintext":"{\"a\":1,\"a\":2}"}`},
		"a forgery":                  {frames(key2, 5), "nothing"},
	} {
		// The index has the first frames from this commit, from replay, or after a rebuild.
		for _, way := range []string{"together", "apart", "rebuilt"} {
			s := sitetest.New(t, "site", key1)
			if way == "together" {
				s.Live(first + c.then)
			} else {
				s.Live(first)
				for line := range strings.Lines(c.then) {
					if way == "rebuilt" {
						OK(t, s.Rebuild(t.Context()))
					}
					s.Live(line)
				}
			}
			Equal(t, name+", "+way, strings.Join(kept(t, s), " "), c.want)
			Equal(t, "the cache is stale", Must(s.Check(t.Context(), nil))(t).StaleCache, false)
		}
	}
}

func TestAConflictFlagsItsDeviceUntilSomeoneActs(t *testing.T) {
	for _, act := range []func(*testing.T, *sitetest.Site){resync, func(t *testing.T, s *sitetest.Site) { Must(s.Rekey(cause, key2))(t) }} {
		s, other := sitetest.New(t, "site", key1), sitetest.Frame(key1, 2, `{"other":1}`)
		s.Live(frames(key1, 1, 2) + other + frames(key1, 3, 4))
		condition(t, s, scrolls.Restarted)
		Equal(t, "conflicts", onlyDevice(t, s).Conflicts, 1)
		act(t, s)
		s.Live(other)
		condition(t, s, scrolls.Active)
	}
}

func TestARestartShowsEvenIfTheValuesNeverChange(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 1, 2, 3, 4, 5))
	s.Live(frames(key1, 2))
	condition(t, s, scrolls.Active)
	s.Live(frames(key1, 3, 4, 5, 6))
	condition(t, s, scrolls.Restarted)
}

func TestTheSameValuesInOtherBytes(t *testing.T) {
	first := frames(key1, 1)
	for name, c := range map[string]struct {
		line  string
		after scrolls.Time
		want  string
	}{
		"respelt":                     {strings.ReplaceAll(first, ":", " : "), 86400, "nothing"},
		"sealed anew, within an hour": {frames(key1, 1), -3600, "nothing"},
		"from an older run":           {frames(key1, 1), -3601, `kept {"n":1}`},
	} {
		s := sitetest.New(t, "site", key1)
		s.Capture(sitetest.At(morning, first+frames(key1, 2)) + sitetest.At(morning+c.after, c.line))
		Equal(t, name, fmt.Sprint(kept(t, s), onlyDevice(t, s).Conflicts > 0), fmt.Sprint([]string{c.want}, c.want != "nothing"))
	}
}

func TestABacklogIsNoRestartOnceItIsAdmitted(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 200, 1, 2))
	resync(t, s)
	condition(t, s, scrolls.Active)
}

func TestOtherValuesUnderAHeldCounterFlagTheDevice(t *testing.T) {
	for payload, want := range map[string]uint64{`{"n":2}`: 0, `{"other":1}`: 1} {
		s := sitetest.New(t, "site", key1)
		s.Capture(sitetest.At(morning, frames(key1, 1)))
		s.CloseAndStamp()
		s.Capture(sitetest.At(morning, frames(key1, 2)))
		fates(t, s.Live(sitetest.Frame(key1, 2, payload)), accepted)
		OK(t, s.Rebuild(t.Context()))
		Equal(t, "conflicts after "+payload, onlyDevice(t, s).Conflicts, want)
	}
}

func TestAHeldFrameTakesTheTimeThatItLaterBrings(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(sitetest.At(5, frames(key1, 1)) + sitetest.At(morning+60, frames(key1, 200)))
	s.Capture(sitetest.At(morning, frames(key1, 1)))
	Equal(t, "held", onlyDevice(t, s).Held, 1)
	resync(t, s)
	Equal(t, "its record's time", sitetest.Records(t, s.Ledger)[1].IngestTime, morning)
}

func TestAutoResyncAdmitsNothingThatIsHeld(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	OK(t, s.Configure(cause, func(p *scrolls.Policy) { p.AutoResync = true }, 7))
	s.Capture(sitetest.At(morning, frames(key1, 100)))
	s.CloseAndStamp()
	fates(t, s.Capture(sitetest.At(morning+60, frames(key1, 5, 101, 900))), outside, scrolls.DayIsClosed, scrolls.DayIsClosed)
	fates(t, s.Live(frames(key1, 2000)), accepted)
	d := onlyDevice(t, s)
	Equal(t, "the device", fmt.Sprint(d.Condition, d.Accepted, d.Held), fmt.Sprint(scrolls.Active, 2, 3))

	resync(t, s)
	late := sitetest.Records(t, s.Ledger)[1]
	Equal(t, "its record's time, and its own", [2]scrolls.Time{late.IngestTime, vtl.TimeOf(late.OwnTime)}, [2]scrolls.Time{(morning.Date() + 1).Start(), morning + 60})
}

func TestAFrameWithNoUsableTimeIsHeld(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	now := vtl.TimeOf(s.Now())
	fates(t, s.Capture(sitetest.At(now+3600, frames(key1, 1))+sitetest.At(5, frames(key1, 2))), scrolls.ParseError, scrolls.ParseError)
	fates(t, s.Capture(sitetest.At(morning, frames(key1, 1))), accepted)
	Equal(t, "held, once one has come with its time put right", onlyDevice(t, s).Held, 1)
	resync(t, s)
	r := sitetest.Records(t, s.Ledger)[1]
	Equal(t, "the other's record", fmt.Sprint(r.Counter, r.IngestTime, r.Source), fmt.Sprint(2, now, scrolls.Live))
}

// The checkpoint is all that the ledger keeps in memory between commits.
func TestAFloodOfHeldFramesCostsNoMemory(t *testing.T) {
	s, random := sitetest.New(t, "site", key1), rand.New(rand.NewPCG(1, 2))
	s.Live(frames(key1, 1_000_000))
	sizeAfter := func(from, to int) int {
		var flood strings.Builder
		for _, n := range random.Perm(to - from) {
			flood.WriteString(frames(key1, uint32(2*(from+n))))
		}
		s.Live(flood.String())
		OK(t, s.Rebuild(t.Context()))
		return len(Must(s.Replica().Log().Local("state"))(t))
	}
	small, large := sizeAfter(0, 1000), sizeAfter(1000, 10_000)
	if large > small+64 {
		t.Errorf("the state takes %d bytes with 1,000 frames held, and %d with 10,000", small, large)
	}
	Equal(t, "held", onlyDevice(t, s).Held, 10_000)
	resync(t, s)
	d := onlyDevice(t, s)
	Equal(t, "accepted and held", [2]uint64{d.Accepted, d.Held}, [2]uint64{10_001, 0})
	Equal(t, "the cache is stale", Must(s.Check(t.Context(), nil))(t).StaleCache, false)
}

func TestAnUnlistedFrameThatWasAcceptedIsNotAdmittedAgain(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	var ahead []uint32
	for n := range uint32(300) {
		ahead = append(ahead, 1000+2*n)
	}
	s.Live(frames(key1, 1) + frames(key1, ahead...))
	OK(t, s.Configure(cause, func(p *scrolls.Policy) { p.Window = 2000 }, 7))
	fates(t, s.Live(frames(key1, ahead[299])), accepted)
	resync(t, s)
	d := onlyDevice(t, s)
	Equal(t, "accepted and held", [2]uint64{d.Accepted, d.Held}, [2]uint64{301, 0})
	Must(s.Check(t.Context(), nil))(t)
}

func TestTheIndexOfFramesIsOnlyACache(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 1, 2))
	OK(t, s.IndexFrames(t.Context()))
	log := s.Replica().Log()
	var lost eventlog.Batch
	lost.ClearLocal("frames")
	lost.SetLocal("frames/through", Must(log.Local("frames/through"))(t))
	Must(log.Commit(&lost, time.Time{}))(t)
	Equal(t, "one that lies is found", Must(s.Check(t.Context(), nil))(t).StaleCache, true)
	OK(t, s.Rebuild(t.Context()))
	s.Live(frames(key1, 2))
	Equal(t, "and mended", fmt.Sprint(Must(s.Check(t.Context(), nil))(t).StaleCache, kept(t, s)), "false [nothing]")
}

func TestAFloodCostsNoValues(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	gate, other := Must(s.NewGate())(t), sitetest.Frame(key1, 100, `{"other":1}`)
	Must(gate.Submit([]byte(frames(key1, 100) + strings.Repeat("junk\n", 10_001))))(t)
	var counted []bool
	for _, fate := range Must(gate.Submit([]byte(frames(key1, 5) + other + other)))(t) {
		counted = append(counted, fate.Counted)
	}
	Equal(t, "only counted", counted, []bool{false, false, true})
}

// The first frame that is refused waits for the index, and so for a search for each device.
func BenchmarkFirstRetransmission(b *testing.B) {
	for _, n := range []vtl.DeviceID{10_000, 40_000} {
		b.Run(fmt.Sprint(n, " devices"), func(b *testing.B) {
			var devices []scrolls.Credential
			var lines strings.Builder
			for id := range n {
				devices = append(devices, sitetest.Credential(id, 1))
				lines.WriteString(frames(devices[id], 1, 2, 3))
			}
			s := sitetest.New(b, "site", devices...)
			s.Live(lines.String())
			for b.Loop() {
				b.StopTimer()
				OK(b, s.Rebuild(b.Context()))
				s.Reopen()
				b.StartTimer()
				s.Live(frames(devices[0], 1))
			}
		})
	}
}

func BenchmarkHoldAFlood(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		var flood strings.Builder
		for _, counter := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
			flood.WriteString(frames(key1, uint32(1000+2*counter)))
		}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				s := sitetest.New(b, "site", key1)
				s.Live(frames(key1, 1) + flood.String())
			}
			b.ReportMetric(float64(b.N*n)/b.Elapsed().Seconds(), "frames/s")
		})
	}
}

func TestALargeCheckpointIsStoredInSmallParts(t *testing.T) {
	s := sitetest.New(t, "site", sitetest.LoadDevices()...)
	OK(t, s.Rebuild(t.Context()))
	log := s.Replica().Log()
	Equal(t, "the size of the first part, and a second", fmt.Sprint(len(Must(log.Local("state"))(t)), Must(log.Local("state/1"))(t) != nil), "32768 true")
	s.Reopen()
	Equal(t, "the cache is stale", Must(s.Check(t.Context(), nil))(t).StaleCache, false)
}
