// Package exchange makes the HTTP requests of every channel, under one set of rules.
//
// A request is bounded in time, and its reply in size. A redirect is followed only
// where the caller allows, three times at most, and only if it keeps the method and
// any encryption. No error repeats the URL or the server's own words, since either
// may hold a credential.
package exchange

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const maxRedirects = 3

// ParseURL reads the address of a server. Its error does not repeat the address,
// since there is no telling which part of a bad one is secret.
func ParseURL(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("the address is not an http:// or https:// URL")
	}
	return u, nil
}

// A Client holds what differs between the channels.
type Client struct {
	HTTP     *http.Client // nil means http.DefaultClient; its redirect policy is replaced
	Timeout  time.Duration
	MaxReply int
	// Follow says whether a redirect may lead to a URL. Nil allows none.
	Follow func(*url.URL) bool
}

// A Reply is a server's whole answer, of any status.
type Reply struct {
	Status   Status
	Header   http.Header
	Location *url.URL // of a redirect that was not followed, or nil
	Body     []byte   // cut to MaxReply, unless the status is 200
}

// A Status is an HTTP status. As an error, it leaves out the server's wording.
type Status int //nolint:errname // It is an error only to a caller that wanted another status.

func (s Status) Error() string {
	return strings.TrimSpace(fmt.Sprintf("HTTP %d %s", int(s), http.StatusText(int(s))))
}

// Do sends a request. The error is a [*NetworkError], or says that the reply is too large.
func (c Client) Do(ctx context.Context, method string, u *url.URL, header http.Header, body []byte) (Reply, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, c.Timeout, fmt.Errorf("no answer within %v", c.Timeout))
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(body))
	if err != nil {
		return Reply{}, networkError(ctx, err)
	}
	request.Header.Set("User-Agent", "daybook")
	maps.Copy(request.Header, header)

	client := *cmp.Or(c.HTTP, http.DefaultClient)
	client.CheckRedirect = c.checkRedirect
	response, err := client.Do(request)
	if err != nil {
		return Reply{}, networkError(ctx, err)
	}
	defer func() { _ = response.Body.Close() }() // nothing was written

	data, err := io.ReadAll(io.LimitReader(response.Body, int64(c.MaxReply)+1))
	if response.StatusCode == http.StatusOK && len(data) > c.MaxReply {
		return Reply{}, fmt.Errorf("the reply is larger than the limit of %d bytes", c.MaxReply)
	} else if err != nil {
		return Reply{}, networkError(ctx, err)
	}
	reply := Reply{Status: Status(response.StatusCode), Header: response.Header, Body: data[:min(len(data), c.MaxReply)]}
	if reply.Status/100 == 3 {
		reply.Location, _ = response.Location() // it may have none
	}
	return reply, nil
}

func (c Client) checkRedirect(next *http.Request, via []*http.Request) error {
	last := via[len(via)-1]
	if len(via) > maxRedirects || next.Method != last.Method || c.Follow == nil || !c.Follow(next.URL) ||
		last.URL.Scheme == "https" && next.URL.Scheme != "https" {
		return http.ErrUseLastResponse
	}
	// net/http names the last URL there, with its query.
	next.Header.Del("Referer")
	return nil
}

// A NetworkError is a request that got no whole reply.
type NetworkError struct {
	// Lasting reports a fault that asking again would not mend: an unknown host, a bad
	// certificate, or a server that speaks no TLS.
	Lasting bool

	text  string
	cause error
}

func (e *NetworkError) Error() string { return e.text }
func (e *NetworkError) Unwrap() error { return e.cause }

func networkError(ctx context.Context, err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	e := &NetworkError{text: "the server gave no valid HTTP answer", cause: err}
	connection, isConnection := errors.AsType[*net.OpError](err)
	certificate, isCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	// Any other error may quote the server, and the server may quote the request.
	switch {
	case ctx.Err() != nil:
		e.cause = context.Cause(ctx)
		e.text = e.cause.Error()
	case isConnection:
		dns, isDNS := errors.AsType[*net.DNSError](err)
		e.text, e.Lasting = textfile.Printable(connection.Error()), isDNS && dns.IsNotFound
	case isCertificate:
		e.text, e.Lasting = textfile.Printable(certificate.Error()), true
	case errors.Is(err, http.ErrSchemeMismatch):
		e.text, e.Lasting = http.ErrSchemeMismatch.Error(), true
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		e.text = "the connection ended before a whole answer (unexpected EOF)"
	}
	return e
}
