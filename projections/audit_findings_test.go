package projections_test

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// play runs a story on a site with device 7, and audits 1 March. A step is a word, and
// "@N" sets the clock to noon, N days after that day. It starts in June.
func play(t *testing.T, story string) *projections.Audit {
	s, key, counter := sitetest.New(t, "site", key1), key1, uint32(0)
	send := func(hour int, advance uint32) func() {
		return func() {
			counter += advance
			s.Capture(hourly(key, hour, counter))
		}
	}
	steps := map[string]func(){
		"frame": send(0, 1), "frame-before": send(-24, 1), "frame-after": send(24, 1), "repeat": send(0, 0),
		"leap": send(0, 500), "leap-after": send(24, 500),
		"live":      func() { counter++; s.Live(sitetest.Frames(key, counter)) },
		"enrol":     func() { Must(s.Enrol(sitetest.Credential(8, 1)))(t) },
		"rekey":     func() { key = key2; Must(s.Rekey(operator, key))(t) },
		"revoke":    func() { OK(t, s.Revoke(operator, 7)) },
		"configure": func() { OK(t, s.Configure(operator, func(p *scrolls.Policy) { p.AutoResync = true }, 7)) },
		"resync":    func() { Must(s.Ledger.Resync(t.Context(), operator, 7))(t) },
		"jump":      func() { OK(t, s.NoteClockJump(scrolls.Time(s.Clock.Now().Unix()-86400))) },
		"confirm":   func() { OK(t, s.ConfirmClock(scrolls.ClockConfirmed{Cause: operator})) },
		"restore":   func() { s.RestoreFrom(s.BackUp()) },
		"close":     func() { Must(s.CloseDays(t.Context(), march1, nil))(t) },
	}
	for step := range strings.FieldsSeq(story) {
		if days, ok := strings.CutPrefix(step, "@"); ok {
			s.Clock.Set((march1 + scrolls.Date(Must(strconv.Atoi(days))(t))).Start() + 12*3600)
		} else {
			steps[step]()
		}
	}
	return auditOf(t, s, march1, projections.AuditOptions{})
}

// An audit gives the events that were made on the day, and those that its frames depend on.
func TestWhichEventsBearOnADay(t *testing.T) {
	for story, want := range map[string]string{
		"@0 rekey":                   "device_rekeyed",
		"rekey frame":                "device_rekeyed",
		"frame rekey":                "",
		"rekey frame-before frame":   "",
		"rekey frame-after repeat":   "",
		"@0 revoke":                  "device_revoked",
		"revoke frame":               "device_revoked",
		"frame revoke":               "",
		"@0 configure":               "device_configured",
		"frame configure frame":      "device_configured",
		"repeat configure repeat":    "device_configured",
		"configure frame":            "",
		"frame configure":            "",
		"@0 resync":                  "resynced",
		"frame resync frame":         "resynced",
		"frame-before leap resync":   "resynced",
		"resync frame":               "",
		"frame resync":               "",
		"configure frame leap":       "counter_jumped",
		"configure frame leap-after": "",
		"@-1 jump confirm":           "",
		"@0 jump confirm":            "clock_jumped clock_confirmed",
		"@1 jump confirm":            "clock_jumped",
		"@2 jump confirm":            "",
		"frame close @-2 live":       "",
		"frame restore close":        "restored",
		"frame close restore":        "",
		"@-1 restore":                "",

		// The repeat was recorded first, though rejections are read last.
		"frame-before repeat configure frame": "device_configured",
	} {
		a := play(t, story)
		var types []string
		for _, e := range append(a.Events, a.Devices[0].Events...) {
			types = append(types, e.Type)
		}
		if got := strings.Join(types, " "); got != want {
			t.Errorf("%s: got %q, want %q", story, got, want)
		}
	}
}

func TestWhichDevicesAreAudited(t *testing.T) {
	for story, want := range map[string]int{
		"@-1 revoke": 0, "@0 revoke": 1, "@-1 revoke @0 frame": 1, "frame enrol close": 2, "frame close enrol": 1,
	} {
		Equal(t, story, len(play(t, story).Devices), want)
	}
}

func TestWhichFramesWereImportedTogether(t *testing.T) {
	for story, want := range map[string]int{"@0 live": 0, "frame frame": 1, "@2 frame @3 frame": 2, "@3 frame @2 frame": 2} {
		Equal(t, story, len(play(t, story).Devices[0].Imports), want)
	}
}

func TestADayThatIsStillRunningIsSilentOnlySoFar(t *testing.T) {
	for story, want := range map[string]int64{"@0 frame": 12 * 3600, "frame close @0 enrol": 24 * 3600} {
		Equal(t, story, play(t, story).Devices[0].Silences[0].Seconds, want)
	}
}

func TestOnlyANewAuthenticFrameEndsASilence(t *testing.T) {
	first := sitetest.Frames(key1, 1)
	for name, c := range map[string]struct {
		line           string
		closed         bool
		held, silences int
	}{
		"a replay":         {first, false, 0, 1},
		"a respelt replay": {strings.ReplaceAll(first, ",", " , "), false, 0, 1},
		"a forgery":        {sitetest.Frames(key2, 2), false, 0, 1},
		"a bad payload":    {sitetest.Frame(key1, 2, "{"), false, 0, 2},
		"a late frame":     {sitetest.Frames(key1, 2), true, 1, 2},
		"a restart":        {sitetest.Frame(key1, 1, `{"n":9}`), false, 0, 2},
	} {
		s := sitetest.New(t, "site", key1)
		s.Capture(sitetest.At(march1.Start(), first))
		if c.closed {
			s.CloseAndStamp()
		}
		s.Capture(sitetest.At(march1.Start()+12*3600, c.line))
		d := auditOf(t, s, march1, projections.AuditOptions{Silence: time.Hour}).Devices[0]
		Equal(t, name+": rejected, held and silences", fmt.Sprint(d.Rejected, d.Held, len(d.Silences)), fmt.Sprint(1, c.held, c.silences))
	}
}

func TestRefusedCountsOnlyMissingCountersThatCame(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(hourly(key1, 0, 3, 5, 9))
	s.CloseAndStamp()
	// Of these, only 4 is both authentic and missing.
	s.Capture(hourly(key1, 4, 1, 4, 4, 5, 12) + hourly(key2, 9, 6))
	epoch := auditOf(t, s, march1, projections.AuditOptions{}).Devices[0].Epochs[0]
	Equal(t, "missing and refused", []uint64{epoch.Missing, epoch.Refused}, []uint64{4, 1})
}

func TestALineThatNamesNoDeviceIsNotDeviceZeros(t *testing.T) {
	s := sitetest.New(t, "site", sitetest.Credential(0, 1))
	s.Live("junk\n")
	Equal(t, "unattributed", auditOf(t, s, sitetest.Date("2026-06-01"), projections.AuditOptions{}).Unattributed, map[scrolls.Reason]uint64{scrolls.ParseError: 1})
}

func TestOnlyTheDaysBesideADayLendItTheirCounters(t *testing.T) {
	Equal(t, "a gap to the next key's counters", play(t, "frame rekey frame-after frame-after").Devices[0].Epochs[0].After, nil)

	// Counter 100 is held on the first day, and a resync moves it into the fifth.
	s := sitetest.New(t, "site", key1)
	s.Capture(hourly(key1, 0, 1, 2, 100))
	Must(s.CloseDays(t.Context(), march1+3, nil))(t)
	Must(s.Ledger.Resync(t.Context(), operator, 7))(t)
	s.Capture(hourly(key1, 97, 110))
	Must(s.CloseDays(t.Context(), march1+4, nil))(t)
	for _, date := range []scrolls.Date{march1, march1 + 4} {
		epoch := auditOf(t, s, date, projections.AuditOptions{}).Devices[0].Epochs[0]
		Equal(t, "gaps across midnight", []*projections.Gap{epoch.Before, epoch.After}, []*projections.Gap{nil, nil})
	}

	l := rewrite(t, s, closingOf(march1+4, func(c *scrolls.DayClosed) { c.Date++ }))
	Equal(t, "with the fifth day damaged", Must(projections.AuditDay(t.Context(), l, march1, projections.AuditOptions{}))(t).Damaged, true)
}

func TestAHandoverNamesItsRecipient(t *testing.T) {
	s := threeDays(t)
	for _, recipient := range []string{"", "the insurer"} {
		Must(s.Export(t.Context(), filepath.Join(t.TempDir(), "b"), sitetest.Day("2026-03-01", "A"), scrolls.Request{Actor: scrolls.Operator, Recipient: recipient}))(t)
	}
	given := auditOf(t, s, march1, projections.AuditOptions{}).Handovers
	says(t, []string{given[0].Detail}, "took a Class A bundle")
	says(t, []string{given[1].Detail}, `gave "the insurer" a Class A bundle`)
}
