package main

import (
	"strings"
	"testing"
	"time"
)

func FuzzArguments(f *testing.F) {
	for _, seed := range []string{"2026-03-01", "2026-03-01..2026-03-05", "-33.8568,151.2153", "30m", "7", "2026-03-01T09:00:00+01:00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if from, through, err := parseRange(text); err == nil && (from > through || text != from.String() && text != from.String()+".."+through.String()) {
			t.Errorf("%q is read as %s to %s", text, from, through)
		}
		if _, err := parseLocation(text); err == nil && strings.Count(text, ",") != 1 {
			t.Errorf("%q is read as a place", text)
		}
		if d, err := parseSilence(text); err == nil && d < time.Second {
			t.Errorf("%q is read as %v", text, d)
		}
		if n, err := parseDecimals(text); err == nil && (n < 0 || n > 7) {
			t.Errorf("%q is read as %d decimals", text, n)
		}
	})
}
