package testenv

import (
	"io"
	"os"
	"strings"
	"testing"
)

// fullSizeMemory is what a test of a limit at its full size may take.
const fullSizeMemory = 8 << 30

// IsFullSize reports whether $DAYBOOK_FULL_SIZE asks for the limits that are costly to try.
func IsFullSize() bool { return os.Getenv("DAYBOOK_FULL_SIZE") != "" }

// FullSize skips a test unless [IsFullSize], and otherwise caps the memory of the
// process until the test ends.
func FullSize(tb testing.TB) {
	tb.Helper()
	if !IsFullSize() {
		tb.Skip("DAYBOOK_FULL_SIZE is not set")
	}
	lift := Must(CapMemory(fullSizeMemory))(tb)
	tb.Cleanup(func() { OK(tb, lift()) })
}

// Limit requires that try accepts a limit, and refuses one more with an error that
// mentions want.
func Limit(t *testing.T, what string, limit int, want string, try func(n int) error) {
	t.Helper()
	if err := try(limit); err != nil {
		t.Errorf("%s: %d is refused: %.300v", what, limit, err)
	}
	if err := try(limit + 1); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s: %d gives the error %.300v, want one with %q", what, limit+1, err, want)
	}
}

// ErrorOf drops a call's value: ErrorOf(f()).
func ErrorOf[T any](_ T, err error) error { return err }

// Filler returns a reader of n copies of a byte, which takes no memory.
func Filler(b byte, n int) io.Reader { return io.LimitReader(filler(b), int64(n)) }

type filler byte

func (f filler) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(f)
	}
	return len(p), nil
}
