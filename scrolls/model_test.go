package scrolls_test

import (
	"bytes"
	"fmt"
	"math"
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
	now     scrolls.Time
	offered []sent // each that was authentic when it came, or at a rekey
}

type modelDevice struct {
	key      int
	accepted []int
	held     []sent
	earlier  []sent // held under past keys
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
	value   int
	at      scrolls.Time
	live    bool
	stray   bool
}

func (m *model) admit(f sent) scrolls.Reason {
	d := m.devices[f.device]
	distance := 0
	if len(d.accepted) > 0 {
		distance = f.counter - slices.Max(d.accepted)
	}
	if f.key != d.key {
		if f.live {
			d.spool = append(d.spool, f)
		}
		return scrolls.AEADAuthFailure
	}
	m.offered = append(m.offered, f)
	var reason scrolls.Reason
	switch {
	case distance > 64 && !d.mayJump && !d.auto, distance < -64:
		reason = outside
	case slices.Contains(d.accepted, f.counter):
		reason = duplicate
	case !f.live && f.at.Date() <= m.closed:
		reason = scrolls.DayIsClosed
	default:
		m.accept(f)
		return accepted
	}
	d.held = append(d.held, f)
	return reason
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
	if f.stray {
		f.at = m.now
	}
	at := max(f.at, (m.closed + 1).Start())
	record, err := cbor.Marshal([]any{1, []byte{0, 0, 0, 0, 0, 0, 0, byte(f.device)}, f.counter, int64(at), nil, 1, map[string]int{"n": f.value}})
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
	for _, f := range waiting {
		m.accept(f)
	}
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
	counters map[[2]int]int // by device and key
	history  []sent
	mislaid  [][]sent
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
	case n == 8 && t.rand.IntN(8) == 0: // the device restarts
		t.counters[[2]int{int(id), f.key}] = 0
	}
	t.counters[[2]int{int(id), f.key}] += 1 + t.rand.IntN(8)
	f.counter, f.value = t.counters[[2]int{int(id), f.key}], len(t.history)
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
	// Some files are mislaid, and turn up after later ones.
	t.mislaid = append(t.mislaid, batch)
	if t.rand.IntN(4) == 0 {
		return
	}
	next := t.rand.IntN(len(t.mislaid))
	batch, t.mislaid = t.mislaid[next], slices.Concat(t.mislaid[:next], t.mislaid[next+1:])
	live := t.rand.IntN(2) == 0
	var lines strings.Builder
	var got, want []scrolls.Reason
	hasRecords := len(t.leaves) > 0
	for i, f := range batch {
		line := sitetest.Frame(sitetest.Credential(f.device, f.key), uint32(f.counter), fmt.Sprintf(`{"n":%d}`, f.value))
		if f.at, f.live = t.now, live; !live {
			f.at -= scrolls.Time(t.rand.IntN(30 * 3600))
			if i == 0 && hasRecords && t.rand.IntN(3) == 0 {
				f.at, f.stray = sitetest.Time("2001-01-01T00:00:05Z"), t.closed == 0
			}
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
		if len(t.history) > 150 { // until then, a stray time could start the chain
			t.closeDays()
		}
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

// findEveryReading resyncs each device that has frames held, and then looks for each authentic
// reading: as a record, unless another has its counter, and then in a rejection.
func (t *trial) findEveryReading() {
	for _, d := range Must(t.ledger.Devices())(t) {
		if m := t.devices[d.Device]; m != nil {
			Equal(t, "frames held", int(d.Held), len(m.earlier)+len(m.waiting()))
		}
		if d.Held > 0 {
			Must(t.ledger.Resync(t.Context(), cause, d.Device))(t)
			t.resync(d.Device, cause)
		}
	}
	const unit = "device %d, epoch %d, counter %d"
	records, rejected := make(map[string]string), make(map[string][]string)
	all := projections.Filter{From: 0, Through: math.MaxInt32}
	OK(t, projections.EachRecord(t.Context(), t.ledger, all, func(r projections.Accepted) error {
		records[fmt.Sprintf(unit, r.Device, r.Epoch, r.Counter)] = string(r.Payload)
		return nil
	}))
	OK(t, projections.EachRejection(t.Context(), t.ledger, all, func(r projections.Rejected) error {
		key := fmt.Sprintf(unit, *r.Device, r.Epoch, *r.Counter)
		rejected[key] = append(rejected[key], string(r.Held)+string(r.Reading))
		return nil
	}))
	for _, f := range t.offered {
		key, values := fmt.Sprintf(unit, f.device, f.key+1, f.counter), fmt.Sprintf(`{"n":%d}`, f.value)
		if records[key] == "" || records[key] != values && !slices.Contains(rejected[key], values) {
			t.Fatalf("%s was offered with %s; its record has %q, and its rejections %q", key, values, records[key], rejected[key])
		}
	}
}

func (t *trial) compareArtifacts() {
	t.findEveryReading()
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
				T: t, rand: rand.New(rand.NewPCG(seed, 0)), disk: vfs.NewCrashableMem(), counters: make(map[[2]int]int),
				model: model{now: march1.Start(), devices: map[scrolls.DeviceID]*modelDevice{0: {}, 1: {}, 2: {}}, relayed: [3]*modelRelayed{{}, {}, {}}, leaves: make(map[scrolls.Date][]vtl.Digest)},
			}
			trial.ledger = Must(scrolls.Create("site", "site", trial.options()))(t)
			Must(trial.ledger.Enrol(sitetest.Credential(0, 0), sitetest.Credential(1, 0), sitetest.Credential(2, 0)))(t)
			for range 260 {
				trial.step()
			}
			trial.compareArtifacts()
			OK(t, trial.ledger.Close())
		})
	}
}
