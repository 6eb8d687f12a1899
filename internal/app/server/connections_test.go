package server

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestSilentConnectionsMakeRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conns, release := make(chan net.Conn), make(chan struct{})
		srv := HTTPServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-release }), nil)
		srv.ConnState = newConnections(2).observe
		go func() { _ = srv.Serve(pipeListener{conns, sync.OnceFunc(func() { close(conns) })}) }()
		defer func() { OK(t, srv.Close()) }()
		dial := func() net.Conn {
			near, far := net.Pipe()
			conns <- far
			synctest.Wait()
			return near
		}
		ask := func(conn net.Conn) error {
			_, err := io.WriteString(conn, "GET / HTTP/1.1\r\nHost: ledger\r\n\r\n")
			synctest.Wait()
			return err
		}

		busy, silent := dial(), dial()
		OK(t, ask(busy))
		gateway := dial()
		Fails(t, ask(silent), "closed")
		OK(t, ask(gateway))
		Fails(t, ask(dial()), "closed") // both others have a request under way

		close(release)
		for _, conn := range []net.Conn{busy, gateway} {
			Equal(t, "the answer", Must(bufio.NewReader(conn).ReadString('\n'))(t), "HTTP/1.1 200 OK\r\n")
			synctest.Wait()
		}
		dial()
		Fails(t, ask(busy), "closed") // it has been idle the longest
	})
}
