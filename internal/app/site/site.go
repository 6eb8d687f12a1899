// Package site has each operation on a ledger, once. It is the only way in: the command
// line, the API, the console and the brokers parse a request, decide whether its maker may
// make it, call one method here, and render what comes back.
//
// An operation returns a typed result, with any Warnings, or an error. AsRefusal tells a
// request that was refused from work that failed.
package site

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/wait"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Site is an open ledger in a folder. It is safe for concurrent use, as that is.
type Site struct {
	Dir string
	// CatchUpErr says why a replicated ledger was not brought up to date as it opened.
	CatchUpErr error

	ledger *scrolls.Ledger
	node   *replica.Node // nil unless the settings name a NATS cluster
	now    func() time.Time
	joined bool // a server holds the ledger
}

// Internals returns what a site is made of, for tests alone.
func Internals(s *Site) (*scrolls.Ledger, *replica.Node) { return s.ledger, s.node }

// Options are a site's surroundings. The zero value uses the machine's clock, and
// does not wait.
type Options struct {
	Now func() time.Time
	// Wait is how long Open waits for another process to release the ledger.
	Wait time.Duration
	// Log gets what a replicated ledger has to say of its cluster.
	Log *slog.Logger
}

func (o Options) site(dir string, l *scrolls.Ledger) *Site {
	if o.Now == nil {
		o.Now = time.Now
	}
	return &Site{ledger: l, Dir: dir, now: o.Now}
}

// Init creates a site's ledger and its settings. It replaces neither.
func Init(dir, id string, settings Settings, opts Options) (*Site, error) {
	if err := errors.Join(scrolls.CheckSiteID(id), settings.Check()); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	l, err := scrolls.Create(dir, id, scrolls.Options{Now: opts.Now})
	if errors.Is(err, fs.ErrExist) || errors.Is(err, eventlog.ErrLocked) {
		return nil, fmt.Errorf("%s holds a ledger already; name another folder with --dir", dir)
	} else if err != nil {
		return nil, err
	}
	s := opts.site(dir, l)
	if err = s.createSettings(settings); err == nil && settings.embedded() {
		_, _, err = s.authority()
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Open opens the ledger in dir, through its server if one is running.
func Open(ctx context.Context, dir string, opts Options) (*Site, error) {
	for waited := time.Duration(0); ; waited += retryEvery {
		l, err := scrolls.Open(dir, scrolls.Options{Now: opts.Now})
		locked := errors.Is(err, eventlog.ErrLocked)
		if locked {
			l, err = join(ctx, dir, opts)
		}
		switch {
		case errors.Is(err, scrolls.ErrNoLedger):
			return nil, noLedger(dir)
		case err != nil:
			return nil, err
		case l != nil:
			s := opts.site(dir, l)
			s.joined = locked
			s.replicate(ctx, opts)
			return s, nil
		case waited >= opts.Wait:
			return nil, fmt.Errorf("the ledger in %s is in use by another command; try again when that has finished", dir)
		case !wait.For(ctx, retryEvery):
			return nil, ctx.Err()
		}
	}
}

// Close gives up the lease, if the site has it, and releases the ledger.
func (s *Site) Close() error {
	if s.node != nil {
		s.node.Close()
	}
	return s.ledger.Close()
}

const retryEvery = 25 * time.Millisecond

// Exists checks that dir seems to hold a ledger, without taking its lock.
func Exists(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, "log")); errors.Is(err, fs.ErrNotExist) {
		return noLedger(dir)
	}
	return nil
}

func noLedger(dir string) error {
	return fmt.Errorf(`%w in %s; run "daybook init --site NAME" to create one, or name its folder with --dir`, scrolls.ErrNoLedger, dir)
}

// Now returns the time by the site's clock.
func (s *Site) Now() time.Time { return s.now() }

func (s *Site) time() scrolls.Time { return vtl.TimeOf(s.now()) }

// Today returns the date by the site's clock.
func (s *Site) Today() scrolls.Date { return s.time().Date() }

// ID returns the site's ID.
func (s *Site) ID() string { return s.ledger.Site() }

// Latest returns the newest commit, which gives the head of every scroll.
func (s *Site) Latest() eventlog.Commit { return s.ledger.Latest() }

// Err returns why the ledger can no longer be written to, or nil.
func (s *Site) Err() error { return s.ledger.Err() }

// Path returns the path of a file that the settings name.
func (s *Site) Path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(s.Dir, name)
}
