package scrolls

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/fxamacker/cbor/v2"
	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A backup is this line and then a CBOR sequence: a backupHeader as a byte
// string, its BLAKE3 hash, and each commit from the first on as a backupCommit.
// It owes nothing to Pebble's formats, and holds no cache.
const backupLine = "daybook backup 1\n"

type backupHeader struct {
	Commit uint64            `json:"commit"`
	Hash   eventlog.Hash     `json:"commit_hash"`
	Keys   [][]byte          `json:"keys"`
	Files  map[string][]byte `json:"files"`
}

type backupCommit struct {
	_ struct{} `cbor:",toarray"`
	eventlog.Transfer
}

// BackupOptions say what a backup holds besides the scrolls.
type BackupOptions struct {
	// Keys adds the secret keys, unencrypted.
	Keys bool
	// Files are small files, such as settings, for Restore to hand back.
	Files map[string][]byte
	// Progress, if not nil, is told how many of all commits are done.
	Progress func(done, total uint64)
}

// Backup writes the ledger as of its latest commit, which it returns. Every
// entry is checked as it is read. The ledger may be written to meanwhile.
func (l *Ledger) Backup(ctx context.Context, w io.Writer, opts BackupOptions) (eventlog.Commit, error) {
	latest := l.log.Latest()
	header := backupHeader{Commit: latest.Number, Hash: latest.Hash, Files: opts.Files}
	if opts.Keys {
		l.mu.Lock()
		err := l.keyring.load()
		header.Keys = slices.SortedFunc(maps.Values(l.keyring.keys), slices.Compare)
		l.mu.Unlock()
		if err != nil {
			return latest, err
		}
	}
	encoded, err := encoding.Marshal(header)
	if err != nil {
		return latest, err
	}
	out := bufio.NewWriter(w)
	fmt.Fprint(out, backupLine)
	enc := encoding.NewEncoder(out)
	err = errors.Join(enc.Encode(encoded), enc.Encode(blake3.Sum256(encoded)))
	for number := uint64(1); number <= latest.Number && err == nil; number++ {
		var c backupCommit
		if c.Transfer, err = l.log.ReadCommit(number); err == nil {
			err = errors.Join(enc.Encode(c), ctx.Err())
		}
		if opts.Progress != nil {
			opts.Progress(number, latest.Number)
		}
	}
	if err != nil {
		return latest, err
	}
	// Such a backup could lack an attachment with no event to say why, or keep
	// what is meant to be gone.
	if erased, err := l.erasedSince(latest); err != nil || len(erased) > 0 {
		return latest, cmp.Or(err, errors.New("a capture or its location was erased during the backup; make it again"))
	}
	return latest, out.Flush()
}

// ErrNotBackup means that a file is no backup at all.
var ErrNotBackup = errors.New("not a Daybook backup")

// Restore makes a ledger in dir from a backup, checks it as Check does, records
// a continuity break, and returns the backup's files. Keys in the backup join any
// keyring that dir holds. It never replaces a ledger, and leaves none if it fails.
func Restore(ctx context.Context, r io.Reader, dir string, cause Cause, opts Options) (files map[string][]byte, err error) {
	if err := cause.check(); err != nil {
		return nil, err
	}
	header, dec, err := readBackupHeader(r)
	if err != nil {
		return nil, err
	}
	// A crash must not leave a ledger that lacks the break, since it would accept
	// counters that were used after the backup.
	return header.Files, buildAside(dir, opts, func(l *Ledger) error {
		if err := l.loadBackup(ctx, dec, header); err != nil {
			return err
		}
		if _, err := l.Check(ctx, nil); err != nil {
			return err
		}
		if err := l.keyring.add(header.Keys...); err != nil {
			return err
		}
		return l.recordRestore(cause)
	})
}

// buildAside makes a ledger in dir, which appears only once fill has succeeded.
func buildAside(dir string, opts Options, fill func(*Ledger) error) (err error) {
	opts = opts.withDefaults()
	target := opts.FS.PathJoin(dir, logDir)
	if _, err := opts.FS.Stat(target); err == nil {
		return existsError(dir)
	}
	aside := opts.FS.PathJoin(dir, "restoring")
	if err := opts.FS.RemoveAll(aside); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opts.FS.RemoveAll(aside)) }()
	log, err := createLog(aside, opts)
	if err != nil {
		return err
	}
	l := newLedger(dir, log, opts)
	err = fill(l)
	if err == nil {
		err = updateIndex(l.exclusive)
	}
	if err := errors.Join(err, l.Close()); err != nil {
		return err
	}
	if err := opts.FS.Rename(opts.FS.PathJoin(aside, logDir), target); err != nil {
		return err
	}
	return syncDir(opts.FS, dir)
}

func readBackupHeader(r io.Reader) (header backupHeader, dec *cbor.Decoder, err error) {
	line := make([]byte, len(backupLine))
	if _, err := io.ReadFull(r, line); err != nil || string(line) != backupLine {
		return header, nil, fmt.Errorf("%w of a version that this program reads", ErrNotBackup)
	}
	dec = decoding.NewDecoder(r)
	var encoded []byte
	var sum eventlog.Hash
	if dec.Decode(&encoded) != nil || dec.Decode(&sum) != nil || sum != blake3.Sum256(encoded) ||
		decoding.Unmarshal(encoded, &header) != nil || header.Commit == 0 {
		return header, nil, errors.New("the backup's header is damaged")
	}
	return header, dec, nil
}

// loadBackup fills an empty ledger.
func (l *Ledger) loadBackup(ctx context.Context, dec *cbor.Decoder, header backupHeader) error {
	if err := l.applyBackup(ctx, dec, header.Commit); err != nil {
		return err
	}
	if l.log.Latest().Hash != header.Hash || !errors.Is(dec.Skip(), io.EOF) {
		return errors.New("the backup is damaged: it does not end where its header says")
	}
	return l.load()
}

// recordRestore records that commits after the latest may have been forgotten.
func (l *Ledger) recordRestore(cause Cause) error {
	return l.update(func(t *tx) error {
		last := t.before
		return t.emit(&Restored{Commit: last.Number, CommitHash: last.Hash, CommitTime: vtl.TimeOf(last.Time), Cause: cause})
	})
}

func (l *Ledger) applyBackup(ctx context.Context, dec *cbor.Decoder, commits uint64) error {
	const bytesPerSync = 8 << 20
	var group []eventlog.Transfer
	applied := dec.NumBytesRead()
	for number := uint64(1); number <= commits; number++ {
		var c backupCommit
		if err := dec.Decode(&c); err != nil {
			return fmt.Errorf("the backup is damaged or cut short at commit %d of %d: %w", number, commits, err)
		}
		group = append(group, c.Transfer)
		if number < commits && dec.NumBytesRead()-applied < bytesPerSync {
			continue
		}
		if err := errors.Join(l.log.Apply(group...), ctx.Err()); err != nil {
			return fmt.Errorf("restoring commit %d of %d: %w", l.log.Latest().Number+1, commits, err)
		}
		group, applied = nil, dec.NumBytesRead()
	}
	return nil
}
