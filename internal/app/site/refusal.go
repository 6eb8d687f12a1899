package site

import (
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A RefusalError is an operation's answer to a request that it will not carry out. Its
// words give the cause, and hold no path, so any front end may show them.
type RefusalError struct {
	Kind    RefusalKind
	Message string
	cause   error
}

// A RefusalKind says what stands in a request's way. Each front end has one way to show each.
type RefusalKind string

// The kinds.
const (
	Invalid    RefusalKind = "invalid"    // the request is wrong in itself
	Unreadable RefusalKind = "unreadable" // a file that it brings cannot be read
	NotFound   RefusalKind = "not_found"  // it names what the ledger does not have
	Conflict   RefusalKind = "conflict"   // the ledger's present state does not allow it
)

func (r *RefusalError) Error() string { return r.Message }
func (r *RefusalError) Unwrap() error { return r.cause }

func refuse(kind RefusalKind, format string, args ...any) error {
	return &RefusalError{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// invalid makes a refusal of what a check of the request found, if anything.
func invalid(err error) error {
	if err == nil {
		return nil
	}
	return &RefusalError{Invalid, err.Error(), err}
}

// ledgerRefusals are the errors by which the packages below refuse.
var ledgerRefusals = []RefusalError{
	{Conflict, "a day has no timestamp, which is all that Class C shows", projections.ErrNoProof},
	{Conflict, "a day that was asked for is not closed", scrolls.ErrNotClosed},
	{NotFound, "there is no such document", scrolls.ErrNoDocument},
	{NotFound, "there is no such download", scrolls.ErrNoDownload},
	{Conflict, "that download was interrupted before it was signed", scrolls.ErrUnguarded},
	{NotFound, "there is no such event, sealed collection or chain", scrolls.ErrNoMedia},
	{Conflict, "a capture has been deleted", scrolls.ErrDeleted},
	{Conflict, "an event holds a location under its signature, so it is not shareable", projections.ErrLocation},
	{Conflict, scrolls.ErrNotUpgraded.Error(), scrolls.ErrNotUpgraded},
}

// AsRefusal returns the refusal that an operation's error is. Any other error is a
// failure, whose words may name the server's files.
func AsRefusal(err error) (*RefusalError, bool) {
	if refusal, ok := errors.AsType[*RefusalError](err); ok {
		return refusal, true
	}
	for _, refusal := range ledgerRefusals {
		if errors.Is(err, refusal.cause) {
			return &refusal, true
		}
	}
	return nil, false
}

// Warnings are what the one who asked should know of an operation that was done. Each is
// a clause that any front end may show.
type Warnings []string

func (w *Warnings) addf(format string, args ...any) { *w = append(*w, fmt.Sprintf(format, args...)) }

// checkRequest refuses parties that a receipt could not name, before any work is done.
func (s *Site) checkRequest(by scrolls.Request) error {
	err := s.ledger.CheckRequest(by)
	if err != nil && s.Err() != nil {
		return err
	}
	return invalid(err)
}
