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
	of       [company]vtl.Digest
	count    int
}

// Wants reports whether a time could make a difference. One that no record could take makes none.
func (ts *Times) Wants(t vtl.Time, now time.Time) bool {
	return (ts.count < company || t < ts.earliest[company-1]) && Earliest <= t && t <= vtl.TimeOf(now)
}

// Add notes the time of a reading. A copy of one, with the same digest, is no company for it.
func (ts *Times) Add(t vtl.Time, reading vtl.Digest, now time.Time) {
	if ts.Wants(t, now) && (reading == vtl.Digest{} || !slices.Contains(ts.of[:ts.count], reading)) {
		ts.insert(t, reading)
	}
}

// AddMany notes a time that several records share.
func (ts *Times) AddMany(t vtl.Time, n uint64) {
	for range min(n, company) {
		ts.insert(t, vtl.Digest{})
	}
}

func (ts *Times) insert(t vtl.Time, reading vtl.Digest) {
	if i, _ := slices.BinarySearch(ts.earliest[:ts.count], t); i < company {
		copy(ts.earliest[i+1:], ts.earliest[i:])
		copy(ts.of[i+1:], ts.of[i:])
		ts.earliest[i], ts.of[i], ts.count = t, reading, min(ts.count+1, company)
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
	with.AddMany(vtl.TimeOf(now), 1)
	return with.StrayBefore() != math.MinInt64
}

func overAYear(from vtl.Time, to time.Time) bool { return to.After(from.UTC().AddDate(1, 0, 0)) }
