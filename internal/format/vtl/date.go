package vtl

import (
	"fmt"
	"time"
)

const secondsPerDay = 24 * 60 * 60

// A Date is a UTC calendar day, counted from 1970-01-01. Its text form is
// YYYY-MM-DD.
type Date int32

// ParseDate reads a date in the form YYYY-MM-DD.
func ParseDate(s string) (Date, error) {
	t, err := time.Parse(time.DateOnly, s)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a date; write YYYY-MM-DD, such as 2026-03-14", s)
	}
	return TimeOf(t).Date(), nil
}

// Start returns the day's first second.
func (d Date) Start() Time { return Time(d) * secondsPerDay }

// Contains reports whether t falls in the day. Unlike a comparison with
// t.Date, it is right for times that no Date can hold.
func (d Date) Contains(t Time) bool { return d.Start() <= t && t < (d+1).Start() }

func (d Date) String() string { return d.Start().UTC().Format(time.DateOnly) }

// MarshalText implements encoding.TextMarshaler.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Date) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDate(string(text))
	return err
}
