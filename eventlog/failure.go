package eventlog

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// retryPause keeps Pebble from spinning on work that cannot succeed.
const retryPause = 50 * time.Millisecond

func (s *store) Infof(string, ...any)  {}
func (s *store) Errorf(string, ...any) {}

// Fatalf must not return, since Pebble would carry on as if all were well.
func (s *store) Fatalf(format string, args ...any) {
	for _, arg := range args {
		if cause, ok := arg.(error); ok {
			s.giveUp(cause) // as it is, so that a full disk is not taken for damage
		}
	}
	s.giveUp(fmt.Errorf(format, args...))
}

// giveUp fails every call into Pebble, and parks the goroutine that calls it.
func (s *store) giveUp(cause error) {
	s.wedged.Store(true)
	s.halt(cause)
	select {}
}

// backgroundError hears of a failed flush or compaction, which Pebble tries again
// as soon as it returns.
func (s *store) backgroundError(err error) {
	// Damage is for whoever reads the damaged part to report.
	if !pebble.IsCorruptionError(err) {
		s.fault(err)
		if !s.opened.Load() {
			s.giveUp(err) // pebble.Open waits for its flush, for ever on a full disk
		}
	}
	time.Sleep(retryPause)
}

// guard runs call, and gives up on it if it panics or if until ends first.
func (s *store) guard(until context.Context, call func() error) error {
	if err := context.Cause(until); err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() {
		defer func() {
			if r := recover(); r != nil {
				s.wedged.Store(true)
				done <- fmt.Errorf("%v", r)
			}
		}()
		done <- call()
	}()
	select {
	case err := <-done:
		return err
	case <-until.Done():
		s.wedged.Store(true)
		return context.Cause(until)
	}
}

// A watchedFS is the files as Pebble sees them.
type watchedFS struct {
	vfs.FS
	store *store
}

func (w watchedFS) Unwrap() vfs.FS { return w.FS }

func (w watchedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if err := w.syncBeforeMarker(name); err != nil {
		return nil, err
	}
	return w.FS.Create(name, category)
}

func (w watchedFS) Remove(name string) error {
	if err := w.syncBeforeMarker(name); err != nil {
		return err
	}
	return w.FS.Remove(name)
}

// syncBeforeMarker orders the steps of a change of manifest: the new manifest, the
// marker that names it, the removal of the old marker. Pebble syncs their folder only
// after all three, so a power cut could keep a later step without an earlier one.
func (w watchedFS) syncBeforeMarker(name string) error {
	if !strings.HasPrefix(w.PathBase(name), "marker.manifest.") {
		return nil
	}
	return files{w.FS, w.PathDir(name)}.syncDir(".")
}

func (w watchedFS) OpenDir(name string) (vfs.File, error) {
	dir, err := w.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return watchedDir{dir, w.store}, nil
}

type watchedDir struct {
	vfs.File
	store *store
}

// Sync gives up where Pebble would panic, on a goroutine where nothing can recover.
func (w watchedDir) Sync() error {
	if err := w.File.Sync(); err != nil {
		w.store.giveUp(err)
	}
	return nil
}
