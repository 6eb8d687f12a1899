package promise

import (
	"path/filepath"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestRecordOnlyGrows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "record.txt")
	holds := func(want string) {
		t.Helper()
		Equal(t, "the record", string(ReadFile(t, path)), want)
	}
	Fails(t, compare(path, []string{"a"}, false), "DAYBOOK_RECORD=1:\n\ta")
	OK(t, compare(path, []string{"c", "a", "c"}, true))
	holds("a\nc\n")
	OK(t, compare(path, []string{"c", "a"}, false))

	Fails(t, compare(path, []string{"a", "b", "c"}, false), "DAYBOOK_RECORD=1:\n\tb")
	Fails(t, compare(path, []string{"a"}, false), "put it back:\n\tc")
	holds("a\nc\n")

	Fails(t, compare(path, []string{"a", "b"}, true), "put it back:\n\tc")
	holds("a\nb\nc\n")
}
