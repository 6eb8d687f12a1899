package eventlog

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/transparency-dev/merkle/compact"
	"lukechampine.com/blake3"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func newLog(t *testing.T) *Log {
	l := Must(Create("log", Options{FS: vfs.NewMem()}))(t)
	t.Cleanup(func() { OK(t, l.Close()) })
	return l
}

func entry(i uint64) []byte { return fmt.Appendf(nil, "entry %d", i) }

// grow makes one commit for each count, with that many entries for scroll "a".
func grow(t *testing.T, l *Log, counts ...uint64) {
	for _, n := range counts {
		var b Batch
		for i := range n {
			b.Append("a", entry(l.Latest().Head("a").Size+i))
		}
		Must(l.Commit(&b, noon))(t)
	}
}

// treeHash is MTH from RFC 6962, section 2.1, over the entries from lo up to hi.
func treeHash(lo, hi uint64) Hash {
	switch hi - lo {
	case 0:
		return blake3.Sum256(nil)
	case 1:
		return blake3.Sum256(append([]byte{0}, entry(lo)...))
	}
	mid := lo + 1<<(bits.Len64(hi-lo-1)-1)
	left, right := treeHash(lo, mid), treeHash(mid, hi)
	return blake3.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

// damagedProofs returns p with each hash changed or dropped, and with one added.
func damagedProofs(p Proof) []Proof {
	all := []Proof{append(slices.Clone(p), Hash{})}
	for i := range p {
		changed := slices.Clone(p)
		changed[i][0] ^= 1
		all = append(all, changed, slices.Delete(slices.Clone(p), i, i+1))
	}
	return all
}

func TestEverySmallTree(t *testing.T) {
	const largest = 33
	l := newLog(t)
	grow(t, l, slices.Repeat([]uint64{1}, largest)...)
	headAt := func(size uint64) Head { return Must(l.At(size))(t).Head("a") }
	Equal(t, "BLAKE3 of nothing", headAt(0).Root.String(), "af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262")
	for size := range uint64(largest + 1) {
		head := headAt(size)
		Equal(t, "head", head, Head{size, treeHash(0, size)})
		for i := range size {
			p := Must(l.ProveEntry("a", head, i))(t)
			OK(t, CheckEntry(p, head, i, entry(i)))
			Fails(t, CheckEntry(p, head, i, entry(i+1)), "does not put")
			Fails(t, CheckEntry(p, head, i+1, entry(i)), "does not put")
			for _, bad := range damagedProofs(p) {
				Fails(t, CheckEntry(bad, head, i, entry(i)), "does not put")
			}
		}
		for old := range size + 1 {
			p := Must(l.ProveTree("a", headAt(old), head))(t)
			OK(t, CheckTree(p, headAt(old), head))
			Fails(t, CheckTree(p, Head{old, Hash{1}}, head), "")
			for _, bad := range damagedProofs(p) {
				Fails(t, CheckTree(bad, headAt(old), head), "does not show")
			}
		}
	}
	for _, never := range []Head{{3, Hash{1}}, {largest + 1, Hash{1}}} {
		_, err := l.ProveEntry("a", never, 0)
		Fails(t, err, "never had")
	}
}

func TestCommitSpansScrolls(t *testing.T) {
	l := newLog(t)
	grow(t, l, 2)
	var b Batch
	b.Append("b", []byte("x"))
	b.Append("a", entry(2))
	b.SetLocal("cache", []byte("v"))
	c := Must(l.Commit(&b, noon))(t)
	Equal(t, "commit", []uint64{c.Number, c.Head("a").Size, c.Head("b").Size, Must(l.At(1))(t).Head("b").Size}, []uint64{2, 3, 1, 0})
	Equal(t, "read back", Must(l.At(2))(t).Hash, c.Hash)
	Equal(t, "local", string(Must(l.Local("cache"))(t)), "v")
	var commits []uint64
	for e, err := range l.Entries("a", 1, 3) {
		OK(t, err)
		Equal(t, "data", e.Data, entry(e.Index))
		commits = append(commits, e.Commit)
	}
	Equal(t, "commits", commits, []uint64{1, 2})
	_, err := l.Entry("a", 3)
	Fails(t, err, "has 3 entries")

	b = Batch{}
	b.SetLocal("cache", nil)
	Equal(t, "a local change is no commit", Must(l.Commit(&b, noon))(t).Hash, c.Hash)
	Equal(t, "removed", Must(l.Local("cache"))(t), nil)
}

func TestRefusedBatchLeavesNoTrace(t *testing.T) {
	l := newLog(t)
	grow(t, l, 3)
	for want, spoil := range map[string]func(*Batch){
		"not a scroll name": func(b *Batch) { b.Append("A\x00", nil) },
		"past the limit":    func(b *Batch) { b.Append("b", make([]byte, maxEntrySize+1)) },
		"cannot erase":      func(b *Batch) { b.Erase(Hash{1}) },
	} {
		var b Batch
		b.Append("a", []byte("never"))
		spoil(&b)
		_, err := l.Commit(&b, noon)
		Fails(t, err, want)
	}
	grow(t, l, 1)
	Equal(t, "head", l.Latest().Head("a"), Head{4, treeHash(0, 4)})
}

func TestOpen(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "log")
	if _, err := Open(dir, Options{}); !errors.Is(err, ErrNoLog) {
		t.Fatal(err)
	}
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		t.Fatal("Open made a folder")
	}
	l := Must(Create(dir, Options{}))(t)
	grow(t, l, 1, 1)
	if _, err := Open(dir+"/../log", Options{}); !errors.Is(err, ErrLocked) {
		t.Fatal(err)
	}
	OK(t, l.Close())
	_, err := Create(dir, Options{})
	Fails(t, err, "holds a log")

	Write(t, filepath.Join(dir, formatFile), []byte("daybook eventlog 3\n"))
	_, err = Open(dir, Options{})
	Fails(t, err, "format version 3")
	OK(t, os.Remove(filepath.Join(dir, formatFile)))
	_, err = Create(dir, Options{})
	Fails(t, err, "not pristine")
}

func TestLostTailIsReported(t *testing.T) {
	dir := t.TempDir()
	l := Must(Create(dir, Options{}))(t)
	grow(t, l, 1, 1, 1)
	OK(t, l.Close())
	wal := Must(filepath.Glob(filepath.Join(dir, "db", "*.log")))(t)[0]
	OK(t, os.Truncate(wal, int64(len(ReadFile(t, wal))-100)))
	_, err := Open(dir, Options{})
	Fails(t, err, "it ends at commit 2, but had reached commit 3")
}

func TestLostFilesAreDamage(t *testing.T) {
	for _, pattern := range []string{formatFile, "db", "db/*.sst", "db/MANIFEST-*"} {
		for _, lose := range []func(string) error{os.RemoveAll, func(path string) error { return os.Truncate(path, 9) }} {
			dir := t.TempDir()
			l := Must(Create(dir, Options{}))(t)
			grow(t, l, 3)
			OK(t, errors.Join(l.store.db.Flush(), l.Close()))
			if lose(Must(filepath.Glob(filepath.Join(dir, pattern)))(t)[0]) != nil {
				continue // a folder cannot be cut short
			}
			if _, err := Open(dir, Options{}); !errors.Is(err, ErrDamaged) || errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%s: %v", pattern, err)
			}
		}
	}
}

func TestDamageIsNeverServed(t *testing.T) {
	forged := hashOf(leafDomain, []byte("forged"))
	for want, change := range map[string]func(value []byte) []byte{
		"entry 4 of scroll a: it does not match its hash": func(v []byte) []byte { return append(v, 0) },
		"entry 4 of scroll a: it is missing":              func([]byte) []byte { return nil },
		"entry 4 of scroll a is not the one that commit 3": func(v []byte) []byte {
			return slices.Concat(v[:8], forged[:], []byte("forged"))
		},
	} {
		l := newLog(t)
		grow(t, l, 1, 3, 1, 4)
		OK(t, l.store.db.Set(entryKey("a", 4), change(Must(l.store.get(entryKey("a", 4)))(t)), pebble.Sync))
		Fails(t, l.Check(t.Context(), nil), want)
		if _, err := l.Entry("a", 4); !errors.Is(err, ErrDamaged) {
			t.Fatalf("%s: reading it gives %v", want, err)
		}
		Fails(t, l.Reindex(), "damaged")
		Equal(t, "a sound entry", Must(l.Entry("a", 5))(t).Data, entry(5))
	}

	l := newLog(t)
	grow(t, l, 1, 1, 1)
	other := Must(l.At(2))(t)
	other.Time = noon.Add(time.Hour)
	OK(t, l.store.db.Set(commitKey(2), Must(other.seal())(t), pebble.Sync))
	Fails(t, l.Check(t.Context(), nil), "commit 3 does not follow commit 2")
}

func TestDamagedNodesAreMended(t *testing.T) {
	l := newLog(t)
	grow(t, l, 5, 6)
	head := l.Latest().Head("a")
	for _, spoil := range []func(){
		func() { OK(t, l.store.db.DeleteRange([]byte{nodePrefix}, []byte{nodePrefix + 1}, pebble.Sync)) },
		func() { OK(t, l.store.db.Set(nodeKey("a", compact.NewNodeID(3, 0)), make([]byte, 32), pebble.Sync)) },
	} {
		spoil()
		Equal(t, "entry", Must(l.Entry("a", 9))(t).Data, entry(9))
		spoil()
		OK(t, CheckEntry(Must(l.ProveEntry("a", head, 9))(t), head, 9, entry(9)))
		spoil()
		clear(l.frontiers)
		grow(t, l, 1)
		size := l.Latest().Head("a").Size
		Equal(t, "root", l.Latest().Head("a").Root, treeHash(0, size))
	}
}

func TestErasureLeavesNoBytes(t *testing.T) {
	dir, secret := t.TempDir(), []byte("48.8584 N, 2.2945 E")
	holders := func() (names []string) {
		OK(t, filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
			if err == nil && !d.IsDir() && bytes.Contains(ReadFile(t, path), secret) {
				names = append(names, path)
			}
			return err
		}))
		return names
	}
	l := Must(Create(dir, Options{}))(t)
	defer func() { OK(t, l.Close()) }()
	var attach, erase Batch
	h := attach.Attach(secret)
	attach.Append("a", h[:])
	before := Must(l.Commit(&attach, noon))(t)
	Equal(t, "attachment", Must(l.Attachment(h))(t), secret)
	Equal(t, "files with it", len(holders()), 1)

	path := holders()[0]
	Write(t, path, []byte("elsewhere"))
	Fails(t, l.Check(t.Context(), nil), "does not match its hash")
	Write(t, path, secret)

	erase.Erase(h)
	Equal(t, "head", Must(l.Commit(&erase, noon))(t).Head("a"), before.Head("a"))
	if _, err := l.Attachment(h); !errors.Is(err, ErrErased) || holders() != nil {
		t.Fatal(err, holders())
	}
	OK(t, l.Check(t.Context(), nil))
}

func TestCopy(t *testing.T) {
	source, follower := newLog(t), newLog(t)
	for step := range workloadSteps {
		Must(source.Commit(workload(step), noon))(t)
	}
	var transfers []Transfer
	for n := range source.Latest().Number {
		transfers = append(transfers, Must(source.ReadCommit(n+1))(t))
	}
	Fails(t, follower.Apply(transfers[1]), "does not follow")
	Fails(t, follower.Apply(Transfer{transfers[0].Commit, [][]byte{{1}}}), "has no attachment")
	for i := range transfers[0].Commit {
		changed := bytes.Clone(transfers[0].Commit)
		changed[i] ^= 1
		Fails(t, follower.Apply(Transfer{Commit: changed}), "")
	}
	OK(t, follower.Apply(transfers...))
	Equal(t, "hash", follower.Latest().Hash, source.Latest().Hash)
	OK(t, follower.Check(t.Context(), nil))
}

func FuzzApply(f *testing.F) {
	source := Must(Create("log", Options{FS: vfs.NewMem()}))(f)
	Must(source.Commit(workload(0), noon))(f)
	f.Add(Must(source.ReadCommit(1))(f).Commit)
	OK(f, source.Close())
	f.Fuzz(func(t *testing.T, commit []byte) {
		l := newLog(t)
		if l.Apply(Transfer{commit, [][]byte{attachment(0)}}) == nil {
			OK(t, l.Check(t.Context(), nil))
		}
	})
}
