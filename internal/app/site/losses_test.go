package site_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

var (
	probe    = sitetest.Credential(1, 1)
	mayFirst = sitetest.Time("2026-05-01T08:00:00Z")
	year2001 = sitetest.Time("2001-01-01T00:00:05Z")
)

func captured(at scrolls.Time, counters ...uint32) string {
	return sitetest.At(at, sitetest.Frames(probe, counters...))
}

// followStatus does what status prints until it prints no more.
func followStatus(t *testing.T, s *sitetest.Site) {
	for round := 0; ; round++ {
		stuck := Must(s.Status())(t).Stuck
		if len(stuck) == 0 {
			return
		}
		switch remedy := stuck[0].Remedy; {
		case round == 2:
			t.Fatalf("status still says: %s", remedy)
		case remedy == `daybook device resync 1 --reason "WHY"`:
			Must(s.Resync(t.Context(), site.ResyncRequest{Devices: []scrolls.DeviceID{1}, Cause: scrolls.Cause{By: "test", Reason: "WHY"}}))(t)
		case remedy == "daybook device rekey 1":
			Must(s.RekeyDevices(site.NewCredentials([]scrolls.DeviceID{1}), false, scrolls.Cause{}))(t)
		}
	}
}

// A log of one device, which may restart, is cut into files. They come in any order, with
// closings between them.
func TestWhatStatusPrintsMakesARecordOfEveryFreeCounter(t *testing.T) {
	for seed := range uint64(12) {
		random, s := rand.New(rand.NewPCG(seed, 0)), sitetest.New(t, "north", probe)
		files, counters, counter := make([]string, 6), make(map[uint64]bool), uint32(500)
		for i := range 300 {
			counter += 1 + uint32(random.IntN(2))
			if random.IntN(150) == 0 {
				counter = uint32(random.IntN(600))
			}
			at := mayFirst + scrolls.Time(i*1200)
			if i%100 == 7 {
				at = []scrolls.Time{year2001, 0, at + 1e8}[i/100]
			}
			files[i/50] += sitetest.At(at, sitetest.Frame(probe, counter, fmt.Sprintf(`{"i":%d}`, i)))
			counters[uint64(counter)] = true
		}
		for _, n := range random.Perm(len(files)) {
			s.Capture(files[n])
			if random.IntN(3) == 0 {
				Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t)
			}
		}
		followStatus(t, s)

		found := make(map[string]bool)
		for _, r := range sitetest.Records(t, s.Ledger) {
			found[string(r.Payload)] = true
			delete(counters, r.Counter)
			Equal(t, "a record before the first day", r.Date < mayFirst.Date(), false)
		}
		OK(t, s.EachRejection(t.Context(), projections.Filter{Through: s.Today()}, func(r projections.Rejected) error {
			found[string(r.Held)+string(r.Reading)] = true
			return nil
		}))
		delete(found, "")
		Equal(t, fmt.Sprint("seed ", seed, ": readings found, and counters with no record"), [2]int{len(found), len(counters)}, [2]int{300, 0})
	}
}

func firstDayAndLate(t *testing.T, s *sitetest.Site) string {
	records := sitetest.Records(t, s.Ledger)
	first := records[0].Date
	records = slices.DeleteFunc(records, func(r projections.Accepted) bool { return vtl.TimeOf(r.OwnTime).Date() == r.Date })
	return fmt.Sprint(first, " ", len(records))
}

func TestAStrayTimeStartsNoChainOfDays(t *testing.T) {
	ten := []uint32{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
	for name, c := range map[string]struct {
		files         []string
		survey, trust bool
		want          string
	}{
		"first in its file":    {files: []string{captured(year2001, 1) + captured(mayFirst, 2)}, want: "2026-05-01 1"},
		"after other records":  {files: []string{captured(mayFirst, 2), captured(year2001, 1)}, want: "2026-05-01 1"},
		"in a file of its own": {files: []string{captured(year2001, 1), captured(mayFirst, 2)}, survey: true, want: "2026-05-01 1"},
		"ten, over two files":  {files: []string{captured(mayFirst, 11) + captured(year2001, ten[:5]...), captured(year2001, ten[5:]...)}, survey: true, want: "2001-01-01 0"},
		"among strangers":      {files: []string{captured(year2001, 1) + sitetest.At(year2001, sitetest.Frames(sitetest.Credential(9, 1), ten...)) + captured(mayFirst, 2)}, survey: true, want: "2026-05-01 1"},
		"ten times over":       {files: []string{strings.Repeat(captured(year2001, 1), 10) + captured(mayFirst, 2)}, survey: true, want: "2026-05-01 1"},
		"meant":                {files: []string{captured(year2001, 1) + captured(mayFirst, 2)}, trust: true, want: "2001-01-01 0"},
		"beside an old record": {files: []string{captured(year2001, 1), captured(mayFirst, 3) + captured(year2001+9, 2)}, want: "2001-01-01 0"},
	} {
		s, opts := sitetest.New(t, "north", probe), scrolls.IngestOptions{Capture: true, TrustTimes: c.trust}
		var files []site.InputFile
		for _, text := range c.files {
			files = append(files, sitetest.File("log", text))
		}
		if c.survey {
			opts.Survey = s.SurveyOf(t.Context(), files)
		}
		var all site.Ingested
		for _, text := range c.files {
			all.Add(Must(s.Ingest(t.Context(), strings.NewReader(text), opts))(t))
		}
		Equal(t, name, firstDayAndLate(t, s), c.want)
		Equal(t, name+": warned", len(all.Warnings()) > 0, all.Stray > 0 && strings.HasSuffix(c.want, " 1"))
	}
}

func TestAStrayTimeInAnImport(t *testing.T) {
	old, recent := sitetest.NewUplink(1, 1, year2001.UTC()).Event(relay.ChirpStack), sitetest.NewUplink(1, 2, mayFirst.UTC()).Event(relay.ChirpStack)
	for trust, want := range map[bool]string{false: "2026-05-01 1", true: "2001-01-01 0"} {
		s := sitetest.New(t, "north")
		got := Must(s.Import(t.Context(), site.ImportRequest{TrustTimes: trust, Files: []site.InputFile{sitetest.File("a", old), sitetest.File("b", recent)}}))(t)
		Equal(t, "the first day, and late readings", firstDayAndLate(t, s), want)
		Equal(t, "warned", strings.Contains(fmt.Sprint(got.Warnings), "--trust-times"), !trust)
	}
}

func TestABareCloseStopsBeforeALongRunOfEmptyDays(t *testing.T) {
	for emptyDays, want := range map[scrolls.Date]int{90: 92, 91: 1} {
		s, last := sitetest.New(t, "north", probe), mayFirst.Date()
		s.Capture(captured((last-emptyDays-1).Start(), 1) + captured(last.Start(), 2))
		s.Clock.Set(vtl.TimeOf(s.Now().Add(100 * time.Hour)))
		commit := s.Latest().Number
		planned := Must(s.CloseThrough(t.Context(), site.CloseRequest{DryRun: true}))(t)
		Equal(t, "planned days, and commits", fmt.Sprint(planned.Plan.Days, s.Latest().Number), fmt.Sprint(want, commit))

		closed := Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t)
		Equal(t, "closed days", len(closed.Days), want)
		Equal(t, "warnings", closed.Warnings, planned.Warnings)
		Equal(t, "it names the command that goes on", strings.HasSuffix(fmt.Sprint(closed.Warnings), "daybook close 2026-04-30]"), want == 1)
		s.Clock.Set(vtl.TimeOf(s.Now().Add(100 * time.Hour)))
		Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t)
		Equal(t, "a closing that stops vouches for no clock", Must(s.ClockInDoubt())(t) != nil, want == 1)
		Equal(t, "days that close by name", len(Must(s.CloseThrough(t.Context(), site.CloseRequest{Through: &last}))(t).Days), int(emptyDays)+2-want)
	}
}

func TestHeldFramesAreToldOfBeforeTheirDayCloses(t *testing.T) {
	s := sitetest.New(t, "north", probe)
	s.Capture(captured(mayFirst, 100) + captured(mayFirst+86400, 101, 5, 6, 900))
	OK(t, s.Configure(scrolls.Cause{}, func(p *scrolls.Policy) { p.Window = 1000 }, 1))
	s.Capture(captured(mayFirst+86400, 900))
	for _, c := range []struct {
		through scrolls.Date
		want    string
	}{{mayFirst.Date(), "[]"}, {mayFirst.Date() + 1, "[the days to close have 2 held frames,"}} {
		var said string
		Must(s.CloseThrough(t.Context(), site.CloseRequest{Through: &c.through, Before: func(warnings site.Warnings) {
			said = fmt.Sprintf("%.38s", fmt.Sprint(warnings))
			Equal(t, "the day is closed already", Must(s.Day(c.through))(t).Closed, false)
		}}))(t)
		Equal(t, "what was said", said, c.want)
	}
}

func TestAnAuditListsWhatWasRecordedLater(t *testing.T) {
	s := sitetest.New(t, "north", probe)
	s.Capture(captured(mayFirst, 1) + captured(mayFirst+7200, 3) + sitetest.At(mayFirst+9000, sitetest.Frame(probe, 1, `{"n":77}`)))
	s.ImportLog(sitetest.NewUplink(1, 1, mayFirst.UTC()).Event(relay.ChirpStack))
	Must(s.CloseThrough(t.Context(), site.CloseRequest{Through: new(mayFirst.Date() + 5)}))(t)
	before := s.Latest().Number
	s.Capture(captured(mayFirst+3600, 2))
	s.ImportLog(sitetest.NewUplink(1, 2, (mayFirst + 60).UTC()).Event(relay.ChirpStack))
	Must(s.Resync(t.Context(), site.ResyncRequest{All: true, Cause: scrolls.Cause{By: "test", Reason: "late"}}))(t)
	findings := func(date scrolls.Date, opts projections.AuditOptions) (text string) {
		for _, d := range Must(s.ViewAudit(t.Context(), date, opts))(t).Devices {
			text += strings.Join(d.Findings, " ")
		}
		return text
	}
	for _, want := range []string{
		`counter 2 at 09:00:00 with {"n":2}, recorded at 2026-06-01T12:00:00Z in the day 2026-05-07.`,
		`counter 2 at 08:01:00 with {"n":2}, recorded at 2026-06-01T12:00:00Z in the day 2026-06-01.`,
		`counter 1 at 10:30:00 with {"n":77}.`, "from 1 to 3, with none missing",
	} {
		got := findings(mayFirst.Date(), projections.AuditOptions{Contents: true})
		Equal(t, want+" in "+got, strings.Contains(got, want), true)
	}
	Equal(t, "values that were not asked for", strings.Contains(findings(mayFirst.Date(), projections.AuditOptions{}), `"n"`), false)
	Equal(t, "as of before", strings.Contains(findings(mayFirst.Date(), projections.AuditOptions{AsOf: before}), "Recorded later"), false)
	Equal(t, "the day that took it", strings.Contains(findings(mayFirst.Date()+6, projections.AuditOptions{}), "Accepted: 1 frame. Late: 1 frame"), true)
}

func TestFramesThatWereHeldMakeNoSilences(t *testing.T) {
	s := sitetest.New(t, "north", probe)
	s.Capture(captured(mayFirst+86400, 500))
	for n := range uint32(12) {
		s.Capture(captured(mayFirst.Date().Start()+scrolls.Time(n)*7200, n))
	}
	followStatus(t, s)
	Equal(t, "silences of a device that sends every two hours", Must(s.ViewAudit(t.Context(), mayFirst.Date(), projections.AuditOptions{}))(t).Devices[0].Silences, nil)
}

func TestARunOfNULBytesCostsNoFrame(t *testing.T) {
	for _, n := range []int{1, 3, 17, 4096, 65536, 1 << 20} {
		run, line := strings.Repeat("\x00", n), func(counter uint32) string { return captured(mayFirst, counter) }
		log := run + line(1) + run + line(2) + line(9)[:90] + run + line(3) + strings.TrimSpace(line(4)) + run + strings.TrimSpace(line(5)) + run
		s := sitetest.New(t, "north", probe)
		got := Must(s.Ingest(t.Context(), Must(frames.Open(strings.NewReader(log), frames.WithTimes))(t), scrolls.IngestOptions{Capture: true}))(t)
		Equal(t, fmt.Sprint(n, " bytes: accepted, and torn lines"), [2]uint64{got.Accepted, got.Rejected}, [2]uint64{5, 1})
		Equal(t, "warned", strings.Contains(fmt.Sprint(got.Warnings()), "5 runs of NUL bytes"), true)

		Must(frames.Open(iotest.HalfReader(strings.NewReader("gateway started\n"+run+line(1))), frames.WithTimes))(t)

		fates := Must(Must(s.NewGate())(t).Submit([]byte(run + sitetest.Frames(probe, 6))))(t)
		Equal(t, "over the network", len(fates) == 1 && fates[0].Rejection == nil, true)
	}
}
