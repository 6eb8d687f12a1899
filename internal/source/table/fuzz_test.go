package table

import (
	"encoding/csv"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// What Open accepts must read to its end, as Open described it.
func FuzzOpen(f *testing.F) {
	for _, e := range layouts {
		f.Add(e.text, true)
	}
	f.Add("device,time,t\na,2026-10-25 00:30,1\na,2026-10-25 01:30,1\na,2026-10-25 01:00,1\n", false)
	for _, path := range InteropSeeds(f, "equipment", "*", "*.csv") {
		text := ReadFile(f, path)
		f.Add(string(text[:min(len(text), 1500)]), false)
	}
	f.Fuzz(func(t *testing.T, text string, lenient bool) {
		opts := Options{Zone: "Europe/London"}
		if lenient {
			opts = Options{Device: "d", Zone: "Europe/London", Encoding: "windows-1252", AnyOrder: true}
		}
		table, err := open(text, opts)
		if err != nil {
			return
		}
		seen := make(map[string]Device)
		for m, err := range table.Messages() {
			OK(t, err)
			if r := m.Reading; r != nil {
				OK(t, relay.Check(m.Source, r))
				d := seen[r.ID]
				if d.Rows == 0 || r.Time.Before(d.First) {
					d.First = r.Time
				}
				if r.Time.After(d.Last) {
					d.Last = r.Time
				}
				d.Rows++
				seen[r.ID] = d
			}
		}
		for _, d := range table.Devices {
			Equal(t, "a device", Device{Rows: d.Rows, First: d.First, Last: d.Last}, seen[d.ID])
		}
	})
}

func FuzzSplit(f *testing.F) {
	f.Add(`a,"b,""c""", d,`)
	f.Fuzz(func(t *testing.T, line string) {
		got, open := split(nil, line, ',')
		want, err := csv.NewReader(strings.NewReader(line)).Read()
		if err != nil || len(want) > MaxColumns || strings.ContainsAny(line, "\r\n") {
			return
		}
		for i := range want {
			want[i] = Trim(want[i])
		}
		if open || !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func FuzzStamp(f *testing.F) {
	f.Add("2026-03-14T15:04:05.5+01:00")
	f.Add("Sat, 14 Mar 26 3:04 p.m. CET")
	f.Fuzz(func(t *testing.T, cell string) {
		s, ok := parseStamp(cell)
		want, err := time.Parse(time.RFC3339, cell)
		if !ok || err != nil {
			return
		}
		m, err := (&clock{columns: []int{0}}).moment(Row{}, s)
		if err != nil || !m.time.Equal(want) {
			t.Errorf("got %v, %v, want %v", m.time, err, want)
		}
	})
}

func FuzzCell(f *testing.F) {
	f.Add("-01.50e3", byte(0))
	f.Add("1.234,5", byte(1))
	f.Fuzz(func(t *testing.T, cell string, mark byte) {
		c := cellReader{decimal: "\x00,."[mark%3], told: mark%3 != 0}
		value, err := c.appendValue(nil, cell, false)
		if err != nil {
			return
		}
		Equal(t, "it is JSON", jsontext.Value(value).IsValid(), true)
		if want, err := strconv.ParseFloat(cell, 64); err == nil && value[0] != '"' && c.decimal != ',' {
			Equal(t, "the number", Must(strconv.ParseFloat(string(value), 64))(t), want)
		}
	})
}
