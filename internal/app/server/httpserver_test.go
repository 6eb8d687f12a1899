package server

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A pipeListener yields one connection. With synctest's clock, it lets the real time
// limits be tested exactly and at once.
type pipeListener struct {
	conns chan net.Conn
	close func()
}

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error { l.close(); return nil }
func (pipeListener) Addr() net.Addr { return &net.UnixAddr{Name: "pipe"} }

// A wire is a client's end of a connection to an HTTPServer.
type wire struct {
	net.Conn
	answers *bufio.Reader
}

func connect(t *testing.T, h http.HandlerFunc) wire {
	near, far := net.Pipe()
	conns := make(chan net.Conn, 1)
	conns <- far
	srv := HTTPServer(h, nil)
	go func() { _ = srv.Serve(pipeListener{conns, sync.OnceFunc(func() { close(conns) })}) }()
	t.Cleanup(func() {
		_, _ = near.Close(), srv.Close()
		time.Sleep(time.Second) // net/http lingers after some refusals
	})
	return wire{near, bufio.NewReader(near)}
}

// send sends parts with a pause between them. A server that has given up takes no more.
func (w wire) send(pause time.Duration, parts ...string) {
	for i, part := range parts {
		if i > 0 {
			time.Sleep(pause)
		}
		if _, err := io.WriteString(w, part); err != nil {
			return
		}
	}
}

// exchange sends as send does, and returns the answer's status, or 0 if there is none.
func (w wire) exchange(pause time.Duration, parts ...string) int {
	var sending sync.WaitGroup
	defer sending.Wait()
	sending.Go(func() { w.send(pause, parts...) })
	r, err := http.ReadResponse(w.answers, nil)
	if err != nil {
		return 0
	}
	_, _ = io.Copy(io.Discard, r.Body)
	_ = r.Body.Close()
	return r.StatusCode
}

const plainGet = "GET / HTTP/1.1\r\nHost: x\r\n\r\n"

func postOf(size int) string {
	return fmt.Sprintf("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\n", size)
}

// readWhole reads a body as the API does.
func readWhole(w http.ResponseWriter, r *http.Request) {
	c := &call{ResponseWriter: w, request: r}
	if _, err := readBody(c, maxBodySize, newPool(maxBodySize, maxBodySize).lease("")); err != nil {
		c.sendProblem(new(server).problemOf(err))
	}
}

// aroundLimit tries a time just under a limit, which must work, and one just over.
func aroundLimit(t *testing.T, limit time.Duration, works func(*testing.T, time.Duration) bool) {
	t.Helper()
	const margin = 100 * time.Millisecond
	for _, d := range []time.Duration{limit - margin, limit + margin} {
		synctest.Test(t, func(t *testing.T) { Equal(t, "whether it works at "+d.String(), works(t, d), d < limit) })
	}
}

func TestTimeForAHeader(t *testing.T) {
	aroundLimit(t, headerTime, func(t *testing.T, d time.Duration) bool {
		return connect(t, readWhole).exchange(d, "GET / HTTP/1.1\r\n", "Host: x\r\n\r\n") == http.StatusOK
	})
}

func TestTimeBetweenRequests(t *testing.T) {
	aroundLimit(t, idleTime, func(t *testing.T, d time.Duration) bool {
		w := connect(t, readWhole)
		Equal(t, "the first status", w.exchange(0, plainGet), http.StatusOK)
		time.Sleep(d)
		return w.exchange(0, plainGet) == http.StatusOK
	})
}

func TestTimeOfSilenceInABody(t *testing.T) {
	aroundLimit(t, silenceTime, func(t *testing.T, d time.Duration) bool {
		return connect(t, readWhole).exchange(d, postOf(2)+"a", "b") != http.StatusRequestTimeout
	})
}

func TestTimeForAWholeBody(t *testing.T) {
	aroundLimit(t, bodyTime, func(t *testing.T, d time.Duration) bool {
		const size = 20
		parts := append([]string{postOf(size)}, strings.Split(strings.Repeat("a", size), "")...)
		return connect(t, readWhole).exchange(d/size, parts...) != http.StatusRequestTimeout
	})
}

func TestABodyThatNeverComesDelaysARefusalOnlySoLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		Equal(t, "the status", connect(t, http.NotFound).exchange(0, postOf(10)), http.StatusNotFound)
	})
}

func TestTimeForWork(t *testing.T) {
	aroundLimit(t, workTime, func(t *testing.T, d time.Duration) bool {
		var stopped error
		status := connect(t, func(w http.ResponseWriter, r *http.Request) {
			readWhole(w, r)
			time.Sleep(d)
			stopped = context.Cause(r.Context())
		}).exchange(0, postOf(1)+"a")
		Equal(t, "the status", status, http.StatusOK)
		return stopped == nil
	})
}

func TestADownloadIsLimitedInPaceAndNotInLength(t *testing.T) {
	aroundLimit(t, writeTime, func(t *testing.T, d time.Duration) bool {
		const chunks = 2 * int(workTime/writeTime)
		sent := make(chan error, 1)
		w := connect(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", fmt.Sprint(chunks*writeChunk))
			_, err := w.Write(make([]byte, chunks*writeChunk))
			sent <- err
		})
		w.send(0, plainGet)
		r, err := http.ReadResponse(w.answers, nil)
		OK(t, err)
		defer func() { _ = r.Body.Close() }()
		for err == nil {
			time.Sleep(d)
			_, err = io.CopyN(io.Discard, r.Body, writeChunk)
		}
		return !os.IsTimeout(<-sent)
	})
}

func TestTheSizeOfHeaders(t *testing.T) {
	for size, want := range map[int]int{maxHeaderSize: http.StatusOK, maxHeaderSize + 1: http.StatusRequestHeaderFieldsTooLarge} {
		synctest.Test(t, func(t *testing.T) {
			const start, end = "GET / HTTP/1.1\r\nHost: x\r\nPad: ", "\r\n\r\n"
			Equal(t, "the status", connect(t, readWhole).exchange(0, start+strings.Repeat("a", size-len(start+end))+end), want)
		})
	}
}

func TestAConnectionThatEndsInsideABodyCommitsNothing(t *testing.T) {
	f := newFixture(t)
	srv := httptest.NewUnstartedServer(nil)
	srv.Config = HTTPServer(f, nil)
	srv.Start()
	defer srv.Close()
	conn := Must(new(net.Dialer).DialTCP(t.Context(), "tcp", netip.AddrPort{}, netip.MustParseAddrPort(srv.Listener.Addr().String())))(t)
	defer func() { _ = conn.Close() }()
	frames := sitetest.Frames(steady, 1, 2)
	fmt.Fprintf(conn, "POST /v1/frames HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", f.admin.secret, len(frames)+1, frames)
	OK(t, conn.CloseWrite())
	Equal(t, "the status", wire{conn, bufio.NewReader(conn)}.exchange(0), http.StatusBadRequest)
	Equal(t, "accepted", f.accepted(), 0)
}

func TestADownloadOverHTTP2(t *testing.T) {
	f := stocked(t)
	srv := httptest.NewUnstartedServer(nil)
	srv.Config, srv.EnableHTTP2 = HTTPServer(f, nil), true
	srv.StartTLS()
	defer srv.Close()
	request := f.admin.request(http.MethodPost, srv.URL+"/v1/documents/download", strings.NewReader(`{"doc_id":"manual"}`))
	request.RequestURI = ""
	r, err := srv.Client().Do(request)
	OK(t, err)
	defer func() { _ = r.Body.Close() }()
	Equal(t, "the protocol", r.ProtoMajor, 2)
	Equal(t, "the content", string(Must(io.ReadAll(r.Body))(t)), plaintext)
}
