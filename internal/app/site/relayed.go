package site

import (
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Relayed is what became of some messages of a source.
type Relayed struct {
	relay.Tally
	Ignored  uint64   `json:"ignored"`  // events that are no readings
	Rejected uint64   `json:"rejected"` // "daybook rejections" says why
	Enrolled uint64   `json:"enrolled"` // devices seen for the first time
	Warnings Warnings `json:"warnings"`

	noted [len(relayConcerns)]struct {
		count uint64
		first string // the device, or the cause of the rejection
	}
}

// maxTimeAhead is how far a source's time may be ahead of the clock without a warning.
const maxTimeAhead = 10 * time.Minute

// relayConcerns are what the operator should hear of. Each wording takes a count and the
// first instance.
var relayConcerns = [...]struct {
	wording string
	found   func(m *relay.Message, o *scrolls.Outcome, now time.Time) (instance string, found bool)
}{
	{"%s rejected; the first: %s", func(_ *relay.Message, o *scrolls.Outcome, _ time.Time) (string, bool) {
		if o.Rejection == nil {
			return "", false
		}
		return o.Rejection.Detail, true
	}},
	{"%s with other bytes, or a much earlier time, under a counter that was used, first from %q; both versions are recorded", ofRecord(func(m *relay.Message, o *scrolls.Outcome, _ time.Time) bool {
		return o.Fate == relay.Conflict && relay.IsLoRaWAN(m.Source)
	})},
	{"%s with other values than the ledger has for the same time, first from %q; both versions are recorded", ofRecord(func(m *relay.Message, o *scrolls.Outcome, _ time.Time) bool {
		return o.Fate == relay.Conflict && !relay.IsLoRaWAN(m.Source)
	})},
	{"%s with no time, first from %q, so sending one again records it again", ofRecord(func(m *relay.Message, _ *scrolls.Outcome, _ time.Time) bool {
		return m.Source == relay.Influx && m.Reading.Time.IsZero()
	})},
	{"%s not recorded, as a repeat, though over an hour later than the record with the same counter and bytes, first from %q; check that the device has not restarted, and that the server sends whole events",
		func(m *relay.Message, o *scrolls.Outcome, _ time.Time) (string, bool) {
			if !o.Distant {
				return "", false
			}
			return m.Reading.ID, true
		}},
	{"%s still encrypted, first from %q; the bytes are kept beside the record, but not their key, so let the network server decrypt them", ofRecord(func(m *relay.Message, _ *scrolls.Outcome, _ time.Time) bool {
		return m.Reading.Encrypted
	})},
	{"%s recorded with only the bytes; the first: %s", func(m *relay.Message, o *scrolls.Outcome, _ time.Time) (string, bool) {
		return m.Fault, isRecord(o) && m.Fault != ""
	}},
	{"%s with no decoded values, first from %q; only the bytes are recorded, so check the device's codec or payload formatter", ofRecord(func(m *relay.Message, _ *scrolls.Outcome, _ time.Time) bool {
		return len(m.Reading.Values) == 0 && m.Reading.Port != 0 && !m.Reading.Encrypted && m.Fault == ""
	})},
	{"%s with no time or no device address, first from %q, so a restart may be taken for a repeat; have the server send whole events", ofRecord(func(m *relay.Message, _ *scrolls.Outcome, _ time.Time) bool {
		return relay.IsLoRaWAN(m.Source) && (m.Reading.Time.IsZero() || m.Reading.Session == "")
	})},
	{strayWarning + "; the first is from %q", ofRecord(func(m *relay.Message, _ *scrolls.Outcome, _ time.Time) bool { return m.Stray })},
	{"%s dated in the future, first from %q; check the clocks of the source and of this machine", ofRecord(func(m *relay.Message, _ *scrolls.Outcome, now time.Time) bool {
		return m.Reading.Time.After(now.Add(maxTimeAhead))
	})},
}

func isRecord(o *scrolls.Outcome) bool { return o.Fate == relay.Accepted || o.Fate == relay.Conflict }

// ofRecord makes a concern's test from one that holds only for a message that became a record.
func ofRecord(test func(*relay.Message, *scrolls.Outcome, time.Time) bool) func(*relay.Message, *scrolls.Outcome, time.Time) (string, bool) {
	return func(m *relay.Message, o *scrolls.Outcome, now time.Time) (string, bool) {
		if !isRecord(o) {
			return "", false
		}
		return m.Reading.ID, test(m, o, now)
	}
}

func (r *Relayed) add(messages []relay.Message, outcomes []scrolls.Outcome, now time.Time) {
	for i := range outcomes {
		o := &outcomes[i]
		relay.Count(&r.Tally, o.Fate, o.Late)
		if o.Split {
			relay.Count(&r.Tally, relay.Accepted, o.Late)
		}
		switch {
		case o.Fate == relay.Ignored:
			r.Ignored++
		case o.Fate == relay.Rejected:
			r.Rejected++
		case o.Enrolled:
			r.Enrolled++
		}
		for n, concern := range relayConcerns {
			instance, found := concern.found(&messages[i], o, now)
			if found && r.noted[n].count == 0 {
				r.noted[n].first = instance
			}
			if found {
				r.noted[n].count++
			}
		}
	}
	r.Warnings = nil
	for n := range relayConcerns {
		if warning := r.warning(n); warning != "" {
			r.Warnings = append(r.Warnings, warning)
		}
	}
}

// warning returns the words for a concern, or "" if it was not met.
func (r *Relayed) warning(concern int) string {
	noted := r.noted[concern]
	if noted.count == 0 {
		return ""
	}
	return fmt.Sprintf(relayConcerns[concern].wording, textfile.Count(noted.count, "event"), noted.first)
}
