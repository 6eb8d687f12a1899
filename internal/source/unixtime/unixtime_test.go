package unixtime

import (
	"math"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestEachUnitAtBothEnds(t *testing.T) {
	start, stop := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, unit := range []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond} {
		for at, want := range map[time.Time]bool{start.Add(-unit): false, start: true, stop.Add(-unit): true, stop: false} {
			got, found := Parse(at.UnixNano() / int64(unit))
			Equal(t, at.String()+" in "+unit.String(), [2]bool{found, got.Equal(at)}, [2]bool{want, want})
		}
	}
	for _, count := range []int64{0, -1_772_366_400, math.MaxInt64, math.MinInt64} {
		_, found := Parse(count)
		Equal(t, "a unit is found", found, false)
	}
}
