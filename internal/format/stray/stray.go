// Package stray finds the times that a clock which was never set has left in a log. A time is
// stray if fewer than ten share its side, and over a year parts it from the rest.
package stray

import (
	"math"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// company is how many times it takes to be believed.
const company = 10

// Earliest is 2000-01-01. A time before it starts no chain of days, whatever its company.
const Earliest vtl.Time = 946684800

// Times keeps the earliest of the times that it is given, which alone decide.
type Times struct {
	earliest [company]vtl.Time // in order
	count    int
}

// Add notes a time, unless no record could take it.
func (ts *Times) Add(t vtl.Time, now time.Time) {
	if (ts.count < company || t < ts.earliest[company-1]) && Earliest <= t && t <= vtl.TimeOf(now) {
		ts.AddMany(t, 1)
	}
}

// AddMany notes a time that several records share.
func (ts *Times) AddMany(t vtl.Time, n uint64) {
	for range min(n, company) {
		if i, _ := slices.BinarySearch(ts.earliest[:ts.count], t); i < company {
			copy(ts.earliest[i+1:], ts.earliest[i:])
			ts.earliest[i], ts.count = t, min(ts.count+1, company)
		}
	}
}

// StrayBefore returns the first time that is not stray, or the least of all times if none is.
func (ts *Times) StrayBefore() vtl.Time {
	for i := ts.count - 1; i > 0; i-- {
		if overAYear(ts.earliest[i-1], ts.earliest[i].UTC()) {
			return ts.earliest[i]
		}
	}
	return math.MinInt64
}

// MayHaveStrays reports whether any more times, up to now, could make one of these stray.
func (ts *Times) MayHaveStrays(now time.Time) bool {
	with := *ts
	with.Add(vtl.TimeOf(now), now)
	return with.StrayBefore() != math.MinInt64
}

func overAYear(from vtl.Time, to time.Time) bool { return to.After(from.UTC().AddDate(1, 0, 0)) }
