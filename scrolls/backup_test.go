package scrolls_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestRestoreIsAContinuityBreak(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Live(frames(key1, 1, 2))
	backup, then := s.BackUp(), s.Latest()
	s.Live(frames(key1, 3))
	s.RestoreFrom(backup)

	Equal(t, "history", Must(s.At(then.Number))(t).Hash, then.Hash)
	Equal(t, "event", eventsOf[*scrolls.Restored](t, s, scrolls.Continuity)[0].CommitHash, then.Hash)
	fates(t, s.Live(frames(key2, 3)+frames(key1, 2, 3)), scrolls.AEADAuthFailure, scrolls.ContinuityBreak, scrolls.ResyncRequired)
	condition(t, s, scrolls.InDoubt)
	fates(t, s.Live(frames(key1, 4)), scrolls.ResyncRequired)
	Equal(t, "admitted", Must(s.Ledger.Resync(t.Context(), cause, 7))(t)[0].Admitted, 2)
	fates(t, s.Live(frames(key1, 2, 4, 5)), duplicate, duplicate, accepted)

	_, err := scrolls.Restore(t.Context(), bytes.NewReader(ReadFile(t, backup)), s.Dir, cause, scrolls.Options{})
	Fails(t, err, "holds a ledger")
}

func smallBackup(tb testing.TB) []byte {
	l := Must(scrolls.Create("site", "site", scrolls.Options{FS: vfs.NewMem()}))(tb)
	Must(l.Enrol(key1))(tb)
	var backup bytes.Buffer
	Must(l.Backup(tb.Context(), &backup, scrolls.BackupOptions{Keys: true}))(tb)
	OK(tb, l.Close())
	return backup.Bytes()
}

// restores reports whether a backup restores, and requires that a ledger is left
// if and only if it does.
func restores(t *testing.T, backup []byte) bool {
	opts := scrolls.Options{FS: vfs.NewMem()}
	_, restoreErr := scrolls.Restore(t.Context(), bytes.NewReader(backup), "site", cause, opts)
	l, err := scrolls.Open("site", opts)
	if restoreErr != nil {
		Equal(t, "no ledger is left", errors.Is(err, scrolls.ErrNoLedger), true)
		return false
	}
	OK(t, err)
	OK(t, l.Close())
	return true
}

func TestDamagedBackupIsRefused(t *testing.T) {
	backup := smallBackup(t)
	Equal(t, "whole", restores(t, backup), true)
	Equal(t, "with more at its end", restores(t, append(backup, 0)), false)
	for i := range backup {
		changed := bytes.Clone(backup)
		changed[i] ^= 1
		if restores(t, changed) || restores(t, backup[:i]) {
			t.Fatalf("a change or a cut at byte %d passes", i)
		}
	}
}

func FuzzRestore(f *testing.F) {
	f.Add(smallBackup(f))
	f.Fuzz(func(t *testing.T, backup []byte) { restores(t, backup) })
}
