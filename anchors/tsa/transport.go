package tsa

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const maxRedirects = 3

func parseEndpoints(urls []string) ([]*url.URL, error) {
	if len(urls) == 0 {
		return nil, errors.New("no timestamp authority is configured")
	}
	endpoints := make([]*url.URL, len(urls))
	for i, raw := range urls {
		u, err := url.Parse(raw)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
			// There is no telling which part of a bad URL is secret.
			return nil, fmt.Errorf("the address of timestamp authority %d is not an http:// or https:// URL", i+1)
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
	timeout := orDefault(c.Timeout, defaultTimeout)
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no answer within %v", timeout))
	defer cancel()

	request, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint.String(), bytes.NewReader(query))
	if err != nil {
		return nil, networkError(err)
	}
	request.Header.Set("Content-Type", "application/timestamp-query")

	client := *http.DefaultClient
	if c.HTTP != nil {
		client = *c.HTTP
	}
	client.CheckRedirect = checkRedirect
	response, err := client.Do(request)
	if err != nil {
		return nil, networkError(err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return nil, httpError(response)
	}
	// One byte more than the limit shows the parser that it was passed.
	reply, err := io.ReadAll(io.LimitReader(response.Body, MaxSize+1))
	if err != nil {
		return nil, networkError(err)
	}
	return reply, nil
}

// checkRedirect follows a redirect only if it keeps the host, the request's body
// and any encryption.
func checkRedirect(next *http.Request, via []*http.Request) error {
	last := via[len(via)-1].URL
	if len(via) > maxRedirects || next.Method != http.MethodPost || next.URL.Host != last.Host ||
		last.Scheme == "https" && next.URL.Scheme != "https" {
		return http.ErrUseLastResponse
	}
	return nil
}

// networkError strips the URL from err, and marks it if it may pass.
func networkError(err error) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	}
	var (
		dns         *net.DNSError
		certificate *tls.CertificateVerificationError
	)
	if errors.As(err, &dns) && dns.IsNotFound || errors.As(err, &certificate) || errors.Is(err, http.ErrSchemeMismatch) {
		return err
	}
	return &transientError{error: err}
}

// httpError describes a status other than 200, without the server's own words.
func httpError(response *http.Response) error {
	code := response.StatusCode
	err := fmt.Errorf("HTTP %d %s", code, http.StatusText(code))
	switch code {
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return &transientError{err, parseRetryAfter(response.Header.Get("Retry-After"))}
	}
	if target, locationErr := response.Location(); locationErr == nil {
		return fmt.Errorf("%w: not following it to %q; if that is the authority, use it as the URL", err, printable(public(target)))
	}
	return err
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
