package server

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
)

// connections keeps the number of a server's connections within a limit. Past it,
// the one that has waited longest for a request is closed. Refusing the newcomer
// instead would let anyone shut the gateways out, by connecting and saying nothing.
type connections struct {
	limit int

	mu      sync.Mutex
	open    map[net.Conn]*list.Element // its place in waiting, or nil during a request
	waiting list.List                  // oldest first
}

func newConnections(limit int) *connections {
	return &connections{limit: limit, open: make(map[net.Conn]*list.Element)}
}

// observe is an http.Server's ConnState.
func (cs *connections) observe(conn net.Conn, state http.ConnState) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if known := cs.forget(conn); !known && state != http.StateNew {
		return // it was closed here
	}
	switch state {
	case http.StateNew, http.StateIdle:
		cs.open[conn] = cs.waiting.PushBack(conn)
	case http.StateActive:
		cs.open[conn] = nil
	case http.StateHijacked, http.StateClosed:
	}
	if len(cs.open) > cs.limit {
		oldest, _ := cs.waiting.Front().Value.(net.Conn) // the newcomer, if all others are busy
		cs.forget(oldest)
		if secure, ok := oldest.(*tls.Conn); ok {
			oldest = secure.NetConn() // closing TLS writes, and so may wait
		}
		_ = oldest.Close() // it may have closed itself
	}
}

func (cs *connections) forget(conn net.Conn) (known bool) {
	place, known := cs.open[conn]
	if place != nil {
		cs.waiting.Remove(place)
	}
	delete(cs.open, conn)
	return known
}
