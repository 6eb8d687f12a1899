// Package unixtime reads a count of time since 1970 whose unit nobody has stated.
package unixtime

import "time"

// The years 2000 to 2099, in seconds. They span less than a factor of 1,000, so no
// count lies within them in two units.
const first, end = 946_684_800, 4_102_444_800

// Unit returns the unit, from seconds to nanoseconds, that puts a count in the years
// 2000 to 2099, if one does.
func Unit(count int64) (_ time.Duration, found bool) {
	for unit := time.Second; unit > 0; unit /= 1000 {
		if seconds := count / int64(time.Second/unit); first <= seconds && seconds < end {
			return unit, true
		}
	}
	return 0, false
}

// Parse returns the time of a count, if it has a Unit.
func Parse(count int64) (_ time.Time, found bool) {
	unit, found := Unit(count)
	if !found {
		return time.Time{}, false
	}
	return time.Unix(0, count*int64(unit)).UTC(), true
}
