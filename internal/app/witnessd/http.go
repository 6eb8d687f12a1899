package witnessd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// ServeHTTP serves the calls in the package comment.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mux.ServeHTTP(w, r)
}

func (s *Server) serveAdd(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		refuse(http.StatusRequestEntityTooLarge, fmt.Sprintf("the request is over %d bytes", maxBody)).send(w)
		return
	} else if err != nil {
		refuse(http.StatusBadRequest, "the request was cut short").send(w)
		return
	}
	request, err := parseRequest(body)
	if err != nil {
		refuse(http.StatusBadRequest, err.Error()).send(w)
		return
	}
	s.add(request).send(w)
}

func (s *Server) serveLatest(w http.ResponseWriter, r *http.Request) {
	id, ok := parseLogID(r.PathValue("id"))
	if !ok {
		http.NotFound(w, r)
		return
	}
	s.exclusively(func() answer { return s.latest(id) }).send(w)
}

// An answer is a response held as a value, so that it is sent after the lock is
// released, and a slow client delays no other.
type answer struct {
	status      int
	contentType string // plain text, if empty
	body        []byte
}

func refuse(status int, why string) answer {
	return answer{status: status, body: []byte(why + "\n")}
}

// conflict tells a client the size to prove from.
func conflict(size int64) answer {
	return answer{status: http.StatusConflict, contentType: "text/x.tlog.size", body: fmt.Appendln(nil, size)}
}

func (a answer) send(w http.ResponseWriter) {
	w.Header().Set("Content-Type", cmp.Or(a.contentType, "text/plain; charset=utf-8"))
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(a.status)
	_, _ = w.Write(a.body) // a client that misses the answer asks again
}
