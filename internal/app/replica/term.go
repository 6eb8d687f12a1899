package replica

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

// A term is a node's time as the writer.
type term struct {
	ctx    context.Context
	end    context.CancelCauseFunc
	writer *writer
	upkeep sync.WaitGroup
}

// writing returns the node's term, unless it has none or that has ended.
func (n *Node) writing() *term {
	if t := n.term.Load(); t != nil && t.ctx.Err() == nil {
		return t
	}
	return nil
}

// step catches up, and starts a term if the lease is free and fit returns nil. If it
// neither starts one nor fails, another process has the lease.
func (n *Node) step(ctx context.Context, why purpose, fit func() error) (started bool, err error) {
	n.endTerm()
	// The lease is watched even while the stream is silent, so that an election and a
	// lease run out together.
	leaseErr := n.lookAtLease(ctx)
	if err := cmp.Or(n.sync(ctx, why), leaseErr); err != nil || n.lease.other() != nil {
		return false, err
	}
	if err := fit(); err != nil {
		return false, err
	}
	if r := n.reader; r != nil && r.claimed > n.copy.Log().Latest().Number {
		return false, errUnfinished(&r.fold)
	}
	err = n.startTerm(ctx, why)
	if errors.Is(err, errLeaseLost) || errors.Is(err, errFenced) {
		err = unavailable("this node did not become the writer: %w; try again", err)
	}
	return err == nil, err
}

func (n *Node) lookAtLease(ctx context.Context) error {
	s, err := n.connect()
	if err == nil && n.lease == nil {
		n.lease, err = openLease(ctx, s, n.self)
	}
	if err != nil {
		return err
	}
	if err = n.lease.look(ctx); err != nil && !errors.Is(err, context.DeadlineExceeded) {
		// The connection or the bucket may be gone.
		if fresh, err := openLease(ctx, s, n.self); err == nil {
			n.lease.bucket = fresh.bucket
		}
	}
	return err
}

func (n *Node) startTerm(ctx context.Context, why purpose) (err error) {
	lease := n.lease
	if err := lease.take(ctx); err != nil {
		return err
	}
	t := &term{}
	t.ctx, t.end = context.WithCancelCause(n.ctx)
	t.upkeep.Go(func() {
		t.end(lease.keep(t.ctx))
		lease.release(t.ctx)
	})
	defer context.AfterFunc(ctx, func() { t.end(nil) })()
	if t.writer, err = n.takeOver(t.ctx, why); err != nil {
		t.end(err)
		t.upkeep.Wait()
		return context.Cause(t.ctx)
	}
	t.upkeep.Go(func() {
		for wait.For(t.ctx, leaseTime) {
			if err := t.writer.checkStream(t.ctx); err != nil {
				t.end(err)
			}
		}
	})
	n.term.Store(t)
	return nil
}

// takeOver is called with the lease in hand.
func (n *Node) takeOver(ctx context.Context, why purpose) (*writer, error) {
	if n.reader == nil { // sync has found no stream, and lets this copy start one
		s, err := n.connect()
		if err == nil {
			err = s.create(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
	// A new reader compares the copy's last commit again, and sees all of the tail.
	n.reader = nil
	defer func() { n.reader = nil }()
	if err := n.sync(ctx, why); err != nil {
		return nil, err
	}
	log, r := n.copy.Log(), n.reader
	if r == nil || r.claimed > log.Latest().Number {
		return nil, unavailable("the stream is not ready; try again")
	}
	w, err := newWriter(ctx, r)
	if err == nil {
		// A crash here leaves a part of the ledger on the stream, for this to go on from.
		err = w.backfill(ctx, log, r.through)
	}
	if err == nil && !log.Mirrored() {
		err = log.SetMirrored(true)
	}
	return w, err
}

// endTerm ends the node's term, if it has one, and waits until the lease is let go.
func (n *Node) endTerm() {
	if t := n.term.Swap(nil); t != nil {
		t.end(nil)
		t.upkeep.Wait()
	}
}
