package bundle

import (
	"path/filepath"
	"syscall"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestUnsafeFolders(t *testing.T) {
	Fails(t, folderWith(t, "a\xff", nil, func(*Bundle) error { return nil }), "not UTF-8")

	dir := t.TempDir()
	Write(t, filepath.Join(dir, artifact), nil)
	OK(t, syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600))
	Fails(t, ErrorOf(Open(dir)), "not a regular file")
}
