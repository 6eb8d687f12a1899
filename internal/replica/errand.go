package replica

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// errandTime allows for a writer that waits for a timestamp.
const errandTime = 2 * time.Minute

// Ask has the writer's server run an errand, and returns its answer.
func (n *Node) Ask(ctx context.Context, errand []byte) ([]byte, error) {
	s, err := n.stream()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, errandTime)
	defer cancel()
	answer, err := s.js.Conn().RequestWithContext(ctx, s.writer(), errand)
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, unavailable("no server is the writer now, so nothing can get a receipt; try again in a few seconds")
	} else if err != nil {
		return nil, unavailable("asking the writer for a receipt: %w; try again", err)
	}
	return answer.Data, nil
}

// Answer runs followers' errands until ctx ends. It is one of a writer's duties.
func (n *Node) Answer(ctx context.Context, run func(ctx context.Context, errand []byte) []byte) error {
	const atOnce, waiting = 4, 256
	s, err := n.stream()
	if err != nil {
		return err
	}
	errands := make(chan *nats.Msg, waiting)
	// As a queue, so that an errand is run once though a deposed writer still listens.
	sub, err := s.js.Conn().ChanQueueSubscribe(s.writer(), "writer", errands)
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
				case m := <-errands:
					_ = m.Respond(run(ctx, m.Data)) // the follower reports an answer that never comes
				}
			}
		})
	}
	runners.Wait()
	return nil
}
