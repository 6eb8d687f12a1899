package witnessd

import (
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"
)

// A Server is a running witness. It is an [http.Handler]; the [http.Server] that
// runs it should bound the time that a client may take.
type Server struct {
	// Warn, if it is set before serving, is told of each new refusal and of each
	// failure on the witness's side, whose cause clients are not shown. Calls do
	// not overlap, and must not use the Server.
	Warn func(error)

	store *store
	now   func() time.Time
	mux   *http.ServeMux
	lock  *flock.Flock

	mu     sync.Mutex // held from reading a state until its successor is durable
	closed bool
	synced map[logID]bool // the logs whose state is known to be durable
}

// Open opens the witness that [Init] made in dir, and keeps other servers out of
// it until Close. Cosignatures take their time from now.
func Open(dir string, now func() time.Time) (*Server, error) {
	store, err := openStore(dir)
	if err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(dir, "serve.lock"))
	if locked, err := lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("the witness in %s is already being served", dir)
	}
	s := &Server{store: store, now: now, mux: http.NewServeMux(), lock: lock, synced: map[logID]bool{}}
	s.mux.HandleFunc("POST /add-checkpoint", s.serveAdd)
	s.mux.HandleFunc("GET /{id}/checkpoint", s.serveLatest)
	return s, nil
}

// Key returns the verifier key by which policies name the witness.
func (s *Server) Key() string {
	return s.store.key.vkey
}

// Logs returns the trusted logs, by origin. One whose files are missing or
// damaged is left out and named in the error; the others are still returned.
func (s *Server) Logs() ([]Log, error) {
	return s.store.logs()
}

// Close waits for a write in progress and releases the folder. Later requests
// get 503.
func (s *Server) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	return s.lock.Unlock()
}

// add answers a well-formed add-checkpoint request.
func (s *Server) add(r *request) answer {
	id := idOf(r.origin)
	keys, err := s.store.keys(id)
	if err != nil && !errors.Is(err, errNeverTrusted) {
		return s.exclusively(func() answer { return s.fail(err) })
	}
	if len(keys) == 0 {
		return refuse(http.StatusNotFound, "this witness does not know the log")
	}
	signed, err := r.authenticate(keys)
	if err != nil {
		return refuse(http.StatusForbidden, err.Error())
	}
	if r.old > r.tree.N {
		return refuse(http.StatusBadRequest, "the old size is above the checkpoint's size")
	}
	return s.exclusively(func() answer { return s.advance(id, r, signed) })
}

// exclusively runs f while no other request, and no other server, can change a
// state.
func (s *Server) exclusively(f func() answer) answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return refuse(http.StatusServiceUnavailable, "the witness is shutting down")
	}
	return f()
}

// advance compares an authentic request with the log's state and, if it extends
// that, stores and cosigns it. It must run exclusively.
func (s *Server) advance(id logID, r *request, signed []byte) answer {
	stored, err := s.store.state(id)
	if err != nil {
		return s.fail(logError(r.origin, err))
	}
	if r.old != stored.tree.N {
		s.record(id, r, signed, stored)
		return conflict(stored.tree.N)
	}
	if !r.extends(stored.tree) {
		s.record(id, r, signed, stored)
		return refuse(http.StatusUnprocessableEntity, "the checkpoint does not extend the one that this witness cosigned")
	}
	cosignature, err := s.store.key.cosign(r.note.Text, s.now())
	if err != nil {
		return s.fail(err)
	}
	// No one sees the cosignature until it is durable. A crash before that forgets
	// a promise that was never made; one after it costs the log a retry.
	if err := s.save(id, slices.Concat(signed, cosignature)); err != nil {
		return s.fail(logError(r.origin, err))
	}
	return answer{status: http.StatusOK, body: cosignature}
}

// latest answers the monitoring call. It must run exclusively.
func (s *Server) latest(id logID) answer {
	if _, err := s.store.keys(id); errors.Is(err, errNeverTrusted) {
		return refuse(http.StatusNotFound, "this witness does not know the log")
	}
	stored, err := s.store.state(id)
	if err != nil {
		return s.fail(err)
	}
	if stored.cosigned == nil {
		return refuse(http.StatusNotFound, "this witness has cosigned nothing for the log")
	}
	// A failed write, or a process killed while writing, can leave a state that is
	// readable and yet would not outlast a power cut.
	if !s.synced[id] {
		if err := s.save(id, stored.cosigned); err != nil {
			return s.fail(err)
		}
	}
	return answer{status: http.StatusOK, body: stored.cosigned}
}

func (s *Server) save(id logID, cosigned []byte) error {
	err := s.store.setState(id, cosigned)
	s.synced[id] = err == nil
	return err
}

// record keeps a refused checkpoint if it conflicts with the stored one. A
// request that has only the old size wrong is how a client learns that size.
func (s *Server) record(id logID, r *request, signed []byte, stored state) {
	refusal := Refusal{
		Time: s.now().UTC().Truncate(time.Second),
		Size: uint64(r.tree.N), Checkpoint: string(signed),
		WitnessSize: uint64(stored.tree.N), Witnessed: string(stored.cosigned),
	}
	switch {
	case stored.tree.N == 0:
		return
	case r.tree.N < stored.tree.N:
		refusal.Kind = Rollback
	case r.tree.N == stored.tree.N && r.tree.Hash != stored.tree.Hash:
		refusal.Kind = Fork
	case r.tree.N > stored.tree.N && r.old == stored.tree.N:
		refusal.Kind = Inconsistent
	default:
		return
	}
	if isNew, err := s.store.keep(id, refusal); err != nil {
		s.warn(logError(r.origin, fmt.Errorf("refused %v, and could not keep the evidence: %w", refusal, err)))
	} else if isNew {
		s.warn(logError(r.origin, fmt.Errorf("refused %v", refusal)))
	}
}

// fail tells the operator what went wrong, and the client only that it did.
func (s *Server) fail(err error) answer {
	s.warn(err)
	return refuse(http.StatusInternalServerError, "the witness has a fault that its operator must mend")
}

func (s *Server) warn(err error) {
	if s.Warn != nil {
		s.Warn(err)
	}
}

func logError(origin string, err error) error {
	return fmt.Errorf("log %s: %w", origin, err)
}
