package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

// A purpose says what a node may make of a stream that is shorter than its copy.
type purpose int

const (
	// follow lets a copy that has never been on a stream start one, and no more.
	follow purpose = iota
	// mend is the operator's word that the stream is to get what it lacks.
	mend
)

// CatchUp applies the commits that the stream has and the copy lacks.
func (n *Node) CatchUp(ctx context.Context) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.writing() != nil {
		return nil
	}
	return n.sync(ctx, follow)
}

// sync reads the stream to its end, and judges whether the copy belongs on it. Without
// an error, n.reader is nil only if there is no stream yet.
func (n *Node) sync(ctx context.Context, why purpose) error {
	log := n.copy.Log()
	mayFill := func(err error) bool {
		switch {
		case errors.Is(err, errNoStream):
			return why == mend || !log.Mirrored()
		case errors.Is(err, errShort):
			return why == mend || !log.Mirrored() && (n.reader.through == 0 || n.reader.unfinished())
		}
		return false
	}
	var short bool
	err := n.doubt(ctx, func(doubting bool) error {
		err := n.read(ctx, doubting)
		if short = mayFill(err); short {
			return nil
		} else if err != nil {
			n.reader = nil
		}
		return err
	})
	switch {
	case errors.Is(err, ErrBroken) && !log.Mirrored():
		return notOurs(err)
	case err != nil:
		return err
	case n.reader != nil && n.reader.ended && (why != mend || log.Mirrored()):
		return errEnded(n.reader)
	case !short && !n.reader.ended && !log.Mirrored():
		return log.SetMirrored(true) // the stream has all that this copy has
	}
	return nil
}

// notOurs keeps a ledger that is not on a stream from calling that stream broken.
func notOurs(err error) error {
	if errors.Is(err, errShort) {
		return errors.New(`this ledger is not on its site's stream, and has commits that the stream lacks; ` +
			`if no other node is to go on, run "daybook replica attach", and else "daybook replica detach"`)
	}
	return fmt.Errorf(`%s; the stream may be another ledger's with the same site ID, so leave it, and run "daybook replica detach"`, err.Error())
}

func errEnded(r *reader) error {
	return fmt.Errorf(`the ledger left its stream after commit %d, and goes on alone on one node; `+
		`run "daybook replica attach" there, or if that node is lost, "daybook replica detach --abandon" here`, r.through)
}

// doubt repeats a try that finds the stream broken, until that has held for a while with
// no commit gained. The leader's word can be a moment behind a replica's, and one server's
// copy can be damaged while the others' are sound.
func (n *Node) doubt(ctx context.Context, try func(doubting bool) error) error {
	const doubtTime = 3 * time.Second
	var since time.Time
	for {
		before := n.copy.Log().Latest().Number
		err := try(!since.IsZero())
		if !errors.Is(err, ErrBroken) {
			return err
		}
		if since.IsZero() || n.copy.Log().Latest().Number > before {
			since = time.Now()
		}
		if time.Since(since) > doubtTime || !wait.For(ctx, poll/2) {
			return err
		}
	}
}

func (n *Node) read(ctx context.Context, anyReplica bool) error {
	s, err := n.connect()
	if err != nil {
		return err
	}
	log := n.copy.Log()
	// This also waits for a commit that the last term had under way.
	if err := log.Err(); err != nil {
		return err
	}
	if n.reader == nil || n.reader.stream != s {
		if n.reader, err = newReader(ctx, s, log, log.Latest().Number, n.copy.Apply); err != nil {
			return err
		}
	}
	n.reader.anyReplica = anyReplica
	if err = n.reader.catchUp(ctx); errors.Is(err, errNoStream) {
		n.reader = nil
	}
	return err
}

// Check reads the whole stream, and compares each commit that the copy holds.
func (n *Node) Check(ctx context.Context) error {
	s, err := n.connect()
	if err != nil {
		return err
	}
	// Later commits are read, and left for CatchUp.
	log, from := n.copy.Log(), uint64(0)
	return n.doubt(ctx, func(doubting bool) error {
		return persist(ctx, func() error {
			r, err := newReader(ctx, s, log, from, func(...eventlog.Transfer) error { return nil })
			if err != nil {
				return err
			}
			r.anyReplica = doubting
			if err = r.catchUp(ctx); err == nil && r.ended {
				err = errEnded(r)
			}
			from = r.vetted
			return err
		})
	})
}
