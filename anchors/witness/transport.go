package witness

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
)

const (
	maxAttempts = 3
	retryPause  = 100 * time.Millisecond // times the attempts so far
)

func (c *Client) timeout() time.Duration { return cmp.Or(max(c.Timeout, 0), defaultTimeout) }

// post sends an add-checkpoint request, and repeats it after a failure that may
// pass. That is safe: if only the answer was lost, the witness gives its new
// size, and cosigns the same tree again.
func (c *Client) post(ctx context.Context, prefix *url.URL, body []byte) (exchange.Reply, error) {
	client := exchange.Client{HTTP: c.HTTP, Timeout: c.timeout(), MaxReply: MaxSize}
	for attempt := 1; ; attempt++ {
		reply, err := client.Do(ctx, http.MethodPost, prefix.JoinPath("add-checkpoint"), nil, body)
		fault, isFault := errors.AsType[*exchange.NetworkError](err)
		if mayPass := isFault && !fault.Lasting || reply.Status >= http.StatusInternalServerError; !mayPass || attempt == maxAttempts {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return exchange.Reply{}, context.Cause(ctx)
		case <-time.After(time.Duration(attempt) * retryPause):
		}
	}
}
