package server

import (
	"cmp"
	"context"
	"net/http"

	"github.com/daybook-ledger/daybook/scrolls"
)

// A call is one request, and the writer of its answer.
type call struct {
	http.ResponseWriter
	request *http.Request
	token   scrolls.Token // zero until signIn succeeds
	dialect dialect

	// These are a job's; see runJob.
	memory, worker *lease

	// These are for the log and the metrics.
	name     string // of the route, and never text from the request
	frequent bool
	status   int // 0 until the answer has begun
	sent     int64
	err      error
}

func (c *call) WriteHeader(status int) {
	c.status = cmp.Or(c.status, status)
	c.ResponseWriter.WriteHeader(status)
}

func (c *call) Write(p []byte) (int, error) {
	c.endWork()
	c.status = cmp.Or(c.status, http.StatusOK)
	n, err := c.ResponseWriter.Write(p)
	c.sent += int64(n)
	return n, err
}

// Unwrap serves http.ResponseController.
func (c *call) Unwrap() http.ResponseWriter { return c.ResponseWriter }

func (c *call) context() context.Context { return c.request.Context() }
