package vtl

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Time is an instant in whole Unix seconds. Its text form is RFC 3339 in UTC.
type Time int64

// TimeOf rounds t down to a whole second.
func TimeOf(t time.Time) Time { return Time(t.Unix()) }

// Date returns the day in which t falls.
func (t Time) Date() Date {
	days := t / secondsPerDay
	if t%secondsPerDay < 0 {
		days--
	}
	return Date(days)
}

// UTC returns t as a time.Time.
func (t Time) UTC() time.Time { return time.Unix(int64(t), 0).UTC() }

func (t Time) String() string { return t.UTC().Format(time.RFC3339) }

// MarshalText implements encoding.TextMarshaler.
func (t Time) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Time) UnmarshalText(text []byte) (err error) {
	*t, err = ParseTime(text)
	return err
}

// ParseTime reads a time as gateways log it, and rounds it down to a whole
// second: RFC 3339, with a space for the T or an offset such as +0100 or +01 if
// need be, or Unix seconds with an optional fraction. A time without a zone is
// refused, because a guess could move a reading to another day.
func ParseTime(text []byte) (Time, error) {
	const longest = 64
	if len(text) > longest {
		return 0, notTime(text)
	}
	if whole, fraction, _ := bytes.Cut(text, []byte(".")); allDigits(whole) && (len(fraction) == 0 || allDigits(fraction)) {
		return parseUnix(whole)
	}
	if t, err := time.Parse(time.RFC3339, string(text)); err == nil {
		return TimeOf(t), nil
	}

	s := strings.Replace(strings.ToUpper(string(text)), " ", "T", 1)
	// Unix time has no leap seconds. Second 59 keeps one in its own day.
	if at := len("2006-01-02T15:04"); len(s) > at && strings.HasPrefix(s[at:], ":60") {
		s = s[:at] + ":59" + s[at+len(":60"):]
	}
	for _, local := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		for _, zone := range []string{"Z07:00", "Z0700", "Z07"} {
			if t, err := time.Parse(local+zone, s); err == nil {
				return TimeOf(t), nil
			}
		}
		if _, err := time.Parse(local, s); err == nil {
			return 0, fmt.Errorf("the time %q has no zone; add Z for UTC, or an offset such as +01:00", text)
		}
	}
	return 0, notTime(text)
}

func parseUnix(digits []byte) (Time, error) {
	const lastSecond = 253402300799 // of the year 9999
	n, err := strconv.ParseInt(string(digits), 10, 64)
	if err != nil || n > lastSecond {
		return 0, fmt.Errorf("%s is too large for Unix seconds; if it counts milliseconds, divide it by 1000", digits)
	}
	return Time(n), nil
}

func notTime(text []byte) error {
	return fmt.Errorf("%.40q is not a time; write RFC 3339, such as 2026-03-14T09:30:00Z, or Unix seconds", text)
}

func allDigits(b []byte) bool {
	for _, c := range b {
		if c < '0' || c > '9' {
			return false
		}
	}
	return len(b) > 0
}
