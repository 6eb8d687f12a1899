package scrolls

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A tx is a commit in the making. Its events take effect in the state at once,
// so that each decision sees those before it.
type tx struct {
	*state
	ledger *Ledger
	now    Time

	batch   eventlog.Batch
	before  eventlog.Commit
	added   map[Scroll]uint64
	rank    int  // of the scroll last written to
	touched bool // the state is ahead of the log
	cost    int64
	seen    map[string]bool // see firstSight
}

// update runs decide and commits what it emits. If either fails, the state goes
// back to that of the last commit.
func (l *Ledger) update(decide func(*tx) error) error {
	if err := l.log.Lead(); err != nil {
		return err
	}
	return l.exclusive(decide)
}

// exclusive is update for work that emits nothing, which a follower may do too.
func (l *Ledger) exclusive(decide func(*tx) error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	// A write that is bound to fail would still have to be undone, by a replay.
	if err := cmp.Or(l.lost, l.log.Err()); err != nil {
		return err
	}
	return l.inTurn(func() error { return l.transact(decide) })
}

func (l *Ledger) transact(decide func(*tx) error) error {
	clock := l.now()
	t := &tx{state: l.state, ledger: l, now: vtl.TimeOf(clock), before: l.log.Latest(), added: make(map[Scroll]uint64)}
	err := decide(t)
	if err == nil && t.touched {
		// A crash after this leaves a mark that no event needs yet, and never the reverse.
		err = l.log.RequireFormat(t.Format)
	}
	if err == nil && t.touched {
		_, err = l.log.Commit(&t.batch, clock)
	}
	if err == nil {
		l.checkpoint.replay += t.cost
		l.checkpointIfDue(checkpointEvery)
	} else if t.touched {
		if loadErr := l.load(); loadErr != nil {
			l.lost = errors.Join(err, loadErr)
		}
	}
	return err
}

// nextEntry returns the index that a scroll's next event will have.
func (t *tx) nextEntry(scroll Scroll) uint64 {
	return t.before.Head(string(scroll)).Size + t.added[scroll]
}

// emit adds an event to the commit and folds it into the state.
func (t *tx) emit(body Body) error {
	scroll := body.scroll()
	rank := slices.Index(All(), scroll)
	if rank < t.rank {
		return fmt.Errorf("internal error: %s comes too late in its commit to replay in order", typeOf(body))
	}
	if newer, ok := body.(newerBody); ok {
		if err := t.mayWrite(newer.format()); err != nil {
			return err
		}
	}
	entry, err := encodeEvent(t.now, body)
	if err != nil {
		return err
	}
	event := Event{Index: t.nextEntry(scroll), Commit: t.before.Number + 1, At: t.now, Body: body}
	t.rank, t.touched = rank, true
	t.added[scroll]++
	t.cost += replayCost(entry)
	t.batch.Append(string(scroll), entry)
	if scroll == Identity {
		t.ledger.ciphers = nil
	}
	return t.fold(event)
}
