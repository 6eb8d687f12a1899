package service

import (
	"context"
	"net"
	"net/http"
	"sync"
)

// requests are the handlers under way. The ledger must outlast them all, and a
// server that gives up on its shutdown does not wait for them.
type requests struct {
	mu     sync.RWMutex // each handler holds it for reading
	ended  bool
	cancel context.CancelFunc
}

func track(web *http.Server) *requests {
	base, cancel := context.WithCancel(context.Background())
	r, handler := &requests{cancel: cancel}, web.Handler
	web.BaseContext = func(net.Listener) context.Context { return base }
	web.Handler = http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r.mu.RLock()
		defer r.mu.RUnlock()
		if r.ended {
			panic(http.ErrAbortHandler) // its connection is closed already
		}
		handler.ServeHTTP(w, req)
	})
	return r
}

// drain stops the server, cuts off what outlasts drainLimit, and returns once no
// handler runs.
func (r *requests) drain(ctx context.Context, web *http.Server) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainLimit)
	defer cancel()
	if web.Shutdown(ctx) != nil {
		_ = web.Close() // it fails only for listeners, which Shutdown has closed
	}
	r.cancel()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended = true
}
