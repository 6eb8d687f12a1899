package scrolls

import (
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A full day takes too long to ingest, so the count starts just short of it.
func TestDayLimit(t *testing.T) {
	l, _, _ := oneFrame(t)
	defer func() { OK(t, l.Close()) }()
	tried := false
	for event, err := range l.Events(Telemetry, l.Whole(Telemetry)) {
		OK(t, err)
		run := event.Body.(*FramesAccepted)
		tried = true
		Limit(t, "records", 100_000_000, "100000000 records", func(n int) error {
			s := newState()
			for earlier, err := range l.Events(Identity, l.Whole(Identity)) {
				OK(t, err)
				OK(t, earlier.Body.apply(s, earlier))
			}
			s.day(run.Date).Accepted = uint64(n - len(run.Epochs))
			return run.apply(s, event)
		})
	}
	Equal(t, "whether there was a run", tried, true)
}
