package witnessd

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// The keys of the recorded exchange, whose seeds are all 0x01 and all 0x02.
const (
	origin      = "log.example/demo"
	logVKey     = "log.example/demo+db07a3b9+AYqI4910CfGV/VLbLTy6XXLKZwm/HZQSG/N0iAG0D29c"
	witnessVKey = "witness.example/one+5aa9b808+BIE5dw6ofRdfVqNUZsNMfszLjYqRtO43ol32D1uPybOU"
)

var (
	honest = newSite(origin, 1, 100)
	forked = newSite(origin, 1, 2) // the same key, and the same first two leaves
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func generateKey(name string, seedByte byte) (skey, vkey string) {
	skey, vkey, err := note.GenerateKey(bytes.NewReader(bytes.Repeat([]byte{seedByte}, 32)), name)
	if err != nil {
		panic(err)
	}
	return skey, vkey
}

// A site is a log of 100 leaves that signs any of its sizes.
type site struct {
	vkey   string
	signer note.Signer
	hashes []tlog.Hash
}

// newSite returns a site whose leaves are rewritten from the given index on.
func newSite(origin string, seedByte byte, rewritten int64) *site {
	skey, vkey := generateKey(origin, seedByte)
	s := &site{vkey: vkey, signer: must(note.NewSigner(skey))}
	for i := range int64(100) {
		leaf := fmt.Appendf(nil, "entry %d", i)
		if i >= rewritten {
			leaf = fmt.Appendf(leaf, ", rewritten from %d", rewritten)
		}
		s.hashes = append(s.hashes, must(tlog.StoredHashes(i, leaf, s))...)
	}
	return s
}

func (s *site) ReadHashes(indexes []int64) (hashes []tlog.Hash, err error) {
	for _, index := range indexes {
		hashes = append(hashes, s.hashes[index])
	}
	return hashes, nil
}

func (s *site) sign(text string) string {
	return string(must(note.Sign(&note.Note{Text: text}, s.signer)))
}

func (s *site) text(size int64) string {
	return fmt.Sprintf("%s\n%d\n%s\n", s.signer.Name(), size, must(tlog.TreeHash(size, s)))
}

func (s *site) checkpoint(size int64) string { return s.sign(s.text(size)) }

func (s *site) request(old, size int64) string {
	var body strings.Builder
	fmt.Fprintln(&body, "old", old)
	if 0 < old && old <= size {
		for _, hash := range must(tlog.ProveTree(size, old, s)) {
			fmt.Fprintln(&body, hash)
		}
	}
	return body.String() + "\n" + s.checkpoint(size)
}

// A fixture is a server with the recorded exchange's key, which trusts its log.
type fixture struct {
	*Server
	tb       testing.TB
	dir      string
	seconds  int64
	warnings []error
}

func newFixture(tb testing.TB) *fixture {
	f := &fixture{tb: tb, dir: filepath.Join(tb.TempDir(), "witness"), seconds: 1700000000}
	must(Init(f.dir, "replaced"))
	skey, _ := generateKey("witness.example/one", 2)
	check(tb, os.WriteFile(filepath.Join(f.dir, keyFile), []byte(skey), 0o600))
	check(tb, Trust(f.dir, logVKey))
	f.restart()
	tb.Cleanup(func() { check(tb, f.Close()) })
	return f
}

func (f *fixture) restart() {
	if f.Server != nil {
		check(f.tb, f.Close())
	}
	f.Server = must(Open(f.dir, func() time.Time { return time.Unix(f.seconds, 0) }))
	f.Warn = func(err error) { f.warnings = append(f.warnings, err) }
}

func (f *fixture) call(method, path, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	f.ServeHTTP(w, httptest.NewRequestWithContext(f.tb.Context(), method, path, strings.NewReader(body)))
	return w
}

// post sends add-checkpoint, requires a status, and returns the answer's body.
func (f *fixture) post(body string, status int) string {
	f.tb.Helper()
	w := f.call(http.MethodPost, "/add-checkpoint", body)
	if w.Code != status || strings.Contains(w.Body.String(), "—") != (status == http.StatusOK) {
		f.tb.Fatalf("got %d %q, want %d, for\n%.600s", w.Code, w.Body, status, body)
	}
	if status == http.StatusConflict && w.Header().Get("Content-Type") != "text/x.tlog.size" {
		f.tb.Errorf("409 with headers %v", w.Header())
	}
	return w.Body.String()
}

// get makes the monitoring call, requires a status, and returns the answer's body.
func (f *fixture) get(origin string, status int) string {
	f.tb.Helper()
	w := f.call(http.MethodGet, fmt.Sprintf("/%x/checkpoint", sha256.Sum256([]byte(origin))), "")
	if w.Code != status {
		f.tb.Fatalf("got %d %q, want %d", w.Code, w.Body, status)
	}
	return w.Body.String()
}

func (f *fixture) log() Log { return must(f.Logs())[0] }
