package ots

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const defaultTimeout = 10 * time.Second

// origin returns the scheme, host and port of a URL: the parts that hold no
// credentials. Hosted nodes put an access key in the path.
func origin(raw string) string {
	u, err := exchange.ParseURL(raw)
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

// do returns the body of a reply. A status other than 200 is an error, and the body
// then comes with it.
func (t transport) do(ctx context.Context, method string, u *url.URL, fields http.Header, body []byte) ([]byte, error) {
	client := exchange.Client{HTTP: t.client, Timeout: cmp.Or(max(t.timeout, 0), defaultTimeout), MaxReply: maxReply, Follow: t.follow.covers}
	switch reply, err := client.Do(ctx, method, u, fields, body); {
	case err != nil, reply.Status == http.StatusOK:
		return reply.Body, err
	case reply.Status/100 == 3:
		return nil, fmt.Errorf("%w: the redirect is not allowed", reply.Status)
	default:
		return reply.Body, reply.Status
	}
}

// isDown reports whether err is about a server as a whole, so that another
// question would fare no better.
func isDown(err error) bool {
	switch status, _ := errors.AsType[exchange.Status](err); status {
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests:
		return true
	default:
		// A plain 500 may be about one question, which must not block the rest.
		return status > http.StatusInternalServerError || errors.As(err, new(*exchange.NetworkError))
	}
}
