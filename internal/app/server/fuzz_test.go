package server

import (
	"bytes"
	"compress/gzip"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func FuzzAuthorization(f *testing.F) {
	site := sitetest.New(f, "site")
	_, secret, err := site.IssueToken(scrolls.Token{Role: scrolls.AdminRole}, scrolls.Cause{})
	OK(f, err)
	s := newServer(site.Site, Must(site.NewIntake(slog.New(slog.DiscardHandler)))(f), Options{}, site.Clock.Now)
	// Each process has its own token, so an input edits the header and does not spell it.
	f.Add(uint8(0), uint8(0), "")
	f.Add(uint8(20), uint8(1), "_")
	f.Fuzz(func(t *testing.T, at, cut uint8, insert string) {
		header := "Bearer " + secret
		from := min(int(at), len(header))
		header = header[:from] + insert + header[min(from+int(cut), len(header)):]
		c := &call{request: &http.Request{Header: http.Header{"Authorization": {header}}}}
		if words := strings.Fields(header); s.signIn(c) == nil && (len(words) != 2 || words[1] != secret) {
			t.Errorf("%q signs in", header)
		}
	})
}

func FuzzBody(f *testing.F) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	Must(w.Write([]byte("a\nb\n")))(f)
	OK(f, w.Close())
	f.Add("gzip", packed.Bytes())
	f.Add("", []byte("a\nb\nc\nd\n"))
	f.Fuzz(func(t *testing.T, encoding string, body []byte) {
		const memory, lines = 1 << 20, 3
		c := &call{ResponseWriter: httptest.NewRecorder(), request: httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", bytes.NewReader(body))}
		c.request.Header.Set("Content-Encoding", encoding)
		if got, err := readLines(c, lines, newPool(memory, memory).lease("")); err == nil && (len(got) > memory || bytes.Count(got, []byte("\n")) > lines) {
			t.Errorf("%d bytes got past the limits", len(got))
		}
	})
}

// FuzzRequest requires that no argument is taken for a fault of the server.
func FuzzRequest(f *testing.F) {
	site := sitetest.FromVectors(f)
	_, secret, err := site.IssueToken(scrolls.Token{Role: scrolls.AdminRole}, scrolls.Cause{})
	OK(f, err)
	intake := Must(site.NewIntake(slog.New(slog.DiscardHandler)))(f)
	f.Add(false, "records", "from=2026-03-01&through=2026-03-02&device=101", "")
	f.Add(false, "days/2026-03-01", "", "")
	f.Add(false, "guardians/1", "", "")
	f.Add(false, "media", "chain=main&date=2026-03-01", "")
	f.Add(true, "exports", "", `{"from":"2026-03-01","class":"B","selection":{"devices":[101],"from":"2026-03-01T09:00:00Z"}}`)
	f.Add(true, "audits", "", `{"date":"2026-03-01","as_of_commit":9,"silence_seconds":60}`)
	f.Add(true, "receipts", "", `{"doc_id":"day/2026-03-01","type":"review","fields":{"a":1}}`)
	f.Add(true, "documents", "doc_id=a&filename=b", "c")
	f.Fuzz(func(t *testing.T, post bool, path, query, body string) {
		r := httptest.NewRequestWithContext(t.Context(), map[bool]string{false: http.MethodGet, true: http.MethodPost}[post], "/", strings.NewReader(body))
		r.URL = &url.URL{Path: "/v1/" + path, RawQuery: query}
		r.Header.Set("Authorization", "Bearer "+secret)
		w := httptest.NewRecorder()
		// A new server has used none of its rates.
		if newServer(site.Site, intake, Options{}, site.Clock.Now).ServeHTTP(w, r); w.Code >= http.StatusInternalServerError {
			t.Errorf("status %d: %s", w.Code, w.Body)
		}
	})
}
