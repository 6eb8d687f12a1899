package stray_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestWhichTimesAreStray(t *testing.T) {
	at := func(year, second int) vtl.Time { return vtl.TimeOf(time.Date(year, 3, 1, 0, 0, second, 0, time.UTC)) }
	many := func(n int, t vtl.Time) []vtl.Time { return slices.Repeat([]vtl.Time{t}, n) }
	const none = vtl.Time(math.MinInt64)
	now, rest := at(2026, 5).UTC(), many(50, at(2026, 0))
	for name, c := range map[string]struct {
		times []vtl.Time
		want  vtl.Time
	}{
		"no time":                   {nil, none},
		"a few old times alone":     {many(3, at(2001, 0)), none},
		"one before one":            {[]vtl.Time{at(2026, 0), at(2001, 0)}, at(2026, 0)},
		"nine":                      {slices.Concat(rest, many(9, at(2001, 0))), at(2026, 0)},
		"ten":                       {slices.Concat(rest, many(10, at(2001, 0))), none},
		"a year exactly":            {slices.Concat(many(1, at(2025, 0)), rest), none},
		"a year and a second":       {slices.Concat(many(1, at(2025, -1)), rest), at(2026, 0)},
		"two wrong years":           {slices.Concat(many(4, at(2010, 0)), rest, many(5, at(2001, 0))), at(2026, 0)},
		"one before old history":    {slices.Concat(rest, many(9, at(2010, 0)), many(1, at(2001, 0))), at(2010, 0)},
		"the future is no rest":     {[]vtl.Time{at(2024, 0), at(2030, 0)}, none},
		"1970 gives 2001 no excuse": {slices.Concat(many(20, at(1970, 0)), many(1, at(2001, 0)), rest), at(2026, 0)},
	} {
		var times stray.Times
		for _, t := range c.times {
			times.Add(t, vtl.Digest{}, now)
		}
		Equal(t, name, times.StrayBefore(), c.want)
	}
}
