package scrolls_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// The model keeps everything and forgets nothing, in the plainest way.
type model struct {
	devices map[scrolls.DeviceID]*modelDevice
	relayed [3]*modelRelayed
	leaves  map[scrolls.Date][]vtl.Digest
	closed  scrolls.Date // the last closed day, or 0
}

type modelDevice struct {
	key      int
	accepted []int
	held     []sent
	skipped  map[int]bool // counters that the window jumped over
	earlier  []sent       // held under past keys
	spool    []sent
	mayJump  bool
	resynced scrolls.Cause
	auto     bool
}

// A sent frame has the time of its capture, or of its live arrival.
type sent struct {
	device  scrolls.DeviceID
	key     int
	counter int
	at      scrolls.Time
	live    bool
}

func (m *model) admit(f sent) scrolls.Reason {
	d := m.devices[f.device]
	distance := 0
	if len(d.accepted) > 0 {
		distance = f.counter - slices.Max(d.accepted)
	}
	switch {
	case f.key != d.key:
		if f.live {
			d.spool = append(d.spool, f)
		}
		return scrolls.AEADAuthFailure
	case distance > 64 && !d.mayJump && !d.auto:
		d.held = append(d.held, f)
		return outside
	case distance < -64:
		if d.skipped[f.counter] {
			d.held = append(d.held, f)
		}
		return outside
	case slices.Contains(d.accepted, f.counter):
		return duplicate
	case !f.live && f.at.Date() <= m.closed:
		return scrolls.DayIsClosed
	}
	if distance > 64 {
		d.skip(f.counter-distance, f.counter)
	}
	m.accept(f)
	return accepted
}

func (d *modelDevice) skip(from, to int) {
	if d.skipped == nil {
		d.skipped = make(map[int]bool)
	}
	for n := from + 1; n < to; n++ {
		d.skipped[n] = true
	}
}

// waiting returns the first held frame with each counter that was never accepted.
func (d *modelDevice) waiting() (frames []sent) {
	for _, f := range d.held {
		if !slices.Contains(d.accepted, f.counter) && !slices.ContainsFunc(frames, func(g sent) bool { return g.counter == f.counter }) {
			frames = append(frames, f)
		}
	}
	return frames
}

func (m *model) accept(f sent) {
	if d := m.devices[f.device]; f.key == d.key {
		d.accepted, d.mayJump = append(d.accepted, f.counter), false
	}
	at := max(f.at, (m.closed + 1).Start())
	record, err := cbor.Marshal([]any{1, []byte{0, 0, 0, 0, 0, 0, 0, byte(f.device)}, f.counter, int64(at), nil, 1, map[string]int{"n": f.counter}})
	if err != nil {
		panic(err)
	}
	m.leaves[at.Date()] = append(m.leaves[at.Date()], vtl.Sum(record))
}

func (m *model) resync(id scrolls.DeviceID, cause scrolls.Cause) {
	d := m.devices[id]
	waiting := slices.Concat(d.earlier, d.waiting())
	if len(waiting) == 0 && d.resynced == cause {
		return
	}
	d.resynced = cause
	from := slices.Max(append(slices.Clone(d.accepted), -1))
	for _, f := range waiting {
		m.accept(f)
	}
	d.skip(from, slices.Max(append(slices.Clone(d.accepted), -1)))
	d.held, d.earlier, d.mayJump = nil, nil, len(waiting) == 0
}

func (m *model) rekey(id scrolls.DeviceID) {
	old := m.devices[id]
	d := &modelDevice{key: old.key + 1, auto: old.auto, earlier: append(old.earlier, old.waiting()...)}
	m.devices[id] = d
	for _, f := range old.spool {
		m.admit(f)
	}
}

// A trial does the same random things to a ledger and to the model.
type trial struct {
	*testing.T
	model
	rand     *rand.Rand
	ledger   *scrolls.Ledger
	disk     *vfs.MemFS
	now      scrolls.Time
	counters map[[2]int]int // by device and key
	history  []sent
}

func (t *trial) options() scrolls.Options {
	return scrolls.Options{FS: t.disk, Now: func() time.Time { return t.now.UTC() }}
}

func (t *trial) nextFrame(id scrolls.DeviceID) sent {
	f := sent{device: id, key: t.devices[id].key}
	switch n := t.rand.IntN(40); {
	case n < 6 && len(t.history) > 0:
		return t.history[t.rand.IntN(len(t.history))]
	case n == 6:
		f.key++
	case n == 7:
		t.counters[[2]int{int(id), f.key}] += 60 + t.rand.IntN(10)
	}
	t.counters[[2]int{int(id), f.key}] += 1 + t.rand.IntN(8)
	f.counter = t.counters[[2]int{int(id), f.key}]
	t.history = append(t.history, f)
	return f
}

func (t *trial) ingest(id scrolls.DeviceID) {
	batch := make([]sent, 1+t.rand.IntN(12))
	for i := range batch {
		batch[i] = t.nextFrame(id)
	}
	if t.rand.IntN(3) == 0 {
		t.rand.Shuffle(len(batch), func(i, j int) { batch[i], batch[j] = batch[j], batch[i] })
	}
	live := t.rand.IntN(2) == 0
	var lines strings.Builder
	var got, want []scrolls.Reason
	for _, f := range batch {
		line := frames(sitetest.Credential(f.device, f.key), uint32(f.counter))
		if f.at, f.live = t.now, live; !live {
			f.at -= scrolls.Time(t.rand.IntN(30 * 3600))
			line = sitetest.At(f.at, line)
		}
		lines.WriteString(line)
		want = append(want, t.admit(f))
	}
	Must(t.ledger.Ingest(t.Context(), strings.NewReader(lines.String()), scrolls.IngestOptions{Capture: !live, Fate: func(f scrolls.Fate) {
		if got = append(got, accepted); f.Rejection != nil {
			got[len(got)-1] = f.Rejection.Reason
		}
	}}))(t)
	Equal(t, fmt.Sprintf("fates of %+v", batch), got, want)
}

func (t *trial) closeDays() {
	through := t.now.Date() - 1
	Must(t.ledger.CloseDays(t.Context(), through, nil))(t)
	for date := range t.leaves {
		if date <= through {
			t.closed = max(t.closed, through)
		}
	}
}

func (t *trial) step() {
	id := scrolls.DeviceID(t.rand.IntN(len(t.devices)))
	t.now += scrolls.Time(t.rand.IntN(5 * 3600))
	switch t.rand.IntN(28) {
	case 0, 1:
		cause := scrolls.Cause{By: "test", Reason: fmt.Sprint(t.rand.IntN(2))}
		Must(t.ledger.Resync(t.Context(), cause, id))(t)
		t.resync(id, cause)
	case 2:
		t.rekey(id)
		Must(t.ledger.Rekey(cause, sitetest.Credential(id, t.devices[id].key)))(t)
	case 3, 4:
		t.closeDays()
	case 5:
		t.devices[id].auto = t.rand.IntN(2) == 0
		OK(t, t.ledger.Configure(cause, func(p *scrolls.Policy) { p.AutoResync = t.devices[id].auto }, id))
	case 6:
		OK(t, t.ledger.Rebuild(t.Context()))
	case 7:
		t.now -= 20 * 3600
	case 8, 9:
		// Half of the restarts follow a power cut, which keeps only what was synced.
		if t.rand.IntN(2) == 0 {
			t.disk = t.disk.CrashClone(vfs.CrashCloneCfg{})
		}
		OK(t, t.ledger.Close())
		t.ledger = Must(scrolls.Open("site", t.options()))(t)
	case 10, 11, 12, 13, 14, 15, 16, 17:
		t.relay(int(id))
	default:
		t.ingest(id)
	}
}

func (t *trial) compareArtifacts() {
	t.compareRelayed()
	t.now += 100 * 86400
	t.closeDays()
	var prev vtl.Digest
	records := 0
	for _, day := range Must(t.ledger.Days())(t) {
		if day.Closed {
			want := vtl.NewDay("site", day.Date, prev, t.leaves[day.Date])
			var artifact bytes.Buffer
			OK(t, projections.WriteArtifact(t.Context(), &artifact, t.ledger, day.Date))
			Equal(t, "artifact of "+day.Date.String(), vtl.Sum(artifact.Bytes()), want.Digest())
			prev, records = want.Root, records+len(t.leaves[day.Date])
			delete(t.leaves, day.Date)
		}
	}
	checked := Must(t.ledger.Check(t.Context(), nil))(t)
	Equal(t, "days that the ledger lacks", len(t.leaves), 0)
	Equal(t, "records", int(checked.Records), records)
	Equal(t, "the state differs from a replay", checked.StaleCache, false)
}

func TestAgainstModel(t *testing.T) {
	for seed := range uint64(20) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			trial := &trial{
				T: t, rand: rand.New(rand.NewPCG(seed, 0)), disk: vfs.NewCrashableMem(), now: march1.Start(), counters: make(map[[2]int]int),
				model: model{devices: map[scrolls.DeviceID]*modelDevice{0: {}, 1: {}, 2: {}}, relayed: [3]*modelRelayed{{}, {}, {}}, leaves: make(map[scrolls.Date][]vtl.Digest)},
			}
			trial.ledger = Must(scrolls.Create("site", "site", trial.options()))(t)
			Must(trial.ledger.Enrol(sitetest.Credential(0, 0), sitetest.Credential(1, 0), sitetest.Credential(2, 0)))(t)
			for range 210 {
				trial.step()
			}
			trial.compareArtifacts()
			OK(t, trial.ledger.Close())
		})
	}
}
