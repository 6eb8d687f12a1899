package scrolls

import (
	"errors"

	"github.com/daybook-ledger/daybook/eventlog"
)

// relayFormat is the format version that brought relayed readings.
const relayFormat = 2

// A newerBody is an event that the first release cannot read. A ledger is marked with
// its format when it first takes one.
type newerBody interface{ format() int }

// since2 makes the event that embeds it a newerBody.
type since2 struct{}

func (since2) format() int { return relayFormat }

// ErrNotUpgraded means that an event was refused because other nodes of a replicated
// ledger might be unable to read it. Replica.Upgrade lifts that.
var ErrNotUpgraded = errors.New("the ledger is replicated, and takes nothing in a newer format until every node is known to read it")

// mayWrite reports whether the ledger may take an event of a format.
func (t *tx) mayWrite(format int) error {
	if format > t.Format && t.ledger.log.Mirrored() {
		return ErrNotUpgraded
	}
	return nil
}

// nodesUpgraded is the operator's word that every node reads a format.
type nodesUpgraded struct {
	Format int `json:"format"`
	Cause
}

func (*nodesUpgraded) scroll() Scroll { return Identity }

func (b *nodesUpgraded) apply(s *state, _ Event) error {
	if b.Format > eventlog.FormatVersion() {
		return errors.New("it names a format that this program does not know; use a newer Daybook")
	}
	s.Format = max(s.Format, b.Format)
	return nil
}

// Upgrade records the operator's word that every node runs a program that reads all
// that this one writes, and reports whether that was news. A node that does not will stop.
func (r Replica) Upgrade(cause Cause) (changed bool, err error) {
	if err := cause.check(); err != nil {
		return false, err
	}
	err = r.ledger.update(func(t *tx) error {
		changed = t.Format < eventlog.FormatVersion()
		if !changed {
			return nil
		}
		return t.emit(&nodesUpgraded{Format: eventlog.FormatVersion(), Cause: cause})
	})
	return changed && err == nil, err
}
