package exchange

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func serve(t *testing.T, h http.HandlerFunc) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

// post makes any status but 200 an error.
func post(t *testing.T, c Client, address string) error {
	c.Timeout, c.MaxReply = time.Minute, 1000
	reply, err := c.Do(t.Context(), http.MethodPost, Must(ParseURL(address))(t), nil, nil)
	if err == nil && reply.Status != http.StatusOK {
		return reply.Status
	}
	return err
}

func anywhere(*url.URL) bool { return true }

func TestLimits(t *testing.T) {
	Limit(t, "a reply", 1000, "1000 bytes", func(n int) error {
		return post(t, Client{}, serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.Copy(w, Filler('a', n)) }))
	})
	countdown := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Referer() != "" {
			t.Errorf("a redirect passed on %s", r.Referer())
		}
		if n, _ := strconv.Atoi(r.URL.RawQuery); n > 0 {
			http.Redirect(w, r, "/?"+strconv.Itoa(n-1), http.StatusTemporaryRedirect)
		}
	})
	Limit(t, "redirects", 3, "HTTP 307", func(n int) error { return post(t, Client{Follow: anywhere}, countdown+"?"+strconv.Itoa(n)) })
}

func TestRedirectsThatAreNotFollowed(t *testing.T) {
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") })
	redirect := http.RedirectHandler(elsewhere, http.StatusTemporaryRedirect)
	Fails(t, post(t, Client{}, serve(t, redirect.ServeHTTP)), "HTTP 307")
	Fails(t, post(t, Client{Follow: anywhere}, serve(t, http.RedirectHandler(elsewhere, http.StatusFound).ServeHTTP)), "HTTP 302")
	secure := httptest.NewTLSServer(redirect)
	defer secure.Close()
	Fails(t, post(t, Client{HTTP: secure.Client(), Follow: anywhere}, secure.URL), "HTTP 307")
}

func TestErrors(t *testing.T) {
	echo := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			fmt.Fprintf(conn, "HTTP/1.1 %s\r\n\r\n", r.RequestURI)
			_ = conn.Close()
		}
	})
	for address, lasting := range map[string]bool{echo: false, "http://" + FreeAddress(t): false, strings.Replace(echo, "http", "https", 1): true} {
		err := post(t, Client{}, address+"/secret?secret")
		if fault, ok := errors.AsType[*NetworkError](err); !ok || fault.Lasting != lasting || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %#v", address, err)
		}
	}
}
