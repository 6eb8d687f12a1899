package eventlog

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// files are the log's folder. Names are relative to it.
type files struct {
	fs  vfs.FS
	dir string
}

func newFiles(dir string, opts Options) files {
	if opts.FS == nil {
		opts.FS = vfs.Default
	}
	return files{opts.FS, dir}
}

func (f files) path(name string) string { return f.fs.PathJoin(f.dir, filepath.FromSlash(name)) }

// canonicalPath gives a folder one spelling. Within a process, Pebble tells
// locks apart by name alone.
func (f files) canonicalPath(name string) string {
	path := f.path(name)
	if f.fs != vfs.Default {
		return path
	}
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	return path
}

func (f files) read(name string) ([]byte, error) {
	file, err := f.fs.Open(f.path(name))
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	return data, errors.Join(err, file.Close())
}

// write stores and syncs a file. Its name is durable once its folder is synced.
func (f files) write(name string, data []byte) error {
	file, err := f.fs.Create(f.path(name), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// replace durably stores a file at the top of the folder. A crash leaves the
// old contents or the new.
func (f files) replace(name string, data []byte) error {
	aside := name + ".new"
	if err := f.write(aside, data); err != nil {
		return err
	}
	if err := f.fs.Rename(f.path(aside), f.path(name)); err != nil {
		return err
	}
	return f.syncDir(".")
}

func (f files) mkdir(name string) error { return f.fs.MkdirAll(f.path(name), 0o700) }

func (f files) syncDir(name string) error {
	dir, err := f.fs.OpenDir(f.path(name))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func ignoreNotExist(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
