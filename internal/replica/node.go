package replica

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
)

// A Copy is a ledger on this machine, as scrolls.Replica gives it.
type Copy interface {
	Log() *eventlog.Log
	Apply(...eventlog.Transfer) error
	CheckKeys() error
}

// A Node joins a copy of a ledger to its site's stream, as the log's Mirror. Until
// Serve is called it suits a command, and takes the lease when it first has to write.
type Node struct {
	ctx      context.Context // lasts until Close
	cancel   context.CancelFunc
	settings Settings
	site     string
	copy     Copy
	log      *slog.Logger

	connecting sync.Mutex
	connected  *stream

	// mu is held while reading the stream or starting a term, and so while commits
	// are applied. Publish runs under the log's lock, and must never take it.
	mu     sync.Mutex
	self   Holder
	lease  *lease
	reader *reader

	term     atomic.Pointer[term]
	standing atomic.Pointer[Standing] // nil but in a server
}

// New returns a Node, which connects when it first needs to.
func New(site string, c Copy, settings Settings, log *slog.Logger) *Node {
	ctx, cancel := context.WithCancel(context.Background())
	host, _ := os.Hostname() // it is only shown
	return &Node{ctx: ctx, cancel: cancel, settings: settings, site: site, copy: c, log: log, self: Holder{ID: rand.Text(), Host: host}}
}

// Close gives up the lease, if the node has it, and disconnects.
func (n *Node) Close() {
	n.cancel()
	n.mu.Lock()
	defer n.mu.Unlock()
	n.endTerm()
	n.connecting.Lock()
	defer n.connecting.Unlock()
	if n.connected != nil {
		n.connected.js.Conn().Close()
	}
}

func (n *Node) stream() (*stream, error) {
	n.connecting.Lock()
	defer n.connecting.Unlock()
	if n.connected != nil && !n.connected.js.Conn().IsClosed() {
		return n.connected, nil
	}
	conn, err := n.settings.connect(n.site, n.log)
	if err != nil {
		return nil, err
	}
	s, err := newStream(conn, n.site)
	if err != nil {
		conn.Close()
		return nil, err
	}
	n.connected = s
	return s, nil
}

// CatchUp applies the commits that the stream has and the copy lacks.
func (n *Node) CatchUp(ctx context.Context) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.writing() != nil {
		return nil
	}
	return n.catchUp(ctx, !n.copy.Log().Mirrored())
}

// doubtTime is how long a stream must seem broken to be called so. Its leader's word
// can be a moment behind a replica's.
const doubtTime = 3 * time.Second

// catchUp is CatchUp under the lock. While a ledger is being attached, its stream may
// be short or missing.
func (n *Node) catchUp(ctx context.Context, attaching bool) error {
	var doubted time.Time
	for {
		err := n.read(ctx)
		switch {
		case attaching && (errors.Is(err, errBehind) || errors.Is(err, errNoStream)):
			return nil
		case err == nil && n.reader.ended && !attaching:
			return broken("the ledger left the stream after commit %d, and goes on alone on another node", n.reader.through)
		case err == nil && !n.reader.ended && !n.copy.Log().Mirrored():
			return n.copy.Log().SetMirrored(true) // the stream has all that this copy has
		case !errors.Is(err, ErrBroken):
			return err
		case doubted.IsZero():
			doubted = time.Now()
		}
		if n.reader = nil; time.Since(doubted) > doubtTime || !pause(ctx, poll) {
			return err
		}
	}
}

func (n *Node) read(ctx context.Context) error {
	s, err := n.stream()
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
			n.reader = nil
			return err
		}
	}
	return n.reader.catchUp(ctx)
}

// Check reads the whole stream, and compares each commit that the copy holds.
func (n *Node) Check(ctx context.Context) error {
	s, err := n.stream()
	if err != nil {
		return err
	}
	r, err := newReader(ctx, s, n.copy.Log(), 0, func(...eventlog.Transfer) error { return nil })
	if err != nil {
		return err
	}
	return persist(ctx, func() error { return r.catchUp(ctx) })
}

// Lead implements eventlog.Mirror.
func (n *Node) Lead() error {
	if n.writing() != nil {
		return nil
	}
	if standing := n.standing.Load(); standing != nil {
		return standing.refusal()
	}
	return n.lead(n.ctx, !n.copy.Log().Mirrored())
}

// Publish implements eventlog.Mirror. Any failure ends the term. The next starts by
// reading the stream, and so settles what became of the commit.
func (n *Node) Publish(commit eventlog.Transfer) error {
	t := n.writing()
	if t == nil {
		return unavailable("this node is no longer the writer; try again")
	}
	err := t.writer.publish(t.ctx, commit)
	if err == nil {
		return nil
	}
	t.end(err)
	return unavailable("the stream did not confirm a commit, which it may hold or not: %w", context.Cause(t.ctx))
}

// Attach moves the ledger onto its stream: it makes the stream if there is none, and
// sends the commits that it lacks. A stream with any other commit is refused.
func (n *Node) Attach(ctx context.Context) error { return n.lead(ctx, true) }

// Detach moves the ledger off its stream, with all that the stream holds. It ends the
// stream, so that no standby carries on beside it.
func (n *Node) Detach(ctx context.Context) error {
	if err := n.lead(ctx, false); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	defer n.endTerm()
	w := n.term.Load().writer
	// A crash after this leaves no copy that writes, until one is attached again.
	if err := w.send(ctx, w.stream.claim(), label{Ended: true}, nil); err != nil {
		return err
	}
	return n.copy.Log().SetMirrored(false)
}

// lead makes a command the writer. It waits out another command, or a lease that no one
// renews, but not a server.
func (n *Node) lead(ctx context.Context, attaching bool) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.writing() != nil {
		return nil
	}
	if _, err := n.stream(); err != nil {
		return err
	}
	for deadline := time.Now().Add(patience); ; {
		started, err := n.step(ctx, attaching, n.mayWrite)
		if started || err != nil && !errors.Is(err, ErrUnavailable) {
			return err
		}
		served := false
		if err == nil {
			err = Standing{Writer: n.lease.holder}.refusal()
			served = n.lease.renewals > 0 && n.lease.holder.URL != ""
		}
		if served || n.settings.FollowOnly || time.Now().After(deadline) || !pause(ctx, poll/2) {
			return err
		}
	}
}

func (n *Node) mayWrite() error {
	if n.settings.FollowOnly {
		return unavailable("this node only follows, since follow_only is set; do that on another")
	}
	return nil
}
