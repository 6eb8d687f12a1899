package eventlog

import (
	"errors"
	"net"
	"slices"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"lukechampine.com/blake3"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// join returns a guest of l. The host holds writing while the guest has its turn.
func join(t *testing.T, l *Log, writing *sync.Mutex) *Log {
	near, far := net.Pipe()
	served := make(chan error)
	go func() {
		served <- l.Serve(far, func() func(bool) {
			writing.Lock()
			return func(bool) { writing.Unlock() }
		})
	}()
	guest := Must(Join(near, "log", Options{FS: l.files.fs}))(t)
	t.Cleanup(func() {
		_ = guest.Close() // the test may have closed it
		OK(t, <-served)
	})
	return guest
}

func TestGuestReadsAndWrites(t *testing.T) {
	l := newLog(t)
	var writing sync.Mutex
	guest := join(t, l, &writing)
	var large Batch
	for range 5 {
		large.Append("large", make([]byte, rangeBytes/2))
	}
	Must(l.Commit(&large, noon))(t)
	Equal(t, "before its turn", guest.Latest().Number, 0)

	for step := range workloadSteps {
		end := Must(guest.Turn())(t)
		Equal(t, "the host may write", writing.TryLock(), false)
		Must(guest.Commit(workload(step), noon))(t)
		end()
	}
	Equal(t, "commit", guest.Latest().Hash, l.Latest().Hash)
	Equal(t, "attachment", Must(guest.Attachment(blake3.Sum256(attachment(4))))(t), attachment(4))
	OK(t, guest.Check(t.Context(), nil))

	OK(t, l.store.db.DeleteRange([]byte{nodePrefix}, []byte{nodePrefix + 1}, pebble.Sync))
	head := guest.Latest().Head("a")
	OK(t, CheckEntry(Must(guest.ProveEntry("a", head, 3))(t), head, 3, entry(3)))
	OK(t, l.store.db.Delete(entryKey("a", 2), pebble.Sync))
	err := guest.Reindex()
	Fails(t, err, "the log is damaged: entry 2 of scroll a")
	Equal(t, "it is damage", errors.Is(err, ErrDamaged), true)

	_, err = guest.Commit(workload(0), noon)
	Fails(t, err, "only during its turn")
}

func TestGuestThatVanishesLosesItsTurn(t *testing.T) {
	l := newLog(t)
	var writing sync.Mutex
	guest := join(t, l, &writing)
	Must(guest.Turn())(t)
	OK(t, guest.Close())
	Must(join(t, l, &writing).Turn())(t)()
}

func TestGuestRaisesTheFormatAndClearsLocalValues(t *testing.T) {
	l := newLog(t)
	var writing sync.Mutex
	guest := join(t, l, &writing)
	Equal(t, "a new log", Must(readFormat(l.files))(t), 1)
	OK(t, guest.RequireFormat(2))
	OK(t, l.RequireFormat(1))
	Equal(t, "afterwards", Must(readFormat(l.files))(t), 2)
	Fails(t, guest.RequireFormat(3), "no format version 3")

	keys := []string{"a", "a/", "a/\xff", "a0", "ab/c", "a/set again"}
	var set, cleared Batch
	for _, key := range keys {
		set.SetLocal(key, []byte{1})
	}
	Must(l.Commit(&set, noon))(t)
	cleared.ClearLocal("a")
	cleared.SetLocal("a/set again", []byte{1})
	defer Must(guest.Turn())(t)()
	Must(guest.Commit(&cleared, noon))(t)
	kept := slices.DeleteFunc(keys, func(key string) bool { return Must(l.Local(key))(t) == nil })
	Equal(t, "kept", kept, []string{"a", "a0", "ab/c", "a/set again"})
}
