package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

// A Standing is a server's place among the nodes.
type Standing struct {
	// Writing says that this node is the writer. If not, Writer is the one that is, or nil.
	Writing bool
	Writer  *Holder
	// Current says that the node has lately had all of the stream.
	Current bool
	// Unfit says why the node would not take over, or is nil.
	Unfit error

	trouble error // why there is no writer
}

func (s Standing) refusal() error {
	switch {
	case s.Writer != nil:
		return unavailable("this node is a follower; do that on the writer, which is %s", s.Writer)
	case s.trouble != nil:
		return unavailable("no node is the writer now: %w", s.trouble)
	}
	return unavailable("no node is the writer now; try again in a few seconds")
}

// Standing returns where a node stands on which Serve was called.
func (n *Node) Standing() Standing {
	if n.writing() != nil {
		return Standing{Writing: true, Current: true}
	}
	return *n.standing.Load()
}

// Serve makes the node a server's, which others reach at url. From then on Lead never
// waits. Calling run follows the stream and takes over when it can, until ctx ends or
// the stream is broken. For each term it calls duties, which must return when its own
// context ends.
func (n *Node) Serve(url string) (run func(ctx context.Context, duties func(context.Context) error) error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.endTerm()
	n.self.URL, n.lease = url, nil
	n.standing.Store(&Standing{})
	return n.run
}

func (n *Node) run(ctx context.Context, duties func(context.Context) error) error {
	f := follower{node: n, notShort: time.Now()}
	for ctx.Err() == nil {
		if err := f.step(ctx); err != nil && ctx.Err() == nil {
			return err
		}
		t := n.writing()
		if t == nil {
			wait.For(ctx, poll)
			continue
		}
		n.log.Info("this node is the writer", "commit", n.copy.Log().Latest().Number)
		// The term outlasts ctx, for the requests that are under way.
		during, stop := context.WithCancel(ctx)
		context.AfterFunc(t.ctx, stop)
		err := duties(during)
		stop()
		if err != nil && !errors.Is(err, ErrUnavailable) {
			return err
		}
		if ctx.Err() == nil {
			t.end(err)
			n.log.Warn("this node is no longer the writer", "cause", context.Cause(t.ctx))
			f = follower{node: n, notShort: time.Now()}
		}
	}
	return nil
}

// A follower is a server between terms.
type follower struct {
	node     *Node
	current  time.Time // when it last had all of the stream
	notShort time.Time // when the stream last did not seem shorter than its copy
	keysAt   time.Time
	unfit    error
	said     string
}

func (f *follower) step(ctx context.Context) error {
	n := f.node
	n.mu.Lock()
	defer n.mu.Unlock()
	caughtUp := false
	started, err := n.step(ctx, follow, func() error {
		caughtUp = true
		return f.checkFit(0)
	})
	// A NATS server that is cut off goes on answering as the leader for up to 20 seconds.
	if !errors.Is(err, errShort) {
		f.notShort = time.Now()
	} else if time.Since(f.notShort) < 2*patience {
		err = unavailable("%s", err.Error())
	}
	if err != nil && !errors.Is(err, ErrUnavailable) {
		return err
	}
	if started {
		n.standing.Store(&Standing{})
		return nil
	}
	if err == nil || caughtUp {
		f.current = time.Now()
	}
	standing := Standing{Current: time.Since(f.current) < patience, Unfit: f.checkFit(leaseTime), trouble: err}
	if n.lease != nil {
		standing.Writer = n.lease.other()
	}
	if w := standing.Writer; w != nil && w.URL == n.self.URL && w.Host != n.self.Host {
		standing.Current, standing.trouble = false, fmt.Errorf("the writer on %q gives this node's own URL, %q; give each its address with --listen or --advertise", w.Host, w.URL)
	}
	n.standing.Store(&standing)
	f.report(standing)
	return nil
}

// checkFit returns why the node must not write, by a look at the keyring that is no
// older than age.
func (f *follower) checkFit(age time.Duration) error {
	if err := f.node.mayWrite(); err != nil {
		return err
	}
	if time.Since(f.keysAt) >= age {
		f.keysAt, f.unfit = time.Now(), nil
		if err := f.node.copy.CheckKeys(); err != nil {
			f.unfit = unavailable(`this node cannot take over: %w; give it the writer's with "daybook replica keys"`, err)
		}
	}
	return f.unfit
}

// report logs a standing that differs from the last.
func (f *follower) report(s Standing) {
	news := fmt.Sprint(s.Writer, s.trouble != nil, s.Unfit)
	if news == f.said {
		return
	}
	f.said = news
	log := f.node.log
	if s.Unfit != nil && !f.node.settings.FollowOnly {
		log.Warn(s.Unfit.Error())
	}
	if s.trouble != nil {
		log.Warn("no writer is in reach", "error", s.trouble)
	} else if s.Writer != nil {
		log.Info("following", "writer", s.Writer.URL, "host", s.Writer.Host, "commit", f.node.copy.Log().Latest().Number)
	}
}
