package console

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"syscall"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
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
	if refusal, refused := site.AsRefusal(err); refused {
		p, fit = refusalPage(refusal), true
	}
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

// refusalPages give each kind of refusal its status, and words for when nothing better is known.
var refusalPages = map[site.RefusalKind]problem{
	site.Invalid:    {status: http.StatusBadRequest, Title: "The form needs correcting", Next: "Nothing was done. Go back, correct it, and send it again."},
	site.Unreadable: {status: http.StatusUnprocessableEntity, Title: "The file cannot be read", Next: "Nothing was done."},
	site.NotFound:   {status: http.StatusNotFound, Title: "The ledger has no such thing", Next: "Nothing was done. Go back, and choose from what is listed."},
	site.Conflict:   {status: http.StatusConflict, Title: "That cannot be done now", Next: "Nothing was done."},
}

// nextSteps say where the console shows what a refusal is about.
var nextSteps = map[error]struct{ title, next string }{
	scrolls.ErrNotClosed:    {"The day is not closed", `A day closes after it ends, at midnight UTC. If it has ended, ask the operator to run "daybook close".`},
	projections.ErrNoProof:  {"The day has no timestamp", `Ask the operator to run "daybook anchor", or take another class.`},
	scrolls.ErrNoDocument:   {"There is no such document", "Choose one from the list of documents."},
	scrolls.ErrNoDownload:   {"There is no such download", "Check the ID against the bundle, or find it among the document's receipts."},
	scrolls.ErrUnguarded:    {"The download is not signed yet", "Download a new ProofBundle, which signs both, or wait for the server's next anchor."},
	scrolls.ErrNoMedia:      {"There is no such media", "Choose one from the page of media."},
	scrolls.ErrDeleted:      {"The capture has been deleted", "Take the pack of its chain, which shows the deletion."},
	projections.ErrLocation: {"The pack cannot be shareable", "Take the forensic pack, and mind who sees it."},
}

func refusalPage(refusal *site.RefusalError) *problem {
	p := refusalPages[refusal.Kind]
	p.Cause = sentence(refusal.Message)
	for cause, step := range nextSteps {
		if errors.Is(refusal, cause) {
			p.Title, p.Next = step.title, step.next
		}
	}
	return &p
}

func badForm(cause string) error { return &site.RefusalError{Kind: site.Invalid, Message: cause} }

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
