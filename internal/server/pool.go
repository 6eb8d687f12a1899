package server

import "sync"

// A pool is a bounded amount of something, of which each token may hold a share. It
// never makes anyone wait: a queue would hold the very things that it rations.
type pool struct {
	size, share int

	mu     sync.Mutex
	used   int
	usedBy map[string]int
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
}
