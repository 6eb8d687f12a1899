package tsa

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
)

func parseEndpoints(urls []string) ([]*url.URL, error) {
	if len(urls) == 0 {
		return nil, errors.New("no timestamp authority is configured")
	}
	endpoints := make([]*url.URL, len(urls))
	for i, raw := range urls {
		u, err := exchange.ParseURL(raw)
		if err != nil {
			return nil, fmt.Errorf("timestamp authority %d: %w", i+1, err)
		}
		endpoints[i] = u
	}
	return endpoints, nil
}

// public returns u without the parts that may hold credentials.
func public(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath}).String()
}

// conceal removes the password and query of u from err, where a server may have
// echoed them.
func conceal(err error, u *url.URL) error {
	password, _ := u.User.Password()
	text := err.Error()
	for _, secret := range []string{u.RawQuery, password} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	if text == err.Error() {
		return err
	}
	if transient, ok := errors.AsType[*transientError](err); ok {
		return &transientError{errors.New(text), transient.after}
	}
	return errors.New(text)
}

// post sends a query and returns the reply (RFC 3161, 3.4). The reply's media
// type is not checked: authorities get it wrong, and it proves nothing.
func (c *Client) post(ctx context.Context, endpoint *url.URL, query []byte) ([]byte, error) {
	client := exchange.Client{
		HTTP: c.HTTP, Timeout: orDefault(c.Timeout, defaultTimeout), MaxReply: MaxSize,
		Follow: func(u *url.URL) bool { return u.Host == endpoint.Host },
	}
	reply, err := client.Do(ctx, http.MethodPost, endpoint, http.Header{"Content-Type": {"application/timestamp-query"}}, query)
	if fault, ok := errors.AsType[*exchange.NetworkError](err); ok && !fault.Lasting {
		return nil, &transientError{error: err}
	} else if err != nil {
		return nil, err
	}
	switch reply.Status {
	case http.StatusOK:
		return reply.Body, nil
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return nil, &transientError{reply.Status, parseRetryAfter(reply.Header.Get("Retry-After"))}
	}
	if reply.Location != nil {
		return nil, fmt.Errorf("%w: not following it to %q; if that is the authority, use it as the URL", reply.Status, printable(public(reply.Location)))
	}
	return nil, reply.Status
}

// parseRetryAfter reads a number of seconds or a date (RFC 9110, 10.2.3).
func parseRetryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return time.Until(date)
	}
	return 0
}
