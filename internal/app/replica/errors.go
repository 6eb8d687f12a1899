package replica

import (
	"errors"
	"fmt"
)

var (
	// ErrUnavailable means that this node cannot write now. Another may, or this one
	// later.
	ErrUnavailable = errors.New("this node cannot write")
	// ErrBroken means that the stream and this copy of the ledger cannot both be
	// right. Trying again will not help.
	ErrBroken = errors.New("the stream does not match this ledger")

	errNoStream = errors.New("there is no such stream")
	errShort    = errors.New("it has lost commits")
)

// A kindError is one of the errors above, in other words.
type kindError struct{ kind, cause error }

func (e *kindError) Error() string   { return e.cause.Error() }
func (e *kindError) Unwrap() []error { return []error{e.kind, e.cause} }

func unavailable(format string, args ...any) error {
	return &kindError{ErrUnavailable, fmt.Errorf(format, args...)}
}

func broken(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrBroken, fmt.Errorf(format, args...))
}
