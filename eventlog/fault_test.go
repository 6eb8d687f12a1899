package eventlog

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"lukechampine.com/blake3"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const workloadSteps = 5

func attachment(step int) []byte { return fmt.Appendf(nil, "attachment %d", step) }

// workload appends to two scrolls, attaches, and erases what came two steps ago.
func workload(step int) *Batch {
	var b Batch
	h := b.Attach(attachment(step))
	b.Append("a", entry(uint64(step)))
	b.Append("b", h[:])
	if step >= 2 {
		b.Erase(blake3.Sum256(attachment(step - 2)))
	}
	return &b
}

// checkSurvivor opens what a fault left, and requires every acknowledged commit,
// at most one more, and exactly the attachments that those commits leave.
func checkSurvivor(t *testing.T, files vfs.FS, acknowledged int) {
	t.Helper()
	l := Must(Open("log", Options{FS: files}))(t)
	OK(t, l.Check(t.Context(), nil))
	n := int(l.Latest().Number)
	if n != acknowledged && n != acknowledged+1 {
		t.Fatalf("%d commits were acknowledged, and %d are there", acknowledged, n)
	}
	Equal(t, "head", l.Latest().Head("a"), Head{uint64(n), treeHash(0, uint64(n))})
	Equal(t, "staged files", len(Must(files.List("log/"+stagedDir))(t)), 0)
	for step := range workloadSteps {
		_, err := files.Stat("log/" + attachmentPath(blake3.Sum256(attachment(step))))
		Equal(t, fmt.Sprintf("attachment %d is on disk after commit %d", step, n), err == nil, n-2 <= step && step < n)
	}
	Must(l.Commit(workload(n), noon))(t)
	OK(t, l.Close())
}

func TestPowerCutAtEveryWrite(t *testing.T) {
	type cut struct {
		files        *vfs.MemFS
		acknowledged int
	}
	var (
		mu           sync.Mutex
		cuts         []cut
		acknowledged = -1
	)
	disk, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 1))
	l := Must(Create("log", Options{FS: errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		for _, kept := range []int{0, 50, 100} {
			if acknowledged >= 0 && op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
				cuts = append(cuts, cut{disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: random}), acknowledged})
			}
		}
		return nil
	}))}))(t)
	for step := 0; ; step++ {
		mu.Lock()
		acknowledged = step
		mu.Unlock()
		if step == workloadSteps {
			break
		}
		Must(l.Commit(workload(step), noon))(t)
	}
	OK(t, l.Close())
	if len(cuts) < 100 {
		t.Fatalf("only %d cuts were made", len(cuts))
	}
	for _, c := range cuts {
		checkSurvivor(t, c.files, c.acknowledged)
	}
}

// A failed sync leaves the commit stored but reported as failed, and a failed
// write leaves it lost. Either way, writing must stop until the log is reopened.
func TestErrorAtEveryWrite(t *testing.T) {
	for target := 1; ; target++ {
		var mu sync.Mutex
		countdown := -1
		disk := vfs.NewCrashableMem()
		l := Must(Create("log", Options{FS: errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			mu.Lock()
			defer mu.Unlock()
			// Pebble carries on when it cannot reserve space.
			if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFilePreallocate {
				if countdown--; countdown == 0 {
					return errorfs.ErrInjected
				}
			}
			return nil
		}))}))(t)
		mu.Lock()
		countdown = target
		mu.Unlock()

		var err error
		done := 0
		for ; done < workloadSteps; done++ {
			if _, err = l.Commit(workload(done), noon); err != nil {
				break
			}
		}
		if err == nil {
			_ = l.Close() // the fault may fall here
			Equal(t, "faults were tried", target > 30, true)
			return
		}
		if _, again := l.Commit(workload(done), noon); !errors.Is(again, errorfs.ErrInjected) || !strings.Contains(again.Error(), "open the log again") {
			t.Fatalf("after %v, the next commit gives %v", err, again)
		}
		Equal(t, "latest", int(l.Latest().Number), done)
		_ = l.Close() // it may repeat the fault
		checkSurvivor(t, disk, done)
	}
}
