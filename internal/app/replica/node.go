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
	"github.com/daybook-ledger/daybook/internal/sys/wait"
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

func (n *Node) connect() (*stream, error) {
	n.connecting.Lock()
	defer n.connecting.Unlock()
	if n.connected != nil && !n.connected.js.Conn().IsClosed() {
		return n.connected, nil
	}
	conn, err := n.settings.dial(n.site, n.log)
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

// Lead implements eventlog.Mirror.
func (n *Node) Lead() error {
	if n.writing() != nil {
		return nil
	}
	if standing := n.standing.Load(); standing != nil {
		return standing.refusal()
	}
	return n.lead(n.ctx, follow)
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
		n.warnOfMissedErasure(t, commit)
		return nil
	}
	t.end(err)
	return unavailable("the stream did not confirm a commit, which it may hold or not: %w", context.Cause(t.ctx))
}

// warnOfMissedErasure names a server that is down. If it is far behind when it comes
// back, it drops the erased messages without writing over them.
func (n *Node) warnOfMissedErasure(t *term, commit eventlog.Transfer) {
	if header, err := commit.Header(); err != nil || len(header.Erased()) == 0 {
		return
	}
	if end, err := t.writer.stream.end(t.ctx); err == nil {
		for _, peer := range end.info.Cluster.Replicas {
			if peer.Offline || peer.Active > leaseTime {
				n.log.Warn("a NATS server has missed an erasure, and may keep the bytes; empty its store before it comes back", "server", peer.Name)
			}
		}
	}
}

// Attach moves the ledger onto its stream: it makes the stream if there is none, and
// sends the commits that it lacks. A stream with any other commit is refused.
func (n *Node) Attach(ctx context.Context) error { return n.lead(ctx, mend) }

// Detach moves the ledger off its stream, with all that the stream holds. It ends the
// stream, so that no standby carries on beside it.
func (n *Node) Detach(ctx context.Context) error {
	if err := n.lead(ctx, follow); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	defer n.endTerm()
	w := n.term.Load().writer
	// A crash after this leaves no copy that writes, until one abandons the stream.
	if err := w.send(ctx, w.stream.claim(), label{Ended: true}, nil); err != nil {
		return err
	}
	return n.copy.Log().SetMirrored(false)
}

// lead makes a command the writer. It waits out another command, or a lease that no one
// renews, but not a server.
func (n *Node) lead(ctx context.Context, why purpose) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.writing() != nil {
		return nil
	}
	if err := n.mayWrite(); err != nil {
		return err
	}
	if _, err := n.connect(); err != nil {
		return err
	}
	for deadline := time.Now().Add(patience); ; {
		started, err := n.step(ctx, why, func() error { return nil })
		if started || err != nil && !errors.Is(err, ErrUnavailable) {
			return err
		}
		served := false
		if err == nil {
			err = Standing{Writer: n.lease.holder}.refusal()
			served = n.lease.renewals > 0 && n.lease.holder.URL != ""
		}
		if served || time.Now().After(deadline) || !wait.For(ctx, poll/2) {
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
