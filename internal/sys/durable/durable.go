// Package durable writes output so that a failed command, or a power cut, leaves
// all of it or none: it writes aside, syncs, and renames.
package durable

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Modes for WriteFile, before the umask.
const (
	Public  fs.FileMode = 0o666
	Private fs.FileMode = 0o600
)

// Aside returns an unused hidden name in the folder of path.
func Aside(path string) string {
	return filepath.Join(filepath.Dir(path), ".daybook-"+rand.Text()[:10]+".tmp")
}

// CheckFree checks that path names nothing, or an empty folder. If it does not,
// the error wraps fs.ErrExist.
func CheckFree(path string) error {
	if _, err := os.Lstat(path); err != nil {
		return nil //nolint:nilerr // whatever else is wrong shows when path is written
	}
	if entries, err := os.ReadDir(path); err == nil && len(entries) == 0 {
		return nil
	}
	return existsError(path)
}

type existsError string

func (e existsError) Error() string { return string(e) + " exists; choose another name, or remove it" }
func (existsError) Unwrap() error   { return fs.ErrExist }

// WriteFile makes or replaces the file at path with what write writes.
func WriteFile(path string, mode fs.FileMode, write func(io.Writer) error) error {
	// Renaming would replace a device such as /dev/null.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	aside := Aside(path)
	file, err := os.OpenFile(aside, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, errors.Unwrap(err))
	}
	out := bufio.NewWriterSize(file, 256<<10)
	if err = write(out); err == nil {
		err = errors.Join(out.Flush(), file.Sync())
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = rename(aside, path)
	}
	if err != nil {
		_ = os.Remove(aside) // the first error is the one to report
	}
	return err
}

// WriteBytes is WriteFile for contents that are at hand.
func WriteBytes(path string, mode fs.FileMode, data []byte) error {
	return WriteFile(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// MoveTree syncs a folder that was written aside, and renames it to path, which
// must pass CheckFree.
func MoveTree(aside, path string) error {
	// Syncs that overlap share the disk's flushes.
	const overlap = 32
	var group errgroup.Group
	group.SetLimit(overlap)
	err := filepath.WalkDir(aside, func(name string, entry fs.DirEntry, err error) error {
		if err == nil {
			group.Go(func() error { return sync(name, entry.IsDir()) })
		}
		return err
	})
	if err := errors.Join(err, group.Wait(), CheckFree(path)); err != nil {
		return err
	}
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return rename(aside, path)
}

func rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return sync(filepath.Dir(to), true)
}

func sync(path string, isDir bool) error {
	flag := os.O_RDWR // Windows syncs only what is open for writing,
	if isDir {
		if runtime.GOOS == "windows" { // and never a folder
			return nil
		}
		flag = os.O_RDONLY
	}
	file, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
