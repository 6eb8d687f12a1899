package ots

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const realLine = "358391 " + realHeader

func TestParseHeaders(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(realLine + "\r\n")
	wantError(t, err, "")
	for name, file := range map[string]string{
		"no final newline": realLine,
		"UTF-8 mark":       "\ufeff" + realLine + "\r\n",
		"UTF-16":           utf16,
		"untidy":           "# from our node\n\n 358391\t" + strings.ToUpper(realHeader) + "  # May 2015\n",
		"repeated":         realLine + "\n" + realLine,
	} {
		h, err := mustHeaders(t, []byte(file)).Header(t.Context(), realHeight)
		if err != nil || fmt.Sprintf("%x", h) != realHeader {
			t.Errorf("%s: got %x, %v", name, h, err)
		}
	}
	for file, want := range map[string]string{
		"# nothing\n":                             "has no headers",
		"\n" + realHeader:                         "line 2: expected HEIGHT HEX",
		"-1 " + realHeader:                        `line 1: "-1" is not a block height`,
		"1 " + realHash:                           "line 1: that is a hash",
		realLine + "00":                           "line 1: the header is not 160 hex digits",
		"PK\x03\x04":                              "zip archive",
		"\n" + strings.Repeat("0", 10000):         "line 2: too long",
		realLine + "\n358391 ff" + realHeader[2:]: "line 2: an earlier line has a different header for block 358391",
	} {
		_, err := ParseHeaders("h", strings.NewReader(file))
		wantError(t, err, want)
	}
}

func TestRemoteSourceFaultsLeaveProofUnchecked(t *testing.T) {
	chain := otstest.NewChain(t)
	chain.Mine()
	chain.Mine()
	proof := unhex(preamble, fork(bitcoin(1), bitcoin(2)))
	for _, test := range []struct {
		fault    otstest.Fault
		want     string
		requests int // at most
	}{
		{otstest.NotFound, "no header for block 1", 2},
		{otstest.Unavailable, "HTTP 503", 1},
		{otstest.Oversize, "larger than the limit", 2},
		{otstest.Junk, "the reply is not a", 2},
		{otstest.WrongData, "it sent the header of", 4},
		{otstest.Hang, "no answer within", 1},
	} {
		var timeout time.Duration
		if test.fault == otstest.Hang {
			timeout = 20 * time.Millisecond
		}
		chain.SetFault(test.fault)
		for _, source := range []HeaderSource{Core{URL: chain.CoreURL, Timeout: timeout}, Esplora{URL: chain.EsploraURL, Timeout: timeout}} {
			before := chain.Requests()
			_, err := Check(t.Context(), proof, realSubject, Trust{source, Regtest})
			wantStatus(t, err, "skipped")
			wantError(t, err, test.want)
			if n := chain.Requests() - before; n > test.requests && test.fault != otstest.Hang {
				t.Errorf("%s: %d requests to %s, want %d", test.want, n, source, test.requests)
			}
		}
	}
}

func TestRemoteSourcesLackBlockOrRedirect(t *testing.T) {
	chain, elsewhere := otstest.NewChain(t), otstest.NewChain(t)
	sources := []HeaderSource{Core{URL: chain.CoreURL}, Esplora{URL: chain.EsploraURL + "/"}}
	for _, source := range sources {
		_, err := source.Header(t.Context(), 0)
		wantError(t, err, "")
		_, err = source.Header(t.Context(), 1)
		wantError(t, err, "no such block")
	}
	chain.RedirectTo(elsewhere.CoreURL)
	for _, source := range sources {
		_, err := source.Header(t.Context(), 0)
		wantError(t, err, "redirect is not allowed")
	}
	if elsewhere.Requests() > 0 {
		t.Error("a redirect was followed")
	}
}

func TestCoreCredentials(t *testing.T) {
	chain := otstest.NewChain(t)
	stale, cookie := chain.RequireCookie(), chain.RequireCookie()
	withUser := strings.Replace(chain.CoreURL, "//", "//"+string(testenv.ReadFile(t, cookie))+"@", 1)
	notCookie := filepath.Join(t.TempDir(), "bitcoin.conf")
	wantError(t, os.WriteFile(notCookie, []byte("server=1\nrpcauth=a:b\n"), 0o600), "")

	for core, want := range map[Core]string{
		{URL: withUser}:                                    "",
		{URL: chain.CoreURL, CookieFile: cookie}:           "",
		{URL: chain.CoreURL}:                               "HTTP 401 Unauthorized: give the node's cookie file",
		{URL: withUser, CookieFile: stale}:                 "HTTP 401",
		{URL: chain.CoreURL, CookieFile: cookie + ".gone"}: "reading the cookie file",
		{URL: chain.CoreURL, CookieFile: notCookie}:        "not one line of USER:PASSWORD",
	} {
		_, err := core.Header(t.Context(), 0)
		wantError(t, err, want)
	}
}

func TestSourcesKeepCredentialsOutOfReports(t *testing.T) {
	echo := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"error":{"code":-1,"message":"secret"}}`)
	})
	hangUp := serve(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	for _, base := range []string{echo, hangUp, "//no-scheme"} {
		u := strings.Replace(base, "//", "//secret:secret@", 1) + "/secret?key=secret"
		for _, source := range []HeaderSource{Core{URL: u}, Esplora{URL: u}} {
			_, err := Check(t.Context(), unhex(preamble, bitcoin(1)), realSubject, Trust{Headers: source})
			if wantStatus(t, err, "skipped"); strings.Contains(err.Error(), "secret") {
				t.Error(err)
			}
		}
	}
}

func FuzzParseHeaders(f *testing.F) {
	f.Add(realLine + "\r\n# note\n")
	f.Fuzz(func(t *testing.T, file string) {
		source, err := ParseHeaders("h", strings.NewReader(file))
		if err != nil {
			return
		}
		got, err := Check(t.Context(), unhex(preamble, bitcoin(realHeight)), realSubject, Trust{Headers: source})
		if err == nil && got.BlockHash != realHash {
			t.Errorf("verified against block %s", got.BlockHash)
		}
	})
}

func FuzzRemoteSources(f *testing.F) {
	f.Add(realHash, realHeader)
	f.Add(`{"result":"`+realHash+`"}`, `{"result":"`+realHeader+`","error":null}`)
	f.Fuzz(func(t *testing.T, first, second string) {
		var replies []string
		client := offline(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = io.WriteString(w, replies[0])
			replies = replies[1:]
		})
		for _, source := range []HeaderSource{Core{URL: "http://node.test", HTTP: client}, Esplora{URL: "http://node.test", HTTP: client}} {
			replies = []string{first, second}
			got, err := Check(t.Context(), unhex(preamble, bitcoin(realHeight)), realSubject, Trust{Headers: source})
			if err == nil && got.BlockHash != realHash {
				t.Errorf("verified against block %s", got.BlockHash)
			}
		}
	})
}
