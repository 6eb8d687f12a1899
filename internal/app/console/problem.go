package console

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"syscall"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/replica"
)

// A problem is an error that is fit to show. Any other error may name the server's
// files, so it goes to the log, and the page gives its reference.
type problem struct {
	status             int
	Title, Cause, Next string
}

func (p *problem) Error() string { return p.Cause }

func refuse(status int, title, cause, next string) error {
	return &problem{status, title, cause, next}
}

var errUnproven = refuse(http.StatusForbidden, "The form was refused",
	"It did not come from a page of this session, so nothing was done.", "Go back, reload the page, and try again.")

var errTooFast = refuse(http.StatusTooManyRequests, "That was too fast",
	"Your token is past its rate of requests, so nothing was done.", "Wait a moment, and try again.")

func notAllowed(needs string) error {
	return refuse(http.StatusForbidden, "Your token does not allow this", "It takes "+needs+".", "Ask the operator for one, and sign in with it.")
}

// fail answers with a page that says what went wrong.
func (c *console) fail(v *visit, err error) {
	if errors.Is(err, errSignedOut) {
		if err = c.toSignIn(v); err == nil {
			return
		}
	}
	p, fit := errors.AsType[*problem](err)
	if !fit {
		if v.r.Context().Err() != nil {
			return // no one is left to tell
		}
		reference := rand.Text()[:8]
		c.log.Error("console request failed", "reference", reference, "route", v.r.Pattern, "error", err)
		p = unexpected(err)
		p.Next += " The server's log has the details, under the reference " + reference + "."
	}
	if p.status == http.StatusTooManyRequests {
		v.w.Header().Set("Retry-After", "10")
	}
	if err := render(c, v, p.status, "problem", p.Title, p); err != nil {
		http.Error(v.w, p.Cause+" "+p.Next, p.status)
	}
}

func unexpected(err error) *problem {
	switch {
	case errors.Is(err, eventlog.ErrDamaged):
		return &problem{http.StatusInternalServerError, "The ledger is damaged", "Part of what is stored does not match its hashes, so it is not shown.", `Ask the operator to run "daybook check".`}
	case errors.Is(err, replica.ErrUnavailable):
		return &problem{http.StatusServiceUnavailable, "This node cannot write", "It follows another node, or cannot reach its cluster.", `Try again on the writer, which "daybook replica status" names.`}
	case errors.Is(err, syscall.ENOSPC):
		return &problem{http.StatusInsufficientStorage, "The server's disk is full", "There was no room to do the work.", "Ask the operator to free some space."}
	case errors.Is(err, context.DeadlineExceeded):
		return &problem{http.StatusServiceUnavailable, "That took too long", "The work was stopped at its time limit.", "Try again, or use the command line, which has no limit."}
	}
	return &problem{http.StatusInternalServerError, "The server could not do that", "It failed to read or write the ledger's folder.", "Try again, and tell the operator if it goes on."}
}
