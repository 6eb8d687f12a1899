package scrolls

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// These read simulated files, for the tests inside the package and those outside it.

// FilesIn returns the files under dir that are not empty.
func FilesIn(t *testing.T, files vfs.FS, dir string) (paths []string) {
	for _, name := range slices.Sorted(slices.Values(Must(files.List(dir))(t))) {
		path := files.PathJoin(dir, name)
		info, err := files.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue // an open store has just removed it
		}
		if OK(t, err); info.IsDir() {
			paths = append(paths, FilesIn(t, files, path)...)
		} else if info.Size() > 0 {
			paths = append(paths, path)
		}
	}
	return paths
}

func FileBytes(t *testing.T, files vfs.FS, path string) []byte {
	file, err := files.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // as in FilesIn
	}
	OK(t, err)
	data := Must(io.ReadAll(file))(t)
	OK(t, file.Close())
	return data
}

// OnDisk reports whether any file of the ledger in the folder "site" holds text.
func OnDisk(t *testing.T, files vfs.FS, text string) bool {
	return slices.ContainsFunc(FilesIn(t, files, "site"), func(path string) bool {
		return bytes.Contains(FileBytes(t, files, path), []byte(text))
	})
}
