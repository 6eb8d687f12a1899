package table

import (
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestSpellingsOfATime(t *testing.T) {
	for want, cells := range map[string][]string{
		"03-14 15:04": {
			"2026-03-14 15:04", "2026/3/14 3:04 pm", "14.03.2026 15.04.00", "14.03.2026, 15:04 Uhr", "3/14/2026 3:04:00\u202fPM", "15:04:00 14/Mar/2026",
			"Sat Mar 14 15:04:00 UTC 2026", "Saturday, March 14th, 2026 at 3:04 p.m.", "14. März 2026 15:04", "14.3.2026 3:04:00 odp.", "2026年3月14日 下午3:04",
			"20260314T150400Z", "2026-03-14T10:04-05", "2026-03-14 20:34:00 +0530", "2026-03-14 16:04 GMT+1", "1773500640", "1773500640000000000",
		},
		"03-14 00:30":        {"2026-03-14 12:30 AM"},
		"03-14 12:30":        {"2026-03-14 12:30 PM"},
		"03-15 00:00":        {"2026-03-14 24:00:00"},
		"03-14 23:59:59":     {"2026-03-14 23:59:60"},
		"03-14 15:04:05.025": {"2026-03-14 15:04:05,025", "1773500645025"},
	} {
		for _, cell := range cells {
			table := Must(open("time\tt\n"+cell+"\t1\n", inUTC))(t)
			Equal(t, cell, readings(t, table), []string{"d " + want + ` {"t":1}`})
		}
	}
	for _, cell := range []string{"1.2.3", "2026-03-14 13:00 AM", "2026-03-14 25:00", "2026-03-14 10:60", "2026-13-14", "2026-03-14 10:00 11:00", "1899-12-30 10:00", "2026-03-14 10:00+15", "10:30.5"} {
		_, ok := parseStamp(cell)
		Equal(t, cell, ok, false)
	}
}

// On 25 October 2026 London's clocks went back from 02:00 to 01:00, at 01:00 UTC.
func TestTheHourThatComesTwice(t *testing.T) {
	for local, want := range map[string]string{
		"00:30 01:00 01:30 01:00 01:30 02:00": "23:30 00:00 00:30 01:00 01:30 02:00",
		"00:00 01:00 01:00 02:00":             "23:00 00:00 01:00 02:00",
		"00:50 01:40 01:05":                   "23:50 00:40 01:05",
		"00:00 00:30 01:00 01:30":             "23:00 23:30 00:00 00:30",
		"01:30 02:00 02:30":                   "01:30 02:00 02:30",
		"01:30 02:30 04:30":                   "00:30 02:30 04:30",
		"00:00 00:30 01:00 01:30 02:00 02:30": "", // a logger that kept one offset
		"01:10 01:20":                         "",
		"00:07 01:30 03:11":                   "",
		"00:30 01:30 01:00 01:30 01:00 02:00": "",
	} {
		for _, newestFirst := range []bool{false, true} {
			times, utc := strings.Fields(local), strings.Fields(want)
			if newestFirst {
				slices.Reverse(times)
				slices.Reverse(utc)
			}
			table, err := open(header+"2026-10-25 "+strings.Join(times, ",1\n2026-10-25 ")+",1\n", london)
			if want == "" {
				Fails(t, err, "came twice")
				continue
			}
			OK(t, err)
			var got []string
			for _, reading := range readings(t, table) {
				got = append(got, strings.Fields(reading)[2])
			}
			Equal(t, local, got, utc)
			d := table.Devices[0]
			Equal(t, "period", d.First.Format("15:04")+d.Last.Format("15:04"), want[:5]+want[len(want)-5:])
		}
	}
	checkExamples(t, []example{{"abbreviation", header + "2026-10-25 01:30 GMT,1\n2026-10-25 01:30 BST,2\n", london, `d 10-25 01:30 {"t":1}|d 10-25 00:30 {"t":2}`, ""}})
}

// Times are written in a zone by package time, and must read back as they were.
func TestAYearInAZone(t *testing.T) {
	for _, name := range []string{"America/New_York", "Australia/Lord_Howe", "America/Santiago", "Europe/Dublin"} {
		for _, step := range []time.Duration{25 * time.Minute, time.Hour, 3 * time.Hour} {
			location, text := Must(time.LoadLocation(name))(t), []byte(header)
			start := time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
			for at := start; at.Year() == 2025; at = at.Add(step) {
				text = append(at.In(location).AppendFormat(text, time.DateTime), ",1\n"...)
			}
			for m, err := range Must(open(string(text), Options{Device: "d", Zone: name}))(t).Messages() {
				if want := start.Add(time.Duration(m.Line-2) * step); err != nil || !m.Reading.Time.Equal(want) {
					t.Fatalf("%s, line %d: got %v, %v, want %v", name, m.Line, m.Reading, err, want)
				}
			}
		}
	}
}
