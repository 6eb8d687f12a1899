package scrolls

import (
	"cmp"
	"context"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// indexInUse is the local value that names the folder of the relayIndex.
const indexInUse = "relay-index"

// indexFolders returns the folder that has the index, and the one in which a rebuild makes the next.
func indexFolders(log *eventlog.Log) (inUse, spare string, _ error) {
	const first, second = "relay", "relay-2"
	name, err := log.Local(indexInUse)
	if string(name) == second {
		return second, first, err
	}
	return first, second, err
}

// indexSome indexes some of the relayed readings that the index lacks, and reports
// whether it lacked any.
func (t *tx) indexSome(x *relayIndex) (lacked bool, err error) {
	const entriesAtOnce, keysAtOnce = 4096, 100_000
	next := max(getValue[uint64](x, indexThrough), t.Relay.Entries.From)
	if next >= t.Relay.Entries.To || x.err != nil {
		return false, x.err
	}
	// Entries are read one at a time, so that each is checked before it is used.
	for end := min(t.Relay.Entries.To, next+entriesAtOnce); next < end && len(x.changed) < keysAtOnce; next++ {
		if err := t.indexEntry(x, next); err != nil {
			return true, err
		}
	}
	return true, x.store(t, next)
}

func (t *tx) indexEntry(x *relayIndex, index uint64) error {
	event, err := t.ledger.event(Telemetry, index)
	run, relayed := event.Body.(*readingsRelayed)
	if err != nil || !relayed {
		return err
	}
	return run.eachReading(event, func(a Acceptance, c *relay.Committed) error {
		if relay.IsLoRaWAN(c.Source) {
			x.add(new(uplinkOf(a.Device(), &c.Reading)), a.Epoch, c.Conflict)
		} else {
			x.addFields(a.Device(), &c.Reading, c.Conflict)
		}
		return nil
	})
}

// withIndex calls decide in a transaction in which the index is up to date. It starts
// each transaction with begin, so others may write between the parts of a long catching up.
func withIndex(begin func(func(*tx) error) error, decide func(*tx) error) (err error) {
	for lacked := true; lacked && err == nil; {
		err = begin(func(t *tx) (err error) {
			lacked, err = t.indexSome(newRelayIndex(t.ledger.log))
			if lacked || err != nil {
				return err
			}
			return decide(t)
		})
	}
	return err
}

// updateIndex spares the next reading the wait, which a webhook cannot afford.
func updateIndex(begin func(func(*tx) error) error) error {
	return withIndex(begin, func(*tx) error { return nil })
}

// rebuildIndex makes the index afresh beside the old one, which judges readings until then. A
// crash leaves the old one in use.
func (l *Ledger) rebuildIndex(ctx context.Context) (err error) {
	for started, done := false, false; !done && err == nil; started = true {
		err = l.exclusive(func(t *tx) error {
			inUse, spare, err := indexFolders(l.log)
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			t.touched = true
			if !started {
				t.batch.ClearLocal(spare)
				return nil
			}
			lacked, err := t.indexSome(&relayIndex{log: l.log, folder: spare, changed: make(map[string][]byte)})
			if done = !lacked && err == nil; done {
				t.batch.ClearLocal(inUse)
				t.batch.SetLocal(indexInUse, []byte(spare))
			}
			return err
		})
	}
	return err
}
