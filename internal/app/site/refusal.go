package site

import "fmt"

// A RefusalError is an operation's answer to a request that it will not carry out. Its words
// give the cause and the next step, and hold no path, so any front end may show them.
type RefusalError struct {
	Kind    RefusalKind
	Message string
	cause   error
}

// A RefusalKind says whose move it is. Each front end has one way to show each.
type RefusalKind string

// The kinds.
const (
	Invalid  RefusalKind = "invalid"   // the request is wrong, whatever the ledger holds
	NotFound RefusalKind = "not_found" // it names what the ledger does not have
	Conflict RefusalKind = "conflict"  // the ledger's present state does not allow it
)

func (r *RefusalError) Error() string { return r.Message }
func (r *RefusalError) Unwrap() error { return r.cause }

func refuse(kind RefusalKind, format string, args ...any) error {
	return &RefusalError{Kind: kind, Message: fmt.Sprintf(format, args...)}
}
