package sitetest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// FromField returns one of the real sites in the interop data, closed and stamped.
func FromField(tb testing.TB, name string) *Site {
	tb.Helper()
	dir := testenv.Interop(tb, "field", name)
	s := New(tb, name, Devices(tb, filepath.Join(dir, "devices.csv"))...)
	s.Capture(string(testenv.ReadFile(tb, dir, "capture-1.log")))
	if _, err := os.Stat(filepath.Join(dir, "rekey.csv")); err == nil {
		testenv.Must(s.Rekey(scrolls.Cause{}, Devices(tb, filepath.Join(dir, "rekey.csv"))...))(tb)
		s.Capture(string(testenv.ReadFile(tb, dir, "capture-2.log")))
	}
	s.CloseAndStamp()
	return s
}

// CheckExpected compares a site's totals and closed days with an expected.json,
// and returns the days.
func CheckExpected(tb testing.TB, s *Site, path string) (dates []scrolls.Date) {
	tb.Helper()
	type day struct {
		Count  uint64         `json:"count"`
		Root   scrolls.Digest `json:"day_root"`
		SHA256 scrolls.Digest `json:"sha256"`
	}
	want := testenv.ReadJSON[struct {
		scrolls.Tally
		Days map[scrolls.Date]day `json:"days"`
	}](tb, path)
	if len(want.Reasons) == 0 {
		want.Reasons = nil
	}
	testenv.Equal(tb, "totals", testenv.Must(s.Tally())(tb), want.Tally)
	got := make(map[scrolls.Date]day)
	for _, d := range testenv.Must(s.ClosedDays())(tb) {
		got[d.Date], dates = day{d.Count, d.Root, d.SHA256}, append(dates, d.Date)
	}
	testenv.Equal(tb, "days", got, want.Days)
	return dates
}
