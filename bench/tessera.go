//go:build linux

package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/transparency-dev/tessera"
	"github.com/transparency-dev/tessera/storage/posix"
	antispam "github.com/transparency-dev/tessera/storage/posix/antispam"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/sync/errgroup"
)

// A tuning is one way to run Tessera's POSIX driver.
type tuning struct {
	batch      uint
	duplicates bool // detect them
}

// measureTessera tries several sizes of batch, and then duplicate detection at the best.
func measureTessera(ctx context.Context, dir string, frames [][]byte, runs int) (results []result, err error) {
	try := func(t tuning) (time.Duration, error) {
		for range runs {
			r, err := t.measure(ctx, dir, frames)
			if err != nil {
				return 0, fmt.Errorf("%s: %w", t, err)
			}
			results = append(results, r)
		}
		return medians(results[len(results)-runs:])[0].time, nil
	}
	var (
		best     uint
		bestTime time.Duration
	)
	for _, batch := range []uint{1 << 14, 1 << 16, 1 << 18} {
		took, err := try(tuning{batch: batch})
		if err != nil {
			return nil, err
		}
		if best == 0 || took < bestTime {
			best, bestTime = batch, took
		}
	}
	_, err = try(tuning{batch: best, duplicates: true})
	return results, err
}

const detecting = ", duplicate detection"

func (t tuning) String() string {
	name := fmt.Sprintf("Tessera, batches of %d", t.batch)
	if t.duplicates {
		name += detecting
	}
	return name
}

// measure times the appends alone, until the last is durable. It gives Tessera the
// frames from memory, and waits for neither a checkpoint nor the index of duplicates.
func (t tuning) measure(ctx context.Context, parent string, frames [][]byte) (r result, err error) {
	dir, err := os.MkdirTemp(parent, "tessera-")
	if err != nil {
		return r, err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	appender, shutdown, err := t.open(ctx, dir)
	if err != nil {
		return r, err
	}
	runtime.GC()

	start, futures := time.Now(), make(chan tessera.IndexFuture, 4*t.batch)
	var group errgroup.Group
	group.Go(func() (err error) {
		for future := range futures {
			if _, failure := future(); err == nil {
				err = failure
			}
		}
		return err
	})
	for _, frame := range frames {
		futures <- appender.Add(ctx, tessera.NewEntry(frame))
	}
	close(futures)
	err = group.Wait()
	r = result{name: t.String(), time: time.Since(start)}

	if err = errors.Join(err, shutdown(ctx)); err == nil && !t.duplicates { // Badger's files are sparse
		r.disk, err = sizeOf(dir)
	}
	return r, err
}

func (t tuning) open(ctx context.Context, dir string) (*tessera.Appender, func(context.Context) error, error) {
	key, _, err := note.GenerateKey(rand.Reader, "bench")
	if err != nil {
		return nil, nil, err
	}
	signer, err := note.NewSigner(key)
	if err != nil {
		return nil, nil, err
	}
	const never = 1 << 30 // push back
	opts := tessera.NewAppendOptions().WithCheckpointSigner(signer).WithCheckpointInterval(time.Second).
		WithBatching(t.batch, 250*time.Millisecond).WithPushback(never)
	if t.duplicates {
		index, err := antispam.NewAntispam(ctx, filepath.Join(dir, "antispam"), antispam.AntispamOpts{PushbackThreshold: never})
		if err != nil {
			return nil, nil, err
		}
		opts.WithAntispam(tessera.DefaultAntispamInMemorySize, index)
	}
	driver, err := posix.New(ctx, posix.Config{Path: filepath.Join(dir, "log")})
	if err != nil {
		return nil, nil, err
	}
	appender, shutdown, _, err := tessera.NewAppender(ctx, driver, opts)
	return appender, shutdown, err
}
