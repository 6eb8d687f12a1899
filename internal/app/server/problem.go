package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A kind of problem is its status, and the code by which a program tells it.
type kind struct {
	status int
	code   string
}

var (
	badRequest   = kind{http.StatusBadRequest, "bad_request"}
	unauthorized = kind{http.StatusUnauthorized, "unauthorized"}
	forbidden    = kind{http.StatusForbidden, "forbidden"}
	notFound     = kind{http.StatusNotFound, "not_found"}
	wrongMethod  = kind{http.StatusMethodNotAllowed, "wrong_method"}
	tooSlow      = kind{http.StatusRequestTimeout, "too_slow"}
	conflict     = kind{http.StatusConflict, "conflict"}
	tooLarge     = kind{http.StatusRequestEntityTooLarge, "too_large"}
	badEncoding  = kind{http.StatusUnsupportedMediaType, "bad_encoding"}
	rateLimited  = kind{http.StatusTooManyRequests, "rate_limited"}
	overloaded   = kind{http.StatusTooManyRequests, "overloaded"}
	internal     = kind{http.StatusInternalServerError, "internal"}
	damaged      = kind{http.StatusInternalServerError, "damaged"}
	unavailable  = kind{http.StatusServiceUnavailable, "unavailable"}
	noWriter     = kind{http.StatusServiceUnavailable, "no_writer"}
)

var refusalKinds = map[site.RefusalKind]kind{site.Invalid: badRequest, site.Unreadable: badRequest, site.NotFound: notFound, site.Conflict: conflict}

// A requestError is an error whose words are meant for the client: the cause, and
// then the next step. No other error's words leave the server, since they may hold
// its paths.
type requestError struct {
	kind
	message string
}

func (e *requestError) Error() string { return e.message }

func refuse(k kind, format string, args ...any) error {
	return &requestError{k, fmt.Sprintf(format, args...)}
}

// invalid passes on what a check of the client's own input found, if anything.
func invalid(err error) error {
	if err == nil {
		return nil
	}
	return &requestError{badRequest, err.Error()}
}

// nextSteps say where the API shows what a refusal is about.
var nextSteps = map[error]string{
	projections.ErrNoProof:  "try again once /v1/days shows one",
	scrolls.ErrNotClosed:    "/v1/days lists those that are",
	scrolls.ErrNoDocument:   "/v1/documents lists them",
	scrolls.ErrNoDownload:   "/v1/receipts shows their IDs",
	scrolls.ErrUnguarded:    "POST to /v1/proofbundles for a new one, which signs both",
	scrolls.ErrNoMedia:      "/v1/media lists the events",
	scrolls.ErrDeleted:      "ask for the pack of its chain, which shows that",
	projections.ErrLocation: `ask for the level "forensic"`,
}

func nextStep(refusal error) string {
	for cause, step := range nextSteps {
		if errors.Is(refusal, cause) {
			return "; " + step
		}
	}
	return ""
}

// problemOf says what the client is told of an error.
func (s *server) problemOf(err error) *requestError {
	if refusal, ok := errors.AsType[*requestError](err); ok {
		return refusal
	}
	if refusal, ok := site.AsRefusal(err); ok {
		return &requestError{refusalKinds[refusal.Kind], refusal.Message + nextStep(refusal)}
	}
	switch {
	case s.site.Err() != nil:
		return &requestError{unavailable, "the ledger cannot be written to; try again once the operator has restarted the server"}
	case errors.Is(err, replica.ErrUnavailable):
		return errNoWriter
	case errors.Is(err, eventlog.ErrDamaged):
		return &requestError{damaged, `part of the ledger is damaged; ask the operator to run "daybook check"`}
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return &requestError{unavailable, "the work was stopped before it was done; try again, or ask for less at a time"}
	default:
		return &requestError{internal, "the server failed; ask the operator, whose log has the cause"}
	}
}

func (c *call) sendProblem(e *requestError) {
	h := c.Header()
	h.Del("Content-Disposition")
	h.Del("Content-Length")
	h.Del(access.WarningHeader)
	switch {
	case e.status == http.StatusUnauthorized:
		h.Set("WWW-Authenticate", `Bearer realm="daybook"`)
	case e.status == http.StatusTooManyRequests, e.kind == noWriter:
		h.Set("Retry-After", "1") // every allowance gains a request within a second
	case e.status == http.StatusServiceUnavailable:
		h.Set("Retry-After", "30")
	}
	_ = sendJSON(c, e.status, struct { // if the client has gone, there is no one to tell
		Error string `json:"error"`
		Code  string `json:"code"`
	}{e.message, e.code})
}
