package tsa

import (
	"context"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/digitorus/timestamp"

	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
)

// serve starts a server, and counts the requests it gets.
func serve(t *testing.T, handler http.HandlerFunc) (url string, requests *atomic.Int32) {
	t.Helper()
	requests = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL, requests
}

// stamping answers a well-formed request with a token, edited before signing.
func stamping(signer party, edits ...func(*draft)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		request := must(timestamp.ParseRequest(must(io.ReadAll(r.Body))))
		if r.Header.Get("Content-Type") != "application/timestamp-query" || !request.Certificates {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		d := newDraft(signer)
		d.imprint = seq(hashID(request.HashAlgorithm), octets(request.HashedMessage))
		d.optional = [][]byte{bigInteger(request.Nonce)}
		for _, edit := range edits {
			edit(d)
		}
		_, _ = w.Write(d.response())
	}
}

func replying(body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }
}

func failing(code int, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if header != nil {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(code)
	}
}

func hanging(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // or the server would not see the client leave
	<-r.Context().Done()
}

// newClient returns a client that notes its pauses instead of taking them.
func newClient(urls ...string) (*Client, *[]time.Duration) {
	pauses := new([]time.Duration)
	return &Client{URLs: urls, pause: func(_ context.Context, d time.Duration) { *pauses = append(*pauses, d) }}, pauses
}

func TestClientTrust(t *testing.T) {
	server := tsatest.NewServer(t)
	trust := Trust{Certificates: must(ParseCertificates(server.RootPEM))}
	client, _ := newClient(server.URL)

	receipt, err := client.Stamp(t.Context(), testDigest)
	if err != nil || receipt.Timestamp.Root != nil || receipt.Timestamp.Embedded || receipt.URL != server.URL {
		t.Fatalf("with no trust: got %+v, %v", receipt.Timestamp, err)
	}
	if stamp, err := Check(receipt.Response, Digest(testDigest[:]), trust); err != nil || !sameClaim(stamp, receipt.Timestamp) {
		t.Errorf("the response gives %+v, %v", stamp, err)
	}

	client.Trust = trust
	if receipt, err := client.Stamp(t.Context(), testDigest); err != nil || receipt.Timestamp.Root == nil {
		t.Errorf("with its root: got %+v, %v", receipt.Timestamp, err)
	}

	server.SetDown(true)
	_, err = client.Stamp(t.Context(), testDigest)
	expect(t, err, isFailed, "503")
	server.SetDown(false)

	client.Trust = trusting(newRoot("Other"))
	_, err = client.Stamp(t.Context(), testDigest)
	expect(t, err, isUnanchored, "no chain")
}

func TestClientFaults(t *testing.T) {
	signer := newRoot("Root").issue("Signer", newKey())
	good, _ := serve(t, stamping(signer))
	elsewhere, strayed := serve(t, stamping(signer))
	edited := func(edit func(*draft)) http.HandlerFunc { return stamping(signer, edit) }
	rejecting := func(failInfo ...byte) http.HandlerFunc {
		return replying(seq(seq(integer(2), seq(tlv(0x0c, []byte("go\x1b away"))), tlv(0x03, failInfo))))
	}
	endless := func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 1<<16))
		}
	}

	for name, c := range map[string]struct {
		handler  http.HandlerFunc
		requests int32
		text     string
	}{
		"server error":     {failing(500), 3, "HTTP 500"},
		"too many":         {failing(429), 3, "HTTP 429"},
		"long Retry-After": {failing(503, "Retry-After", "3600"), 1, "HTTP 503"},
		"Retry-After date": {failing(503, "Retry-After", "Fri, 31 Dec 9999 23:59:59 GMT"), 1, "HTTP 503"},
		"unauthorized":     {failing(401), 1, "HTTP 401"},
		"dropped":          {func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, 3, ""},
		"cut short":        {failing(200, "Content-Length", "100"), 3, "unexpected EOF"},
		"other host":       {failing(307, "Location", elsewhere), 1, "not following"},
		"redirect to GET":  {failing(302, "Location", "/login"), 1, "not following"},
		"redirect loop":    {failing(308, "Location", "/"), 4, "not following"},
		"oversize":         {endless, 1, "larger than"},
		"web page":         {replying([]byte("<html>")), 1, "not an RFC 3161"},
		"no token":         {replying(seq(seq(integer(0)))), 1, "its token"},
		"bare token":       {replying(newDraft(signer).token()), 1, "its status"},
		"rejection":        {rejecting(7, 0x80), 1, "\"go\ufffd away\""},
		"system failure":   {rejecting(6, 0, 0, 0, 0x40), 3, "system failure"},
		"no nonce":         {edited(func(d *draft) { d.optional = nil }), 1, "nonce"},
		"wrong nonce":      {edited(func(d *draft) { d.optional = [][]byte{integer(1)} }), 1, "nonce"},
		"wrong imprint": {
			edited(func(d *draft) { d.imprint = seq(hashID(crypto.SHA256), octets(make([]byte, 32))) }), 1, "something else",
		},
		"wrong signature": {edited(func(d *draft) { d.signer.key = newKey() }), 1, "signature is wrong"},
		"no certificate":  {edited(func(d *draft) { d.certificates = nil }), 1, "signature was not checked"},
		"unknown scheme":  {edited(func(d *draft) { d.algorithm = seq(objectID("2.999.3")) }), 1, "unsupported"},
	} {
		t.Run(name, func(t *testing.T) {
			bad, requests := serve(t, c.handler)
			client, _ := newClient(bad)
			_, err := client.Stamp(t.Context(), testDigest)
			if err == nil || !strings.Contains(err.Error(), c.text) || !strings.HasPrefix(err.Error(), bad) || requests.Load() != c.requests {
				t.Errorf("got %v after %d requests, want %q after %d", err, requests.Load(), c.text, c.requests)
			}

			client, pauses := newClient(bad, good, elsewhere)
			if receipt, err := client.Stamp(t.Context(), testDigest); err != nil || receipt.URL != good || len(*pauses) > 0 {
				t.Errorf("failover: got %q, %v after pauses %v", receipt.URL, err, *pauses)
			}
		})
	}
	if strayed.Load() > 0 {
		t.Error("a request went astray")
	}
}

func TestClientRetries(t *testing.T) {
	script := []http.HandlerFunc{
		failing(503), failing(503), failing(429, "Retry-After", "4"), failing(502),
		failing(307, "Location", "/moved"), stamping(newRoot("Root").issue("Signer", newKey())),
	}
	var step atomic.Int32
	flaky, _ := serve(t, func(w http.ResponseWriter, r *http.Request) { script[step.Add(1)-1](w, r) })
	refusing, refusals := serve(t, failing(403))

	client, pauses := newClient(refusing, flaky)
	client.Attempts = 5
	if _, err := client.Stamp(t.Context(), testDigest); err != nil || refusals.Load() != 1 {
		t.Errorf("got %v after %d refusals", err, refusals.Load())
	}
	if want := []time.Duration{time.Second / 4, time.Second / 2, 4 * time.Second, 2 * time.Second}; !slices.Equal(*pauses, want) {
		t.Errorf("paused %v, want %v", *pauses, want)
	}
}

func TestClientNoncesDiffer(t *testing.T) {
	url, _ := serve(t, stamping(newRoot("Root").issue("Signer", newKey())))
	client, _ := newClient(url)
	client.URLs[0], _ = serve(t, replying(must(client.Stamp(t.Context(), testDigest)).Response))
	_, err := client.Stamp(t.Context(), testDigest)
	expect(t, err, isFailed, "replay")
}

func TestClientHang(t *testing.T) {
	url, _ := serve(t, hanging)
	client, pauses := newClient(url)
	client.Timeout = 10 * time.Millisecond
	_, err := client.Stamp(t.Context(), testDigest)
	expect(t, err, isFailed, "no answer within 10ms")
	if len(*pauses) != 2 {
		t.Errorf("paused %v", *pauses)
	}

	ctx, cancel := context.WithCancel(t.Context())
	url, _ = serve(t, func(w http.ResponseWriter, r *http.Request) { cancel(); hanging(w, r) })
	if _, err := (&Client{URLs: []string{url}}).Stamp(ctx, testDigest); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func TestClientDeadAuthority(t *testing.T) {
	server := httptest.NewServer(nil)
	server.Close()
	client, pauses := newClient(server.URL)
	if _, err := client.Stamp(t.Context(), testDigest); err == nil || !slices.Equal(*pauses, []time.Duration{time.Second / 4, time.Second / 2}) {
		t.Errorf("got %v after pauses %v", err, *pauses)
	}
}

func TestClientTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(stamping(newRoot("Root").issue("Signer", newKey())))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()

	client, pauses := newClient(server.URL)
	client.HTTP = server.Client()
	if _, err := client.Stamp(t.Context(), testDigest); err != nil {
		t.Error(err)
	}

	client.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: x509.NewCertPool()}}}
	if _, err := client.Stamp(t.Context(), testDigest); err == nil || len(*pauses) > 0 {
		t.Errorf("with an unknown server certificate: got %v after pauses %v", err, *pauses)
	}
}

func TestClientKeepsCredentialsSecret(t *testing.T) {
	withSecrets := func(url string) string {
		return strings.Replace(url, "://", "://secret-user:secret-password@", 1) + "/tsa?key=secret-key"
	}
	url, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password == "secret-password" && r.URL.RawQuery == "key=secret-key" {
			stamping(newRoot("Root").issue("Signer", newKey()))(w, r)
		}
	})
	client, _ := newClient(withSecrets(url))
	if receipt, err := client.Stamp(t.Context(), testDigest); err != nil || receipt.URL != url+"/tsa" {
		t.Errorf("got %q, %v", receipt.URL, err)
	}

	urls := []string{withSecrets("ftp://127.0.0.1"), withSecrets("http://127.0.0.1:port"), "secret-user:secret-password@127.0.0.1"}
	for _, handler := range []http.HandlerFunc{
		failing(401),
		failing(302, "Location", "/login?key=secret-key"),
		failing(307, "Location", ":?key=secret-key"),
		replying(seq(seq(integer(2), seq(tlv(0x0c, []byte("secret-password is wrong")))))),
		func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		url, _ := serve(t, handler)
		urls = append(urls, withSecrets(url))
	}
	for _, url := range urls {
		client, _ := newClient(url)
		if _, err := client.Stamp(t.Context(), testDigest); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v", url, err)
		}
	}

	_, err := new(Client).Stamp(t.Context(), testDigest)
	expect(t, err, isFailed, "no timestamp authority")
}
