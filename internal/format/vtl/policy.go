package vtl

import (
	"errors"
	"math"
	"slices"
)

// PolicyFormat marks a Policy. The draft leaves the format of a Class B policy
// to each deployment.
const PolicyFormat = "daybook-withheld-v1"

// A Policy says what a Class B bundle withholds of one day.
type Policy struct {
	Format    string    `json:"format"`
	DaySHA256 Digest    `json:"day_sha256"`
	Selection Selection `json:"selection"`
	Disclosed uint64    `json:"disclosed"`
	Withheld  uint64    `json:"withheld"`
	Reason    string    `json:"reason,omitzero"`
}

// A Selection chooses records. Each condition that is set must hold, and a
// selection with none set chooses nothing.
type Selection struct {
	Devices []DeviceID `json:"devices,omitempty"`
	From    *Time      `json:"from,omitzero"`  // included
	Until   *Time      `json:"until,omitzero"` // not included
}

// Empty reports whether no condition is set.
func (s Selection) Empty() bool { return len(s.Devices) == 0 && s.From == nil && s.Until == nil }

// Matcher returns a function that tells whether s chooses a record.
func (s Selection) Matcher() func(Record) bool {
	devices := slices.Sorted(slices.Values(s.Devices))
	return func(r Record) bool {
		_, listed := slices.BinarySearch(devices, DeviceID(r.Pod))
		return !s.Empty() &&
			(len(devices) == 0 || listed && r.Pod <= math.MaxUint16) &&
			(s.From == nil || r.IngestTime >= *s.From) &&
			(s.Until == nil || r.IngestTime < *s.Until)
	}
}

// ErrForeignPolicy marks a policy in some other deployment's format.
var ErrForeignPolicy = errors.New("not in the format " + PolicyFormat)

// ParsePolicy reads a policy.
func ParsePolicy(data []byte) (Policy, error) {
	var p Policy
	var mark struct {
		Format string `json:"format"`
	}
	if unmarshalJSON(data, &mark) != nil || mark.Format != PolicyFormat {
		return p, ErrForeignPolicy
	}
	err := unmarshalJSON(data, &p)
	return p, err
}
