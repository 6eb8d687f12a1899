package eventlog

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/transparency-dev/merkle/compact"
)

const (
	reachedFile = "REACHED"
	reachedLine = "commit %d\n"
)

var (
	// ErrNoLog means that a folder holds no log.
	ErrNoLog = errors.New("no log")
	// ErrLocked means that the log is open elsewhere. Try again later.
	ErrLocked = errors.New("the log is open in another process")
	// ErrDamaged means that stored bytes are not the ones that were committed.
	// Trying again will not help; restore a backup.
	ErrDamaged = errors.New("the log is damaged")
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrDamaged, fmt.Errorf(format, args...))
}

// Options adjust how a log is stored. The zero value is right for most uses.
type Options struct {
	// FS replaces the operating system's files, as when simulating a power cut.
	FS vfs.FS
}

// A Log is a set of scrolls. It is safe for concurrent use, except that Close
// must follow every other call.
type Log struct {
	files   files
	source  source
	store   *store // nil in a guest
	host    *host  // nil but in a guest
	latest  atomic.Pointer[Commit]
	reached uint64 // the last commit when the log was last closed

	mirror   Mirror
	mirrored atomic.Bool

	mu        sync.Mutex                // held while writing
	format    int                       // the version that the log is known to be marked with
	frontiers map[string]*compact.Range // the right edge of each tree written to
	stopped   error                     // why writing has stopped, if it has
}

// Create makes an empty log in dir and opens it. It never replaces one.
func Create(dir string, opts Options) (*Log, error) {
	f := newFiles(dir, opts)
	if _, err := f.fs.Stat(f.path(formatFile)); err == nil {
		return nil, fmt.Errorf("%s holds a log: %w", dir, fs.ErrExist)
	}
	for _, sub := range []string{attachmentsDir, stagedDir} {
		if err := f.mkdir(sub); err != nil {
			return nil, err
		}
	}
	s, err := openStore(f, true)
	if err != nil {
		return nil, err
	}
	// FORMAT comes last, so a crash leaves either a log or a folder in which
	// Create can start again.
	err = writeFormat(f, firstFormat)
	if err == nil {
		err = f.syncDir("..")
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return start(f, s, firstFormat)
}

// Open opens the log in dir. It never creates one, and it refuses a format
// newer than its own before touching anything.
func Open(dir string, opts Options) (*Log, error) {
	f := newFiles(dir, opts)
	format, err := readFormat(f)
	if err != nil {
		return nil, err
	}
	s, err := openStore(f, false)
	if err != nil {
		return nil, err
	}
	return start(f, s, format)
}

func start(f files, s *store, format int) (*Log, error) {
	l := &Log{files: f, source: s, store: s, format: format, frontiers: make(map[string]*compact.Range)}
	last, err := l.lastCommit()
	if err == nil {
		err = l.checkReached(last)
	}
	if err == nil {
		err = errors.Join(l.recoverAttachments(last), l.readMirrored())
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	l.latest.Store(&last)
	return l, nil
}

// checkReached notices lost commits. To Pebble, a WAL that has lost its end
// looks like one that a crash cut short.
func (l *Log) checkReached(last Commit) error {
	line, err := l.files.read(reachedFile)
	if err != nil {
		return ignoreNotExist(err)
	}
	if _, err := fmt.Sscanf(string(line), reachedLine, &l.reached); err != nil {
		return damaged("%s does not name a commit", l.files.path(reachedFile))
	}
	if last.Number < l.reached {
		return damaged("it ends at commit %d, but had reached commit %d", last.Number, l.reached)
	}
	return nil
}

// Close releases the log. Every commit is durable already.
func (l *Log) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if errors.Is(l.stopped, fs.ErrClosed) {
		return l.stopped
	}
	if l.host != nil {
		l.stopped = fmt.Errorf("the log: %w", fs.ErrClosed)
		return l.host.client.Close()
	}
	var err error
	if last := l.Latest().Number; last > l.reached && l.stopped == nil {
		err = l.files.replace(reachedFile, fmt.Appendf(nil, reachedLine, last))
	}
	l.stopped = fmt.Errorf("the log: %w", fs.ErrClosed)
	return errors.Join(err, l.store.close())
}

// Err returns why the log refuses to write, or nil.
func (l *Log) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stopped == nil && l.store != nil {
		return context.Cause(l.store.faulted)
	}
	return l.stopped
}

// Latest returns the newest commit. An empty log gives commit 0.
func (l *Log) Latest() Commit { return *l.latest.Load() }

// Local returns the value that Batch.SetLocal stored under key, or nil.
func (l *Log) Local(key string) ([]byte, error) { return l.source.get(localKey(key)) }
