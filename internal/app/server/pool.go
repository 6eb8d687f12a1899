package server

import (
	"context"
	"sync"
)

// A pool is a bounded amount of something, of which each token may hold a share.
type pool struct {
	size, share int

	mu     sync.Mutex
	used   int
	usedBy map[string]int
	freed  chan struct{} // if not nil, the next release closes it
}

func newPool(size, share int) *pool {
	return &pool{size: size, share: share, usedBy: make(map[string]int)}
}

// A lease is what one request holds of a pool.
type lease struct {
	pool  *pool
	token string
	held  int
}

func (p *pool) lease(token string) *lease { return &lease{pool: p, token: token} }

var errOverloaded = refuse(overloaded, "the server has too much work in flight, and did none of this; wait, and send it again")

// take adds n to the lease, or returns errOverloaded.
func (l *lease) take(n int) error {
	p := l.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.used+n > p.size || p.usedBy[l.token]+n > p.share {
		return errOverloaded
	}
	p.used += n
	p.usedBy[l.token] += n
	l.held += n
	return nil
}

// await is take that waits for room until ctx ends.
func (l *lease) await(ctx context.Context, n int) error {
	for {
		freed := l.pool.nextRelease() // first, so that none is missed
		if l.take(n) == nil {
			return nil
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return errOverloaded
		}
	}
}

func (p *pool) nextRelease() <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.freed == nil {
		p.freed = make(chan struct{})
	}
	return p.freed
}

// release gives back all that is held. It may be called again.
func (l *lease) release() {
	p := l.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.used -= l.held
	if p.usedBy[l.token] -= l.held; p.usedBy[l.token] == 0 {
		delete(p.usedBy, l.token)
	}
	l.held = 0
	if p.freed != nil {
		close(p.freed)
		p.freed = nil
	}
}
