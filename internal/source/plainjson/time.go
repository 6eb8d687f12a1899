package plainjson

import (
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/source/unixtime"
)

// takeTime removes the member that says beyond doubt when the values were measured, and
// returns that time. If there is none, it returns zero.
func takeTime(object members) time.Time {
	for _, name := range []string{"last_seen", "Time", "time", "timestamp"} {
		at, found := spelledTime(object[name])
		if !found && (name == "last_seen" || name == "timestamp") { // a number called "time" may be a duration
			at, found = countedTime(object[name])
		}
		if found {
			delete(object, name)
			return at
		}
	}
	return time.Time{}
}

func spelledTime(value jsontext.Value) (_ time.Time, found bool) {
	const firstYear = 2000 // a clock that was never set says 1970
	var text string
	if json.Unmarshal(value, &text) != nil {
		return time.Time{}, false
	}
	at, err := time.Parse(time.RFC3339, text)
	return at.UTC(), err == nil && at.Year() >= firstYear
}

func countedTime(value jsontext.Value) (_ time.Time, found bool) {
	count, err := strconv.ParseInt(string(value), 10, 64)
	if err != nil {
		return time.Time{}, false
	}
	return unixtime.Parse(count)
}
