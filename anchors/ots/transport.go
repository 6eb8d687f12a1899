package ots

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/textfile"
)

const (
	defaultTimeout = 10 * time.Second
	maxRedirects   = 3
)

// parseURL reads the address of a server. Its error does not repeat the address,
// since there is no telling which part of a bad one is secret.
func parseURL(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("the address is not an http:// or https:// URL")
	}
	return u, nil
}

// origin returns the scheme, host and port of a URL: the parts that hold no
// credentials. Hosted nodes put an access key in the path.
func origin(raw string) string {
	u, err := parseURL(raw)
	if err != nil {
		return "an invalid address"
	}
	return textfile.Printable(u.Scheme + "://" + u.Host)
}

// A transport makes requests that are bounded in time, size and destination.
type transport struct {
	client  *http.Client  // nil means http.DefaultClient
	timeout time.Duration // zero means defaultTimeout
	follow  allowlist     // where a redirect may lead
}

// do returns the body of a reply. A status other than 200 is a statusError, and
// the body then comes with it. No error repeats the body or the whole URL.
func (t transport) do(ctx context.Context, method string, u *url.URL, fields http.Header, body []byte) ([]byte, error) {
	timeout := cmp.Or(max(t.timeout, 0), defaultTimeout)
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no answer within %v", timeout))
	defer cancel()

	request, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(body))
	if err != nil {
		return nil, newNetworkError(err)
	}
	request.Header.Set("User-Agent", "daybook")
	maps.Copy(request.Header, fields)

	client := *cmp.Or(t.client, http.DefaultClient)
	client.CheckRedirect = t.checkRedirect
	response, err := client.Do(request)
	if err != nil {
		return nil, newNetworkError(err)
	}
	defer func() { _ = response.Body.Close() }()

	reply, err := io.ReadAll(io.LimitReader(response.Body, maxReply+1))
	switch status := statusError(response.StatusCode); {
	case status/100 == 3:
		return nil, fmt.Errorf("%w: the redirect is not allowed", status)
	case err != nil:
		return nil, newNetworkError(err)
	case status != http.StatusOK:
		return reply, status
	case len(reply) > maxReply:
		return nil, fmt.Errorf("the reply is larger than the limit of %d bytes", maxReply)
	}
	return reply, nil
}

// checkRedirect follows a redirect only if it stays on the allowlist and keeps
// the method and any encryption.
func (t transport) checkRedirect(next *http.Request, via []*http.Request) error {
	last := via[len(via)-1]
	if len(via) > maxRedirects || next.Method != last.Method || !t.follow.covers(next.URL) ||
		last.URL.Scheme == "https" && next.URL.Scheme != "https" {
		return http.ErrUseLastResponse
	}
	return nil
}

// A statusError is an HTTP status other than 200.
type statusError int

func (e statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("HTTP %d %s", int(e), http.StatusText(int(e))))
}

// A networkError is a request that got no whole reply.
type networkError struct{ cause error }

func newNetworkError(err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return networkError{err}
}

// Error escapes the cause, which may quote the server's certificate.
func (e networkError) Error() string { return textfile.Printable(e.cause.Error()) }
func (e networkError) Unwrap() error { return e.cause }

// isDown reports whether err is about a server as a whole, so that another
// question would fare no better.
func isDown(err error) bool {
	switch status, _ := errors.AsType[statusError](err); status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests:
		return true
	default:
		// A plain 500 may be about one question, which must not block the rest.
		return status > http.StatusInternalServerError || errors.As(err, new(networkError))
	}
}
