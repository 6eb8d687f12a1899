package server

import (
	"bytes"
	"compress/gzip"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

var steady, jumpy = sitetest.Credential(1, 1), sitetest.Credential(2, 1)

// Every payload and photo's name of a stocked fixture holds this word, so that a leak can be found.
const plaintext = "confidential"

const closedDay = "2026-05-30"

// A fixture is a server whose rates see a clock that stands still.
type fixture struct {
	*server
	t      *testing.T
	site   *sitetest.Site
	logged *Buffer
	admin  client
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	f := &fixture{t: t, site: sitetest.New(t, "test-site", steady, jumpy), logged: new(Buffer)}
	opts := Options{Log: slog.New(slog.NewTextHandler(f.logged, nil))}
	f.server = newServer(f.site.Site, Must(f.site.NewIntake(opts.Log))(t), opts, f.site.Clock.Now)
	f.admin = f.client(scrolls.AdminRole)
	return f
}

// stocked returns a fixture with a closed day, an ended one that is open, a stuck
// device, an unfit payload, relayed readings, a document and a photo.
func stocked(t *testing.T) *fixture {
	t.Helper()
	f := newFixture(t)
	reading := `{"note":"` + plaintext + `"}`
	unfit := `{"` + plaintext + `":1,"` + plaintext + `":2}`
	f.site.Capture(sitetest.At(sitetest.Time(closedDay+"T09:00:00Z"),
		sitetest.Frame(steady, 1, reading)+sitetest.Frame(steady, 3, reading)+sitetest.Frame(steady, 4, unfit)+
			sitetest.Frame(jumpy, 1, reading)+sitetest.Frame(jumpy, 900, reading)+"junk\n"))
	f.site.ImportLog(anUplink(1, 1).Event(relay.ChirpStack) + anUplink(2, 1).Event(relay.ChirpStack))
	OK(t, f.site.Ledger.Revoke(scrolls.Cause{}, 10_002))
	f.site.ImportLog(anUplink(2, 2).Event(relay.ChirpStack))
	f.site.CloseAndStamp()
	f.site.Capture(sitetest.At(sitetest.Time("2026-05-31T09:00:00Z"), sitetest.Frame(steady, 5, reading)))
	f.admin.post("/v1/documents?doc_id=manual&filename=manual.txt", plaintext).expect(http.StatusCreated)
	f.admin.post("/v1/media?filename="+plaintext+".png", photo(t)).expect(http.StatusCreated)
	return f
}

func (f *fixture) commit() uint64 { return f.site.Latest().Number }

func (f *fixture) accepted() uint64 { return Must(f.site.Tally())(f.t).Accepted }

func (f *fixture) advance(seconds vtl.Time) {
	f.site.Clock.Set(vtl.TimeOf(f.site.Clock.Now()) + seconds)
}

func (f *fixture) lastReceipt(document string) scrolls.Receipt {
	chain := Must(f.site.Receipts(f.t.Context(), document))(f.t)
	return chain[len(chain)-1]
}

// A client holds a token, or none if its secret is empty.
type client struct {
	f *fixture
	scrolls.Token
	secret string
}

func (f *fixture) client(role scrolls.Role, classes ...vtl.Class) client {
	token, secret, err := f.site.IssueToken(scrolls.Token{Role: role, Classes: classes}, scrolls.Cause{})
	OK(f.t, err)
	return client{f, token, secret}
}

func (c client) request(method, target string, body io.Reader) *http.Request {
	r := httptest.NewRequestWithContext(c.f.t.Context(), method, target, body)
	if c.secret != "" {
		r.Header.Set("Authorization", "Bearer "+c.secret)
	}
	return r
}

func (c client) do(method, target, body string) answer {
	c.f.t.Helper()
	return c.f.serve(c.request(method, target, strings.NewReader(body)))
}

func (c client) get(target string) answer {
	c.f.t.Helper()
	return c.do(http.MethodGet, target, "")
}

func (c client) post(target, body string) answer {
	c.f.t.Helper()
	return c.do(http.MethodPost, target, body)
}

// serve checks every answer of every test against the description.
func (f *fixture) serve(r *http.Request) answer {
	f.t.Helper()
	a := answer{httptest.NewRecorder(), f.t, r.Method + " " + r.URL.String()}
	f.ServeHTTP(a.ResponseRecorder, r)
	if route, _ := findRoute(f.routes, r); route != nil {
		if err := checkAnswer(route, r, a.ResponseRecorder); err != nil {
			f.t.Errorf("%s: the answer does not fit openapi.json: %v", a.to, err)
		}
	}
	if a.has(f.site.Dir) {
		f.t.Errorf("%s: the answer names the server's folder", a.to)
	}
	return a
}

type answer struct {
	*httptest.ResponseRecorder
	t  *testing.T
	to string
}

func (a answer) expect(status int) answer {
	a.t.Helper()
	if a.Code != status {
		a.t.Fatalf("%s: got %d, want %d: %.300s", a.to, a.Code, status, a.Body)
	}
	return a
}

func (a answer) ok() answer {
	a.t.Helper()
	return a.expect(http.StatusOK)
}

// succeeded is ok, but for an answer that may have no content.
func (a answer) succeeded() {
	a.t.Helper()
	if a.Code != http.StatusNoContent {
		a.ok()
	}
}

func (a answer) refusedIn(d dialect, k kind) {
	a.t.Helper()
	if d == influxV1 {
		a.expect(k.status)
		return
	}
	a.refused(k)
}

func (a answer) refused(k kind) {
	a.t.Helper()
	problem := decode[struct {
		Code string `json:"code"`
	}](a.expect(k.status))
	Equal(a.t, a.to, problem.Code, k.code)
	if k.status == http.StatusTooManyRequests {
		Equal(a.t, "Retry-After", a.Header().Get("Retry-After"), "1")
	}
}

func (a answer) has(text string) bool { return bytes.Contains(a.Body.Bytes(), []byte(text)) }

func (a answer) save(name string) string {
	path := filepath.Join(a.t.TempDir(), name)
	Write(a.t, path, a.Body.Bytes())
	return path
}

func decode[T any](a answer) (value T) {
	a.t.Helper()
	OK(a.t, json.Unmarshal(a.Body.Bytes(), &value))
	return value
}

func gzipped(tb testing.TB, text string) string {
	var packed strings.Builder
	w := Must(gzip.NewWriterLevel(&packed, gzip.BestSpeed))(tb)
	Must(io.WriteString(w, text))(tb)
	OK(tb, w.Close())
	return packed.String()
}

// counters returns n counters in a row.
func counters(first, n uint32) []uint32 {
	list := make([]uint32, n)
	for i := range n {
		list[i] = first + i
	}
	return list
}
