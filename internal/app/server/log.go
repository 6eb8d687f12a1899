package server

import (
	"log"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// A throttle thins out log lines, and counts those that it drops.
type throttle struct {
	limiter *rate.Limiter
	now     func() time.Time
	dropped atomic.Uint64
}

func newThrottle(now func() time.Time) *throttle {
	return &throttle{limiter: rate.NewLimiter(noisePerSecond, noiseBurst), now: now}
}

// admit reports whether to log a line. The attribute, which may be empty, says how
// many were dropped before it.
func (t *throttle) admit() (dropped slog.Attr, ok bool) {
	if !t.limiter.AllowN(t.now(), 1) {
		t.dropped.Add(1)
		return dropped, false
	}
	if n := t.dropped.Swap(0); n > 0 {
		dropped = slog.Uint64("lines_dropped", n)
	}
	return dropped, true
}

// A requestLog has a line for each request. It names the route, and never the URL, a
// header or a refusal's words, in any of which a careless client may have put a secret.
type requestLog struct {
	log *slog.Logger
	// Each has its own throttle, so that a flood of one cannot hide another.
	pages, refusals, failures *throttle
}

func newRequestLog(log *slog.Logger, now func() time.Time) *requestLog {
	return &requestLog{log, newThrottle(now), newThrottle(now), newThrottle(now)}
}

func (l *requestLog) record(c *call, took time.Duration) {
	var (
		level          = slog.LevelInfo
		limit          *throttle
		cause, dropped slog.Attr
	)
	refusal, refused := c.err.(*requestError) //nolint:errorlint // one that is wrapped has more to log
	switch {
	case refused:
		level, limit, cause = slog.LevelWarn, l.refusals, slog.String("code", refusal.code)
	case c.err != nil && c.status < http.StatusInternalServerError:
		level, limit, cause = slog.LevelWarn, l.refusals, slog.String("error", c.err.Error())
	case c.err != nil:
		level, limit, cause = slog.LevelError, l.failures, slog.String("error", c.err.Error())
	case c.frequent:
		level = slog.LevelDebug
	case c.token.ID == "":
		limit = l.pages
	}
	logged := l.log.Enabled(c.context(), level)
	if logged && limit != nil {
		dropped, logged = limit.admit()
	}
	if logged {
		l.log.LogAttrs(c.context(), level, "request",
			slog.String("route", c.name), slog.Int("status", c.status), slog.Int64("bytes", c.sent), slog.Duration("took", took),
			slog.String("remote", c.request.RemoteAddr), slog.String("token_id", c.token.ID), cause, dropped)
	}
}

// newErrorLog takes net/http's own complaints, such as of each failed TLS handshake.
func newErrorLog(to *slog.Logger) *log.Logger {
	return log.New(errorLog{to, newThrottle(time.Now)}, "", 0)
}

type errorLog struct {
	log   *slog.Logger
	limit *throttle
}

func (l errorLog) Write(line []byte) (int, error) {
	if dropped, ok := l.limit.admit(); ok {
		l.log.Warn("connection failed", slog.String("error", strings.TrimSpace(string(line))), dropped)
	}
	return len(line), nil
}
