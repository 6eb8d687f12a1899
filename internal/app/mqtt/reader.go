package mqtt

import (
	"net"
	"sync"
	"time"
)

// A watchedReader fails when the broker stays silent. Only time spent in Read counts,
// so neither a slow ledger nor a long message on a slow link looks like a dead broker.
type watchedReader struct {
	socket  net.Conn
	silence time.Duration // the longest that one Read may wait

	mu     sync.Mutex
	ending bool
	left   time.Duration // once ending, the longest that all further Reads may take together
}

func (r *watchedReader) Read(p []byte) (int, error) {
	start := time.Now()
	r.mu.Lock()
	ending, limit := r.ending, r.silence
	if ending {
		limit = r.left
	}
	err := r.socket.SetReadDeadline(start.Add(limit))
	r.mu.Unlock()
	if err != nil {
		return 0, err
	}
	n, err := r.socket.Read(p)
	if ending {
		r.mu.Lock()
		// Each Read costs something, or a broker that never pauses could hold us for long.
		r.left -= max(time.Since(start), time.Millisecond)
		r.mu.Unlock()
	}
	return n, err
}

// endWithin limits the Read that is under way, and those to come.
func (r *watchedReader) endWithin(limit time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ending, r.left = true, limit
	_ = r.socket.SetReadDeadline(time.Now().Add(limit)) // it fails only on a closed socket
}
