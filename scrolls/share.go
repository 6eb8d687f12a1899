package scrolls

import (
	"context"
	"errors"
	"io"

	"github.com/daybook-ledger/daybook/eventlog"
)

// Serve lets another process on this machine use the ledger through conn, until
// conn fails or is closed. That process can do all that this one can, so let only
// the ledger's owner connect. Close every such conn before the ledger.
func (l *Ledger) Serve(conn io.ReadWriteCloser) error {
	return l.log.Serve(conn, func() func(bool) {
		l.mu.Lock()
		before := l.log.Latest()
		return func(onlyLocal bool) {
			defer l.mu.Unlock()
			if onlyLocal { // the guest has rebuilt the checkpoint
				l.lost = l.load()
			} else if l.catchUp(before) == nil {
				l.checkpointIfDue(checkpointEvery)
			}
		}
	})
}

// Join opens the ledger in dir through a process that is serving conn. It shows the
// ledger as of Join, of its last write, or of Refresh. Each write holds up the other
// process's writes for no longer than one of its own would.
func Join(conn io.ReadWriteCloser, dir string, opts Options) (*Ledger, error) {
	opts = opts.withDefaults()
	log, err := eventlog.Join(conn, opts.FS.PathJoin(dir, logDir), eventlog.Options{FS: opts.FS})
	if err != nil {
		return nil, err
	}
	l := newLedger(dir, log, opts)
	l.guest = true
	if err := l.load(); err != nil {
		return nil, errors.Join(err, log.Close())
	}
	return l, nil
}

// Refresh brings a ledger from Join up to date.
func (l *Ledger) Refresh() error { return l.exclusive(func(*tx) error { return nil }) }

// Err returns why the ledger can no longer be written to, or nil. After a failed
// write, it must be opened again.
func (l *Ledger) Err() error {
	return errors.Join(l.view(func(*state) error { return nil }), l.log.Err())
}

// inTurn calls write as the only writer among processes. The caller holds l.mu.
func (l *Ledger) inTurn(write func() error) error {
	if !l.guest {
		return write()
	}
	before := l.log.Latest()
	end, err := l.log.Turn()
	if err != nil {
		return err
	}
	defer end()
	if err := l.catchUp(before); err != nil {
		return err
	}
	return write()
}

// catchUp folds in what another process has committed since the state's commit.
func (l *Ledger) catchUp(since eventlog.Commit) error {
	latest := l.log.Latest()
	l.keyring.keys = nil
	if latest.Head(string(Identity)) != since.Head(string(Identity)) {
		l.ciphers = nil
	}
	cost, err := l.replay(context.Background(), l.state, since, latest, nil)
	l.checkpoint.replay += cost
	if err == nil {
		err = l.log.RequireFormat(l.state.Format)
	}
	if err != nil {
		l.lost = err
	}
	return err
}
