package scrolls_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/daybook-ledger/daybook/eventlog"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

var faults = flag.Int("faults", 100, "how many faults of each kind to try")

// work runs the workload until a step fails, and calls inject before each write
// to the files, with the number of steps that are acknowledged.
func work(t *testing.T, disk *vfs.MemFS, inject func(acknowledged int) error) (acknowledged int) {
	var (
		mu   sync.Mutex
		done atomic.Int64
	)
	r := &run{ctx: t.Context(), files: errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() != errorfs.OpIsWrite {
			return nil
		}
		mu.Lock()
		defer mu.Unlock()
		return inject(int(done.Load()))
	}))}
	for _, s := range workload() {
		if err := s.do(r); errors.Is(err, eventlog.ErrDamaged) {
			t.Errorf("in step %q, a failed write is called damage: %v", s.name, err)
		} else if err != nil {
			break
		}
		done.Add(1)
	}
	if r.Ledger != nil {
		_ = r.Close() // the fault may fall here
	}
	return int(done.Load())
}

// faultless runs the whole workload, and returns its files and number of writes.
func faultless(t *testing.T) (disk *vfs.MemFS, writes int) {
	disk = vfs.NewCrashableMem()
	Equal(t, "steps done", work(t, disk, func(int) error { writes++; return nil }), len(workload()))
	return disk, writes
}

// spread returns the n-th of the faults' places among a number of writes. Once
// there are as many faults as writes, each write gets one.
func spread(n, writes int) int {
	if *faults < writes {
		return n * writes / *faults
	}
	return n % writes
}

func TestPowerCuts(t *testing.T) {
	t.Parallel()
	type cut struct {
		files        *vfs.MemFS
		acknowledged int
	}
	_, writes := faultless(t)
	random := rand.New(rand.NewPCG(8, 8))
	for n := 0; n < *faults; {
		var cuts []cut
		disk, write := vfs.NewCrashableMem(), 0
		work(t, disk, func(acknowledged int) error {
			if next := n + len(cuts); next < *faults && write == spread(next, writes) {
				kept := []int{0, 100, 1 + random.IntN(99)}[random.IntN(3)]
				cuts = append(cuts, cut{disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: random}), acknowledged})
			}
			write++
			return nil
		})
		for _, c := range cuts {
			checkSurvivor(t, c.files, c.acknowledged)
		}
		n += max(len(cuts), 1) // Pebble's own work makes a run a few writes shorter at times
	}
}

// One write fails, or the disk is full from that write on. The program then ends,
// and the power may fail before it starts again.
func TestWriteErrors(t *testing.T) {
	t.Parallel()
	_, writes := faultless(t)
	stopped := 0
	for n := range *faults {
		disk, write, full := vfs.NewCrashableMem(), -1, (n+n/writes)%2 == 0
		acknowledged := work(t, disk, func(int) error {
			switch write++; {
			case full && write >= spread(n, writes):
				return syscall.ENOSPC
			case write == spread(n, writes):
				return syscall.EIO
			}
			return nil
		})
		if acknowledged < len(workload()) {
			stopped++
		}
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			checkSurvivor(t, disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: n % 3 * 50, RNG: rand.New(rand.NewPCG(8, uint64(n)))}), acknowledged)
		})
	}
	Equal(t, "most faults stopped the work", stopped > *faults/2, true)
}

// Damage may fall on bytes that mean nothing. Any other must be reported.
func TestDamagedFiles(t *testing.T) {
	t.Parallel()
	sound, _ := faultless(t)
	whole := func() *vfs.MemFS {
		return sound.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: rand.New(rand.NewPCG(8, 8))})
	}
	before := &run{ctx: t.Context(), files: whole()}
	OK(t, before.open())
	want := before.Latest().Hash
	OK(t, before.Close())

	random, paths, reported := rand.New(rand.NewPCG(8, 8)), scrolls.FilesIn(t, sound, "site"), 0
	for n := range *faults {
		r := &run{ctx: t.Context(), files: whole()}
		what := damage(t, r.files, paths[n%len(paths)], random)
		err := r.open()
		if err == nil {
			Equal(t, "the last commit after "+what, r.Latest().Hash, want)
			checked, checkErr := r.Check(r.ctx, nil)
			if err = errors.Join(checkErr, r.Close()); len(checked.MissingKeys) > 0 {
				err = errors.New("keys are missing")
			}
		}
		if err != nil {
			reported++
		} else {
			t.Run(what, func(t *testing.T) { checkSurvivor(t, r.files, len(workload())) })
		}
	}
	Equal(t, "most damage was reported", reported > *faults/2, true)
}

// damage flips a bit of a file or cuts it short, and says which.
func damage(t *testing.T, files vfs.FS, path string, random *rand.Rand) (what string) {
	data := scrolls.FileBytes(t, files, path)
	if at := random.IntN(len(data)); random.IntN(2) == 0 {
		data[at] ^= 1 << random.IntN(8)
		what = fmt.Sprintf("a flip in byte %d of %s", at, path)
	} else {
		data = data[:at]
		what = fmt.Sprintf("a cut at byte %d of %s", at, path)
	}
	file := Must(files.Create(path, vfs.WriteCategoryUnspecified))(t)
	Must(file.Write(data))(t)
	OK(t, file.Close())
	return what
}
