package server

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strconv"
)

// A dialect is the rules by which a route's clients sign in and read an error.
type dialect int

const (
	native dialect = iota
	influxV1
	influxV2
)

const influxVersionHeader = "X-Influxdb-Version"

func dialectOf(routes []route, path string) dialect {
	for i := range routes {
		if routes[i].path == path {
			return routes[i].dialect
		}
	}
	return native
}

// influxRetrySeconds is long because InfluxDB's Go and JavaScript clients try only five times more.
const influxRetrySeconds = 10

var influxCodes = map[int]string{
	http.StatusBadRequest:            "invalid",
	http.StatusUnauthorized:          "unauthorized",
	http.StatusForbidden:             "forbidden",
	http.StatusMethodNotAllowed:      "method not allowed",
	http.StatusRequestEntityTooLarge: "request too large",
	http.StatusUnsupportedMediaType:  "unsupported media type",
	http.StatusServiceUnavailable:    "unavailable",
}

// sendInfluxProblem words an error so that a client keeps any batch which could be taken
// later. Every client that retries at all does so after a 503, and some drop the batch
// after a 408, a 409 or a 429.
func (c *call) sendInfluxProblem(e *requestError) {
	status := e.status
	if status == http.StatusTooManyRequests || e.kind == tooSlow || e.kind == conflict || errors.Is(e, errDamaged) {
		status = http.StatusServiceUnavailable
	}
	h := c.Header()
	switch status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", `Bearer realm="daybook"`)
	case http.StatusServiceUnavailable:
		h.Set("Retry-After", strconv.Itoa(influxRetrySeconds))
	}
	// If the client has gone, there is no one to tell.
	if c.dialect == influxV1 && status > http.StatusBadRequest && status < http.StatusInternalServerError {
		// Telegraf drops its batch after any 4xx of version 1, unless the body is not JSON.
		h.Set("Content-Type", "text/plain; charset=utf-8")
		c.WriteHeader(status)
		_, _ = io.WriteString(c, e.message+"\n")
		return
	}
	_ = sendJSON(c, status, struct {
		Code    string `json:"code"`
		Message string `json:"message"`
		Error   string `json:"error"`
	}{cmp.Or(influxCodes[status], "internal error"), e.message, e.message})
}
