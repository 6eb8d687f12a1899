package influx

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/unixtime"
)

// A Precision is the unit in which a point counts the time since 1970.
type Precision time.Duration

// Unstated is the precision of a file or a broker's message. A time is then read only if
// its size leaves no doubt.
const Unstated Precision = 0

// ParsePrecision reads the parameter of a write, in either version of the API.
func ParsePrecision(text string) (Precision, error) {
	switch text {
	case "", "n", "ns":
		return Precision(time.Nanosecond), nil
	case "u", "us", "µ", "µs":
		return Precision(time.Microsecond), nil
	case "ms":
		return Precision(time.Millisecond), nil
	case "s":
		return Precision(time.Second), nil
	case "m":
		return Precision(time.Minute), nil
	case "h":
		return Precision(time.Hour), nil
	}
	return 0, fmt.Errorf("%.8q is not a precision; use ns, us, ms, s, m or h", text)
}

var precisionNames = map[time.Duration]string{
	time.Nanosecond: "ns", time.Microsecond: "us", time.Millisecond: "ms", time.Second: "s", time.Minute: "m", time.Hour: "h",
}

func (p Precision) name() string { return precisionNames[time.Duration(p)] }

func parseCount(digits []byte) (*int64, error) {
	count, err := strconv.ParseInt(string(digits), 10, 64)
	if err != nil {
		return nil, errors.New("its time is no whole number of 64 bits")
	}
	return &count, nil
}

// timeOf returns the time of a count, and the unit that it was read in.
func (p Precision) timeOf(count int64) (time.Time, Precision, error) {
	evident, found := unixtime.Unit(count)
	switch {
	case found && p != Unstated && p != Precision(evident):
		return time.Time{}, p, fmt.Errorf("the precision is %s, but its time has the size of one in %s; send it with precision=%[2]s", p.name(), Precision(evident).name())
	case found:
		p = Precision(evident)
	case p == Unstated:
		return time.Time{}, p, errors.New("the unit of its time is unknown, since none of s, ms, us and ns puts it in the years 2000 to 2099; send it to /api/v2/write, with its precision")
	case count > math.MaxInt64/int64(p) || count < math.MinInt64/int64(p):
		return time.Time{}, p, fmt.Errorf("its time, in %s, is outside the years 1678 to 2261", p.name())
	}
	return time.Unix(0, count*int64(p)).UTC(), p, nil
}
