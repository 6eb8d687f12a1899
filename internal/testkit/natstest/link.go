package natstest

import (
	"context"
	"io"
	"net"
	"sync"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A Link is a way to a server that can be cut. As on a real network, no one is told,
// and what was sent meanwhile arrives late.
type Link struct {
	URL string
	// Requests and Answers are the two directions.
	Requests, Answers Valve
}

// A Valve holds bytes back while it is shut.
type Valve struct {
	mu   sync.Mutex
	shut chan struct{} // nil while it is open
}

// Shut stops the flow.
func (v *Valve) Shut() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.shut == nil {
		v.shut = make(chan struct{})
	}
}

// Open lets it go on.
func (v *Valve) Open() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.shut != nil {
		close(v.shut)
		v.shut = nil
	}
}

type valved struct {
	*Valve
	to io.Writer
}

func (v valved) Write(p []byte) (int, error) {
	v.mu.Lock()
	shut := v.shut
	v.mu.Unlock()
	if shut != nil {
		<-shut
	}
	return v.to.Write(p)
}

// NewLink returns a link to a server's address.
func NewLink(tb testing.TB, address string) *Link {
	listener := testenv.Must(new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0"))(tb)
	l := &Link{URL: "nats://" + listener.Addr().String()}
	tb.Cleanup(func() {
		l.Requests.Open()
		l.Answers.Open()
		testenv.OK(tb, listener.Close())
	})
	pipe := func(v *Valve, to, from net.Conn) {
		_, _ = io.Copy(valved{v, to}, from) // either end may go away
		_ = to.Close()
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := new(net.Dialer).DialContext(context.Background(), "tcp", address)
			if err != nil {
				_ = client.Close()
				continue
			}
			go pipe(&l.Requests, server, client)
			go pipe(&l.Answers, client, server)
		}
	}()
	return l
}
