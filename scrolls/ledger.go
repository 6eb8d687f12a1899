package scrolls

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

const logDir = "log"

// ErrNoLedger means that a folder holds no ledger.
var ErrNoLedger = errors.New("no ledger")

type existsError string

func (e existsError) Error() string {
	return string(e) + " holds a ledger already; name another folder"
}
func (existsError) Unwrap() error { return fs.ErrExist }

// Options replace a ledger's surroundings. The zero value uses the machine's.
type Options struct {
	Now func() time.Time // the clock; it must be safe for concurrent use
	FS  vfs.FS           // the files
}

func (o Options) withDefaults() Options {
	if o.Now == nil {
		o.Now = time.Now
	}
	if o.FS == nil {
		o.FS = vfs.Default
	}
	return o
}

func (o Options) openLog(dir string) (*eventlog.Log, error) {
	return eventlog.Open(o.FS.PathJoin(dir, logDir), eventlog.Options{FS: o.FS})
}

// A Ledger is one site's scrolls, open for reading and writing. It is safe for
// concurrent use, except that Close must follow every other call.
type Ledger struct {
	log   *eventlog.Log
	now   func() time.Time
	guest bool // another process has the log open

	tokens atomic.Pointer[tokenSet] // nil until needed

	mu         sync.RWMutex
	state      *state
	lost       error // set if a failed write could not be undone in state
	keyring    keyring
	ciphers    *cipherSet // nil until needed, and after devices change
	checkpoint checkpointCost

	drafting    sync.Mutex  // held, before mu, while the provenance scroll is extended
	mediaSigner *cpp.Signer // nil unless UseMediaSigner was called; guarded by drafting
}

var siteID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// CheckSiteID checks that id can name a site. It goes into every day artifact.
func CheckSiteID(id string) error {
	if !siteID.MatchString(id) {
		return fmt.Errorf("%.70q cannot be a site ID; use up to 64 ASCII letters, digits, dots, hyphens and underscores, starting with a letter or digit", id)
	}
	return nil
}

// Create starts a site's ledger in dir. If dir holds one, the error wraps
// fs.ErrExist.
func Create(dir, site string, opts Options) (*Ledger, error) {
	if err := CheckSiteID(site); err != nil {
		return nil, err
	}
	opts = opts.withDefaults()
	log, err := createLog(dir, opts)
	if err != nil {
		return nil, err
	}
	// A crash here leaves an empty log, which is no ledger yet.
	l := newLedger(dir, log, opts)
	err = l.update(func(t *tx) error {
		err := t.emit(&siteCreated{Site: site, Profile: vtl.Profile})
		for _, role := range []KeyRole{GuardianKey, WitnessLogKey} {
			if err == nil {
				_, err = t.createKey(role, Cause{})
			}
		}
		if err != nil {
			return err
		}
		return t.addFirstActors()
	})
	if err != nil {
		return nil, errors.Join(err, log.Close())
	}
	return l, nil
}

// createLog returns an empty log in dir.
func createLog(dir string, opts Options) (*eventlog.Log, error) {
	log, err := opts.openLog(dir)
	if errors.Is(err, eventlog.ErrNoLog) {
		log, err = eventlog.Create(opts.FS.PathJoin(dir, logDir), eventlog.Options{FS: opts.FS})
	}
	if err != nil {
		return nil, err
	}
	if log.Latest().Number > 0 {
		return nil, errors.Join(existsError(dir), log.Close())
	}
	if err := syncDir(opts.FS, opts.FS.PathJoin(dir, "..")); err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, errors.Join(err, log.Close())
	}
	return log, nil
}

// Open opens the ledger in dir. It never creates one. While another process has
// it open, the error wraps eventlog.ErrLocked.
func Open(dir string, opts Options) (*Ledger, error) {
	opts = opts.withDefaults()
	log, err := opts.openLog(dir)
	if errors.Is(err, eventlog.ErrNoLog) {
		return nil, fmt.Errorf("%w in %s", ErrNoLedger, dir)
	} else if err != nil {
		return nil, err
	}
	l := newLedger(dir, log, opts)
	if log.Latest().Number == 0 {
		err = fmt.Errorf("%w in %s", ErrNoLedger, dir)
	} else {
		err = l.load()
	}
	if err != nil {
		return nil, errors.Join(err, log.Close())
	}
	return l, nil
}

func newLedger(dir string, log *eventlog.Log, opts Options) *Ledger {
	return &Ledger{log: log, now: opts.Now, state: newState(), keyring: keyring{fs: opts.FS, dir: dir}}
}

// Close releases the ledger. Every commit is durable already.
func (l *Ledger) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.checkpointIfDue(0)
	return l.log.Close()
}

// Site returns the site's ID.
func (l *Ledger) Site() string {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.state.Site
}

// Latest returns the newest commit, which gives the head of every scroll.
func (l *Ledger) Latest() eventlog.Commit { return l.log.Latest() }

// At returns an earlier commit.
func (l *Ledger) At(commit uint64) (eventlog.Commit, error) { return l.log.At(commit) }

// view calls read with the state as of the latest commit.
func (l *Ledger) view(read func(*state) error) error {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.lost != nil {
		return l.lost
	}
	return read(l.state)
}

// CommitAt returns the number of the last commit made by a time, or 0 if the
// ledger is younger. Where the clock has stepped back over t, it is one of the
// commits after which the clock passed t.
func (l *Ledger) CommitAt(t Time) (commit uint64, err error) {
	after := sort.Search(int(l.Latest().Number), func(i int) bool {
		c, readErr := l.At(uint64(i + 1))
		err = cmp.Or(err, readErr)
		return vtl.TimeOf(c.Time) > t
	})
	return uint64(after), err
}
