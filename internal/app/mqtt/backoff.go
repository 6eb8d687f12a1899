package mqtt

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstPause = 250 * time.Millisecond
	maxPause   = 30 * time.Second
)

// A backoff gives the pauses between tries. Its zero value starts with the shortest.
type backoff struct{ ceiling time.Duration }

// next doubles the ceiling and picks a pause in its upper half, so that clients which
// failed together do not return together.
func (b *backoff) next() time.Duration {
	b.ceiling = min(max(2*b.ceiling, firstPause), maxPause)
	return (b.ceiling - rand.N(b.ceiling/2)).Round(time.Millisecond)
}

func sleep(ctx context.Context, pause time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
}
