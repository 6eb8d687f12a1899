package witness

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
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/textfile"
)

const (
	maxAttempts = 3
	retryPause  = 100 * time.Millisecond // times the attempts so far
)

var errLongAnswer = fmt.Errorf("the answer is larger than the limit of %d bytes", MaxSize)

// A reply is a witness's answer to add-checkpoint.
type reply struct {
	status int
	body   []byte
}

// String describes the reply without the server's own words, which could repeat
// a credential.
func (r reply) String() string {
	return strings.TrimSpace(fmt.Sprintf("HTTP %d %s", r.status, http.StatusText(r.status)))
}

// post sends an add-checkpoint request, and repeats it after a failure that may
// pass. That is safe: if only the answer was lost, the witness gives its new
// size, and cosigns the same tree again.
func (c *Client) post(ctx context.Context, prefix *url.URL, body []byte) (reply, error) {
	for attempt := 1; ; attempt++ {
		r, err := c.postOnce(ctx, prefix, body)
		switch {
		case err == nil && r.status < http.StatusInternalServerError, errors.Is(err, errLongAnswer):
			return r, err
		case ctx.Err() != nil:
			return reply{}, context.Cause(ctx)
		case attempt == maxAttempts && err != nil:
			return reply{}, networkError(err, prefix)
		case attempt == maxAttempts:
			return r, nil
		}
		select {
		case <-ctx.Done():
			return reply{}, context.Cause(ctx)
		case <-time.After(time.Duration(attempt) * retryPause):
		}
	}
}

func (c *Client) postOnce(ctx context.Context, prefix *url.URL, body []byte) (reply, error) {
	endpoint := prefix.JoinPath("add-checkpoint").String()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, bytes.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	client := *http.DefaultClient
	if c.HTTP != nil {
		client = *c.HTTP
	}
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, MaxSize+1))
	if err != nil {
		return reply{}, err
	}
	if len(answer) > MaxSize {
		return reply{}, errLongAnswer
	}
	return reply{response.StatusCode, answer}, nil
}

// networkError describes a failed exchange with u, without u's credentials.
func networkError(err error, u *url.URL) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	}
	if connection, ok := errors.AsType[*net.OpError](err); ok {
		return connection
	}
	// Other errors may quote the server, and the server may quote the request.
	_, certificate := errors.AsType[*tls.CertificateVerificationError](err)
	if !certificate && (u.User != nil || u.RawQuery != "") {
		return errors.New("the witness gave no valid HTTP answer")
	}
	return errors.New(textfile.Printable(err.Error()))
}
