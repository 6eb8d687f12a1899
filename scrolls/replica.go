package scrolls

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
)

// A Replica is a ledger as its eventlog.Mirror sees it: one copy among several.
type Replica struct{ ledger *Ledger }

// Replica returns the ledger as one copy among several.
func (l *Ledger) Replica() Replica { return Replica{l} }

// Log returns the ledger's log, for its mirror to read and to mark. Anything that is
// appended to it directly would be missing from the ledger's state; use Apply.
func (r Replica) Log() *eventlog.Log { return r.ledger.log }

// Apply appends commits that another copy has made, and folds them into the state,
// replay windows included. It recomputes every hash.
func (r Replica) Apply(commits ...eventlog.Transfer) error {
	l := r.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.lost != nil {
		return l.lost
	}
	before := l.log.Latest()
	// Those before a bad one are stored.
	err := errors.Join(l.log.Apply(commits...), l.catchUp(before))
	l.checkpointIfDue(checkpointEvery)
	if err == nil {
		// A failure here is met again by the next reading, which needs the index.
		_ = updateIndex(l.transact)
	}
	return err
}

// CheckKeys checks that the keyring holds the keys that a writer cannot do without:
// the devices', and those that outsiders know the site by. The others are made when
// first needed, with no operator at hand to copy them, and are replaced if missing.
func (r Replica) CheckKeys() error {
	return r.ledger.exclusive(func(t *tx) error {
		t.ledger.keyring.keys = nil // the file may have been replaced
		for _, role := range slices.Sorted(maps.Keys(t.Keys)) {
			if _, seed, err := t.currentKey(role); seed == nil {
				return cmp.Or(err, fmt.Errorf("the keyring lacks the %s key", role))
			}
		}
		for _, d := range t.sortedDevices() {
			if key, err := t.ledger.keyring.get(d.Current.Key); key == nil && d.needsKey() {
				return cmp.Or(err, fmt.Errorf("the keyring lacks the key of device %d", d.Current.Device))
			}
		}
		return nil
	})
}

// ImportKeys adds the keys in another copy's keyring file to this one's, and returns
// how many are new.
func (r Replica) ImportKeys(keyringText []byte) (added int, err error) {
	theirs, err := parseKeyring(keyringText)
	if err != nil {
		return 0, fmt.Errorf("not a keyring: %w", err)
	}
	err = r.ledger.exclusive(func(t *tx) error {
		k := &t.ledger.keyring
		if err := k.load(); err != nil {
			return err
		}
		before := len(k.keys)
		err := k.add(slices.Collect(maps.Values(theirs))...)
		added, t.ledger.ciphers = len(k.keys)-before, nil
		return err
	})
	return added, err
}

// Abandon makes the ledger stand alone without knowing what the other copies hold.
// They may have accepted frames that it lacks, so it records the continuity break
// that Restore does.
func (r Replica) Abandon(cause Cause) error {
	if err := cause.check(); err != nil {
		return err
	}
	// The break is stored before the mark goes, so no crash leaves a ledger that
	// writes without it.
	r.Log().SetMirror(alone{})
	if err := r.ledger.recordRestore(cause); err != nil {
		return err
	}
	r.Log().SetMirror(nil)
	return r.Log().SetMirrored(false)
}

// alone is the mirror of a log that has no other copy.
type alone struct{}

func (alone) Lead() error                     { return nil }
func (alone) Publish(eventlog.Transfer) error { return nil }

// Follow makes a copy of a replicated ledger in dir. It starts from a backup, or from
// nothing if that is nil, has fill apply the commits that follow, and checks the whole
// as Check does. Fill gets the site's ID and the files from the backup, if there is one.
// Unlike Restore, it records no break, since it forgets nothing. It never replaces a
// ledger, and leaves none if it fails.
func Follow(ctx context.Context, backup io.Reader, dir string, opts Options, fill func(r Replica, site string, files map[string][]byte) error) error {
	return buildAside(dir, opts, func(l *Ledger) error {
		if err := l.log.SetMirrored(true); err != nil {
			return err
		}
		var header backupHeader
		if backup != nil {
			read, dec, err := readBackupHeader(backup)
			if err == nil {
				err = l.loadBackup(ctx, dec, read)
			}
			header = read
			if err != nil {
				return err
			}
		}
		if err := fill(l.Replica(), l.Site(), header.Files); err != nil {
			return err
		}
		if _, err := l.Check(ctx, nil); err != nil {
			return err
		}
		return l.keyring.add(header.Keys...)
	})
}
