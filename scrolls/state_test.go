package scrolls

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestSpanSetAgainstMap(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	var set spanSet
	want := make(map[uint64]bool)
	for range 20_000 {
		switch n := r.Uint64N(40); r.IntN(30) {
		case 0:
			set.dropBelow(n)
			maps.DeleteFunc(want, func(k uint64, _ bool) bool { return k < n })
		case 1, 2, 3, 4, 5, 6, 7, 8:
			set.remove(n)
			delete(want, n)
		default:
			set.add(n)
			want[n] = true
		}
		for n := range uint64(41) {
			Equal(t, "has", set.has(n), want[n])
		}
		Equal(t, "size", int(set.size()), len(want))
		Equal(t, "no spans touch", len(unionOf(slices.Clone(set))), len(set))
	}
}

const day = Date(20513) // 2026-03-01

// oneFrame returns a ledger with a device whose counter 1 was accepted on day.
func oneFrame(tb testing.TB) (*Ledger, Options, string) {
	opts := Options{FS: vfs.NewMem(), Now: (day + 9).Start().UTC}
	l := Must(Create("site", "site", opts))(tb)
	Must(l.Enrol(Credential{Device: 7}))(tb)
	frame := Must(vtl.NewCipher(vtl.Key{}, vtl.Salt{}))(tb).Seal(nil, vtl.Header{Device: 7, Kind: 1, Counter: 1}, []byte("{}"))
	line := day.Start().String() + " " + string(frame)
	Must(l.Ingest(tb.Context(), strings.NewReader(line), IngestOptions{Capture: true}))(tb)
	return l, opts, line
}

func TestLostReplayStateIsRebuilt(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"missing": func([]byte) []byte { return nil },
		"cut":     func(c []byte) []byte { return c[:len(c)/2] },
		"flipped": func(c []byte) []byte { c[len(c)-9] ^= 1; return c },
	} {
		l, opts, line := oneFrame(t)
		OK(t, l.writeCheckpoint())
		var b eventlog.Batch
		b.SetLocal(checkpointKey, spoil(Must(l.log.Local(checkpointKey))(t)))
		Must(l.log.Commit(&b, time.Time{}))(t)
		OK(t, l.Close())

		l = Must(Open("site", opts))(t)
		Equal(t, name, Must(l.Ingest(t.Context(), strings.NewReader(line), IngestOptions{Capture: true}))(t).Reasons[ReplayDuplicate], 1)
		OK(t, l.Close())
	}
}

func TestCheckFindsAWrongCacheAndRebuildMendsIt(t *testing.T) {
	l, _, _ := oneFrame(t)
	l.state.Devices[7].Current.Window = window{}
	Equal(t, "stale", Must(l.Check(t.Context(), nil))(t).StaleCache, true)
	OK(t, l.Rebuild(t.Context()))
	Equal(t, "stale after a rebuild", Must(l.Check(t.Context(), nil))(t).StaleCache, false)
	OK(t, l.Close())
}

// appendRaw adds an entry with sound hashes, as only a faulty writer could.
func appendRaw(tb testing.TB, l *Ledger, scroll Scroll, entry []byte) {
	var b eventlog.Batch
	b.Append(string(scroll), entry)
	Must(l.log.Commit(&b, time.Time{}))(tb)
}

func badEvents() map[string]Body {
	record := vtl.Record{Pod: 7, Counter: 1, IngestTime: day.Start(), Kind: 1, Payload: []byte{0xa0}}.Append(nil)
	run := func(date Date, epoch uint32) Body {
		return &FramesAccepted{Date: date, Frames: make([]byte, 32), Epochs: []uint32{epoch}, Records: record}
	}
	return map[string]Body{
		"counter 1 of device 7 is accepted twice": run(day, 1),
		"outside its key epoch":                   run(day, 2),
		"out of range":                            run(day+1, 1),
		"differs from a replay":                   &DayClosed{Date: day, Count: 1, Acceptances: []Span{{To: 1}}},
		"does not follow":                         &DayClosed{Date: day + 1},
		"is no closed day":                        &Timestamped{Stamped: Stamped{Subject: DaySubject(day)}},
		"does not start here":                     &MediaRecorded{Chain: "c", Position: 1, PrevHash: [32]byte{1}},
		"deletes no earlier event":                &MediaRecorded{Chain: "c", Position: 1, EventType: "TOMBSTONE", DeletesFrom: "c", DeletesEntry: new(uint64)},
		"of no capture":                           &locationReduced{},
		"a run of earlier entries":                &mediaStamped{Entries: []Span{{To: 1 << 60}}},
		"enrolled twice":                          &DeviceEnrolled{KeyEpoch{Device: 7, Epoch: 1}},
	}
}

func TestCheckFindsBrokenRules(t *testing.T) {
	for want, body := range badEvents() {
		l, _, _ := oneFrame(t)
		appendRaw(t, l, body.scroll(), Must(encodeEvent(0, body))(t))
		_, err := l.Check(t.Context(), nil)
		Fails(t, err, want)
		Equal(t, "it is damage", errors.Is(err, eventlog.ErrDamaged), true)
		OK(t, l.Close())
	}
}

func TestNewerEventIsRefused(t *testing.T) {
	l, opts, _ := oneFrame(t)
	appendRaw(t, l, Identity, Must(encoding.Marshal(envelope[int]{Type: "device_revoked", Version: 2}))(t))
	OK(t, l.log.Close())
	_, err := Open("site", opts)
	Fails(t, err, "use a newer Daybook")
}

// A type that embeds an event is a Body too, but has no name that a replay would know.
func TestOnlyListedEventsAreEncoded(t *testing.T) {
	Fails(t, ErrorOf(encodeEvent(0, &rejectionRun{})), "no type of event")
}

// FuzzEvent requires that no entry, however wrong, makes a replay panic.
func FuzzEvent(f *testing.F) {
	for _, body := range badEvents() {
		f.Add(uint8(slices.Index(All(), body.scroll())), Must(encodeEvent(0, body))(f))
	}
	f.Fuzz(func(t *testing.T, scroll uint8, entry []byte) {
		l, _, _ := oneFrame(t)
		appendRaw(t, l, All()[int(scroll)%len(All())], entry)
		if _, err := l.Check(t.Context(), nil); err == nil {
			OK(t, l.Rebuild(t.Context()))
		}
		OK(t, l.log.Close())
	})
}

func TestCheckFindsBrokenRelayRules(t *testing.T) {
	run := func(device DeviceID, id string, counter, epoch uint32, conflict bool) Body {
		c := relay.Committed{Source: relay.ChirpStack, Conflict: conflict, Reading: relay.Reading{ID: id, Counter: counter}}
		body := &readingsRelayed{Run: FramesAccepted{Date: day}}
		body.Run.add(Must(relay.NewRecord(&c, device, day.Start(), nil))(t), Digest{}, epoch)
		return body
	}
	framed := &FramesAccepted{Date: day}
	framed.add(vtl.Record{Pod: uint64(firstBound), IngestTime: day.Start(), Payload: []byte{0xa0}}, Digest{}, 1)
	for _, c := range []struct {
		want   string
		bodies []Body
	}{
		{"is accepted twice", []Body{run(firstBound, "a", 1, 1, false)}},
		{"a conflict with nothing", []Body{run(firstBound, "a", 2, 1, true)}},
		{"another's ID", []Body{run(firstBound, "b", 2, 1, false)}},
		{"in no epoch", []Body{run(firstBound, "a", 2, 0, false)}},
		{"in no epoch", []Body{run(firstBound, "a", 2, 3, false)}},
		{"while it is revoked", []Body{&DeviceRevoked{Device: firstBound}, run(firstBound, "a", 2, 1, false)}},
		{"device 7 sends frames", []Body{run(7, "a", 2, 1, false)}},
		{"device 7 sends frames", []Body{&DuplicatesCounted{Counts: map[DeviceID]uint64{7: 1}}}},
		{"are relayed", []Body{framed}},
		{"does not follow the profile", []Body{&readingsRelayed{Run: *framed}}},
		{"enrolled twice", []Body{&DeviceBound{Device: 7, Source: relay.ChirpStack, ID: "b"}}},
		{"enrolled twice", []Body{&DeviceBound{Device: 8, Source: relay.ChirpStack, ID: "a"}}},
		{"use a newer Daybook", []Body{&nodesUpgraded{Format: 3}}},
	} {
		l, _, _ := oneFrame(t)
		Must(l.Relay(relay.Voucher{}, []relay.Message{{Source: relay.ChirpStack, Reading: &relay.Reading{ID: "a", Counter: 1}}}))(t)
		for _, body := range c.bodies {
			appendRaw(t, l, body.scroll(), Must(encodeEvent(0, body))(t))
		}
		Fails(t, ErrorOf(l.Check(t.Context(), nil)), c.want)
		OK(t, l.Close())
	}
}
