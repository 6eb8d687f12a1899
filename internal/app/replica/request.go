package replica

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

// requestTime allows for a writer that waits for a timestamp.
const requestTime = 2 * time.Minute

// Ask has the writer's server run a request, and returns its answer.
func (n *Node) Ask(ctx context.Context, request []byte) ([]byte, error) {
	s, err := n.connect()
	if err != nil {
		return nil, err
	}
	lease, err := openLease(ctx, s, Holder{})
	if err == nil {
		err = persist(ctx, func() error { return lease.look(ctx) })
	}
	if err != nil {
		return nil, err
	}
	writer := lease.other()
	if writer == nil {
		return nil, errNoServer
	}
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	go func() { // a writer that has died never says so
		for wait.For(ctx, poll) {
			if lease.look(ctx) == nil && (lease.other() == nil || lease.holder.ID != writer.ID) {
				cancel()
			}
		}
	}()
	answer, err := s.js.Conn().RequestWithContext(ctx, s.requests(*writer), request)
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, errNoServer
	} else if err != nil {
		return nil, unavailable("the writer, %s, did not answer, so there may be a receipt or not; try again", writer)
	}
	return answer.Data, nil
}

var errNoServer = unavailable("no server is the writer now, so nothing can get a receipt; try again in a few seconds")

// Answer runs followers' requests until ctx ends. It is one of a writer's duties.
func (n *Node) Answer(ctx context.Context, run func(ctx context.Context, request []byte) []byte) error {
	const atOnce, waiting = 4, 256
	s, err := n.connect()
	if err != nil {
		return err
	}
	requests := make(chan *nats.Msg, waiting)
	sub, err := s.js.Conn().ChanSubscribe(s.requests(n.self), requests)
	if err != nil {
		return unavailable("listening for followers: %w", err)
	}
	defer func() { _ = sub.Unsubscribe() }() // it fails only once the connection is gone
	var runners sync.WaitGroup
	for range atOnce {
		runners.Go(func() {
			for {
				select {
				case <-ctx.Done():
					return
				case m := <-requests:
					_ = m.Respond(run(ctx, m.Data)) // the follower reports an answer that never comes
				}
			}
		})
	}
	runners.Wait()
	return nil
}
