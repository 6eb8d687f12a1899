// Package witnesstest runs a real witness on loopback.
package witnesstest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/witnessd"
)

var started atomic.Int64

// A Witness cosigns with the present time, under a key of its own.
type Witness struct {
	Name string // in PolicyLine, for a group or quorum line to use; no two are alike
	Key  string // the verifier key
	URL  string

	tb   testing.TB
	dir  string
	down atomic.Bool
}

// New starts a Witness that trusts no log, and stops when the test ends.
func New(tb testing.TB) *Witness {
	tb.Helper()
	w := &Witness{Name: fmt.Sprintf("peer%d", started.Add(1)), tb: tb, dir: filepath.Join(tb.TempDir(), "witness")}
	var err error
	if w.Key, err = witnessd.Init(w.dir, "witness.test/"+w.Name); err != nil {
		tb.Fatal(err)
	}
	handler, err := witnessd.Open(w.dir, time.Now)
	if err != nil {
		tb.Fatal(err)
	}
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if w.down.Load() {
			http.Error(rw, "down", http.StatusServiceUnavailable)
			return
		}
		handler.ServeHTTP(rw, r)
	}))
	tb.Cleanup(func() {
		server.Close()
		if err := handler.Close(); err != nil {
			tb.Error(err)
		}
	})
	w.URL = server.URL
	return w
}

// Trust makes the witness cosign for the log with this verifier key.
func (w *Witness) Trust(logVKey string) {
	w.tb.Helper()
	if err := witnessd.Trust(w.dir, logVKey); err != nil {
		w.tb.Fatal(err)
	}
}

// PolicyLine returns "witness NAME KEY URL" and a line feed.
func (w *Witness) PolicyLine() string {
	return fmt.Sprintf("witness %s %s %s\n", w.Name, w.Key, w.URL)
}

// SetDown starts or ends an outage, during which every request gets HTTP 503.
func (w *Witness) SetDown(down bool) {
	w.down.Store(down)
}
