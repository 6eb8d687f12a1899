package otstest

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
)

// A Fault is a way for a server to misbehave.
type Fault int

// The faults.
const (
	Healthy     Fault = iota
	NotFound          // 404
	Unavailable       // 503
	Hang              // no reply until the client gives up
	Oversize          // 200, with two megabytes
	Junk              // 200, with a web page

	// WrongData makes a calendar complete a proof with the path of another digest,
	// and a header source send the header of another block.
	WrongData
)

// A front stands before a server's handlers, to count requests and spoil them.
type front struct {
	mu       sync.Mutex
	fault    Fault
	redirect string
	requests int
}

// SetFault makes every later request meet f, until it is set to Healthy.
func (s *front) SetFault(f Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = f
}

// RedirectTo sends every later request on to its path below base, until base is
// set to "".
func (s *front) RedirectTo(base string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.redirect = base
}

// Requests returns the number of requests received so far.
func (s *front) Requests() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

func (s *front) lying() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.fault == WrongData
}

// listen serves next on a loopback port until the test ends, and returns its URL.
func (s *front) listen(tb testing.TB, next http.Handler) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.requests++
		fault, redirect := s.fault, s.redirect
		s.mu.Unlock()

		switch {
		case redirect != "":
			http.Redirect(w, r, redirect+r.URL.Path, http.StatusTemporaryRedirect)
		case fault == NotFound:
			http.Error(w, "Not found", http.StatusNotFound)
		case fault == Unavailable:
			http.Error(w, "Try later", http.StatusServiceUnavailable)
		case fault == Hang:
			// The server notices a client leave only once the body is read.
			_, _ = io.Copy(io.Discard, r.Body)
			select {
			case <-r.Context().Done():
			case <-tb.Context().Done():
			}
		case fault == Oversize:
			_, _ = w.Write(bytes.Repeat([]byte{opSHA256}, 2<<20))
		case fault == Junk:
			_, _ = io.WriteString(w, "<html>Sign in to use this network</html>")
		default:
			next.ServeHTTP(w, r)
		}
	}))
	tb.Cleanup(server.Close)
	return server.URL
}
