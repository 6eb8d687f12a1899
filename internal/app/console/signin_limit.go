package console

import (
	"container/list"
	"context"
	"io"
	"net/http"
	"sync"
	"time"
)

const (
	maxSignIns = 64
	signInTime = 10 * time.Second
)

// pendingSignIns are the sign-ins whose forms are still arriving. They need no token, and
// each keeps one of the server's connections busy. When there are too many the oldest is cut
// off, since refusing the newcomer would let anyone stop all sign-ins.
type pendingSignIns struct {
	mu      sync.Mutex
	waiting list.List // of context.CancelFunc, oldest first
}

// enter lets reading the visit's body be cut off, until leave is called.
func (l *pendingSignIns) enter(v *visit) (leave func()) {
	ctx, cut := context.WithTimeout(context.Background(), signInTime)
	v.r.Body = bodyUntil{v.r.Body, ctx}
	interrupted := make(chan struct{})
	spare := context.AfterFunc(ctx, func() {
		defer close(interrupted)
		_ = http.NewResponseController(v.w).SetReadDeadline(time.Now()) // the connection may be gone
	})

	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waiting.Len() == maxSignIns {
		l.waiting.Remove(l.waiting.Front()).(context.CancelFunc)()
	}
	place := l.waiting.PushBack(cut)
	return func() {
		if !spare() {
			<-interrupted // nothing may touch the writer once the handler has returned
		}
		cut()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.waiting.Remove(place)
	}
}

// bodyUntil starts no read once ctx has ended, as that would move the deadline on again.
type bodyUntil struct {
	io.ReadCloser
	ctx context.Context
}

func (b bodyUntil) Read(p []byte) (int, error) {
	if err := b.ctx.Err(); err != nil {
		return 0, err
	}
	return b.ReadCloser.Read(p)
}
