package eventlog

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/transparency-dev/merkle/compact"
)

// The first byte of each kind of key.
const (
	attachmentPrefix = 'a'
	commitPrefix     = 'c'
	entryPrefix      = 'e'
	localPrefix      = 'l'
	nodePrefix       = 'n'
)

func attachmentKey(h Hash) []byte { return append([]byte{attachmentPrefix}, h[:]...) }
func localKey(key string) []byte  { return append([]byte{localPrefix}, key...) }

func commitKey(number uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{commitPrefix}, number)
}

func entryKey(scroll string, index uint64) []byte {
	return binary.BigEndian.AppendUint64(append(append([]byte{entryPrefix}, scroll...), 0), index)
}

func nodeKey(scroll string, id compact.NodeID) []byte {
	return binary.BigEndian.AppendUint64(append(append([]byte{nodePrefix}, scroll...), 0, byte(id.Level)), id.Index)
}

// A source is where a log reads its keys: a store, or the process that has one.
type source interface {
	// get returns a copy of the value under key, or nil.
	get(key []byte) ([]byte, error)
	// each yields the keys from one up to another. A pair is good until the next.
	each(from, to []byte) iter.Seq2[pair, error]
}

type pair struct{ Key, Value []byte }

// A store is Pebble with its failures turned into errors. Left alone, Pebble
// ends the process when a write fails, and retries a failed flush for ever.
type store struct {
	db   *pebble.DB
	lock *pebble.Lock

	faulted, halted context.Context // end at the first fault, and at the first fatal one
	fault, halt     context.CancelCauseFunc
	wedged          atomic.Bool // a call into Pebble never came back
	opened          atomic.Bool
}

func openStore(f files, create bool) (*store, error) {
	const dir = "db"
	if create {
		if err := f.mkdir(dir); err != nil {
			return nil, err
		}
	}
	path := f.canonicalPath(dir)
	lock, err := pebble.LockDirectory(path, f.fs)
	if _, isFileError := errors.AsType[*fs.PathError](err); isFileError {
		return nil, openError(f.path(dir), err, create)
	} else if err != nil {
		return nil, fmt.Errorf("%w (%s)", ErrLocked, f.dir)
	}

	s := &store{lock: lock}
	s.halted, s.halt = context.WithCancelCause(context.Background())
	s.faulted, s.fault = context.WithCancelCause(s.halted)
	opts := &pebble.Options{
		FS:     watchedFS{f.fs, s},
		Lock:   lock,
		Logger: s,
		// From this version on, Pebble tells a torn WAL tail from corruption.
		FormatMajorVersion: pebble.FormatValueSeparation,
		ErrorIfNotExists:   !create,
		ErrorIfNotPristine: create,
		MemTableSize:       8 << 20,
		// Their goroutine outlives an Open that fails, and then panics. They serve only to
		// reclaim deleted keys sooner, and a log has few.
		DisableTableStats: true,
		EventListener: &pebble.EventListener{
			BackgroundError: s.backgroundError,
			DataCorruption:  func(pebble.DataCorruptionInfo) {},
		},
	}
	err = s.guard(s.halted, func() (err error) {
		s.db, err = pebble.Open(path, opts)
		return err
	})
	s.opened.Store(true)
	if err == nil && s.faulted.Err() != nil {
		s.wedged.Store(true)
		err = context.Cause(s.faulted)
	}
	if err != nil && !s.wedged.Load() {
		err = errors.Join(err, lock.Close())
	}
	if err != nil {
		return nil, openError(f.path(dir), err, create)
	}
	return s, nil
}

// openError tells a store that lacks a file or a part of one, which is damage,
// from a machine that refuses, as when its disk is full.
func openError(path string, err error, creating bool) error {
	if _, refused := errors.AsType[syscall.Errno](err); creating || refused && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("opening %s: %w", path, err)
	}
	return damaged("opening %s: %s", path, err.Error())
}

// write applies and releases a batch. After an error, the batch may be stored
// or not.
func (s *store) write(b *pebble.Batch, sync bool) error {
	return s.guard(s.faulted, func() error {
		if !sync {
			return errors.Join(s.db.Apply(b, pebble.NoSync), b.Close())
		}
		// Unlike Apply, this pair reports a failed sync as an error.
		if err := s.db.ApplyNoSyncWait(b, pebble.Sync); err != nil {
			return err
		}
		return errors.Join(b.SyncWait(), b.Close())
	})
}

func (s *store) get(key []byte) ([]byte, error) {
	value, closer, err := s.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, markDamage(err)
	}
	return bytes.Clone(value), closer.Close()
}

func (s *store) iterate(from, to []byte) (*pebble.Iterator, error) {
	it, err := s.db.NewIter(&pebble.IterOptions{LowerBound: from, UpperBound: to})
	return it, markDamage(err)
}

func (s *store) each(from, to []byte) iter.Seq2[pair, error] {
	return func(yield func(pair, error) bool) {
		it, err := s.iterate(from, to)
		if err != nil {
			yield(pair{}, err)
			return
		}
		defer func() { _ = it.Close() }() // it repeats the error below
		for it.First(); it.Valid(); it.Next() {
			value, err := it.ValueAndErr()
			if !yield(pair{it.Key(), value}, markDamage(err)) || err != nil {
				return
			}
		}
		if err := it.Error(); err != nil {
			yield(pair{}, markDamage(err))
		}
	}
}

func (s *store) close() error {
	if s.wedged.Load() {
		// Pebble may still be writing, so the lock stays until the process ends.
		return errors.New("the store failed and cannot be closed; restart the program to open it again")
	}
	err := s.guard(s.halted, s.db.Close)
	if !s.wedged.Load() {
		err = errors.Join(err, s.lock.Close())
	}
	return err
}

func markDamage(err error) error {
	if err != nil && (pebble.IsCorruptionError(err) || errors.Is(err, fs.ErrNotExist)) {
		return damaged("%s", err.Error())
	}
	return err
}
