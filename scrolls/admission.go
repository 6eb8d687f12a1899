package scrolls

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A time before earliestTime comes from a clock that was never set, and would start the chain
// of days decades too soon.
const earliestTime = stray.Earliest

// An admission decides the fate of frames, in order, within one commit. It has
// the checks that need replay state; arrival.go has those that come first.
type admission struct {
	*tx
	runs
	late    bool // the frames were refused before; see FramesAccepted.Late
	jumps   []*CounterJumped
	stepped ClockStepped
	spooled map[DeviceID]uint64
	index   *frameIndex // nil until a frame needs it
	// onlyCount, if not nil, may take a rejection instead of its being recorded.
	onlyCount func(*arrival) bool
}

func (t *tx) admission() *admission {
	return &admission{tx: t, runs: newRuns(), spooled: make(map[DeviceID]uint64)}
}

// admitChunks decides the frames of chunks in order, under the devices' present keys.
func (a *admission) admitChunks(chunks []*chunk, ciphers *cipherSet) {
	var o opener
	for _, c := range chunks {
		for i := range c.arrivals {
			if c.ciphers != ciphers {
				o.open(&c.arrivals[i], ciphers)
			}
			a.admit(&c.arrivals[i])
		}
	}
}

// admit decides one frame. The first check that fails decides, and a rejection
// uses up no counter.
func (a *admission) admit(f *arrival) {
	a.touched = true
	a.checkTime(f)
	d := a.Devices[f.header.Device]
	if f.rejection == nil {
		a.checkReplay(f, d)
	}
	if f.rejection != nil {
		if f.payload != nil {
			a.keep(f, d)
		}
		a.reject(f)
		return
	}
	at := a.recordTime(f)
	if at != f.observed && !a.late && !f.stray {
		a.stepped = ClockStepped{Assigned: at, Frames: a.stepped.Frames + 1}
	}
	a.accept(f, d, d.Current.Epoch, at)
}

// checkTime gives the frame its time. A capture's line with no usable time is
// malformed, whatever else is wrong with it.
func (a *admission) checkTime(f *arrival) {
	if f.source == Live {
		if !a.late {
			f.observed = a.now
		}
		return
	}
	var detail string
	switch {
	case f.TimeErr != nil:
		detail = f.TimeErr.Error()
	case f.Time > a.now:
		detail = fmt.Sprintf("the capture time %s is in the future; check the gateway's clock and zone, and this machine's", f.Time)
	case f.Time < earliestTime:
		detail = fmt.Sprintf("the capture time %s is before the year 2000; the gateway's clock was not set", f.Time)
	default:
		f.observed = f.Time
		return
	}
	if f.rejection == nil {
		f.refuse(StageParse, ParseError, detail)
	}
	f.observed, f.rejection.Stage, f.rejection.Reason, f.rejection.Detail = a.now, StageParse, ParseError, detail
}

func (a *admission) checkReplay(f *arrival, d *device) {
	e, counter := &d.Current, f.header.Counter
	place := e.Window.place(counter, d.Policy.Window)
	switch {
	case e.Doubt != noDoubt:
		reason := ResyncRequired
		if e.Doubt == newDoubt {
			reason, e.Doubt = ContinuityBreak, oldDoubt
		}
		f.refuse(StageContinuity, reason, "the device's replay state is in doubt, as after a restore, until it is resynced")
	case place == ahead && !e.MayJump && !d.Policy.AutoResync:
		f.refuse(StageReplay, ReplayWindowExceeded, fmt.Sprintf(
			"counter %d is more than %d ahead of the highest accepted, %d", counter, d.Policy.Window, e.Window.Accepted.last()))
	case place == behind:
		f.refuse(StageReplay, ReplayWindowExceeded, fmt.Sprintf("counter %d is behind the window, whose highest counter is %d", counter, e.Window.Accepted.last()))
	case place == repeated:
		f.refuse(StageReplay, ReplayDuplicate, fmt.Sprintf("counter %d was accepted before", counter))
	case f.source == Imported && a.isPast(f.observed.Date()):
		f.refuse(StageContinuity, DayIsClosed, fmt.Sprintf(
			"it was captured on %s, and days through %s are closed for good",
			f.observed.Date(), a.Closed.Last))
	case place == ahead:
		jump := &CounterJumped{
			Device: e.Device, Epoch: e.Epoch, From: uint32(e.Window.Accepted.last()), To: counter, Observed: a.recordTime(f), AfterResync: e.MayJump,
		}
		a.jumps = append(a.jumps, jump)
	}
}

// recordTime returns the ingest_time that a frame's record takes.
func (t *tx) recordTime(f *arrival) Time {
	if f.stray {
		return t.openTime(t.now)
	}
	return t.openTime(f.observed)
}

// openTime returns t, or the nearest later time that can still take a record.
func (s *state) openTime(t Time) Time {
	switch {
	case s.isPast(t.Date()):
		return (s.Closed.Last + 1).Start()
	case t < earliestTime:
		return max(s.Created, earliestTime)
	}
	return t
}

func (a *admission) accept(f *arrival, d *device, epoch uint32, at Time) {
	displaces := !a.late && a.displacesHeld(f, d)
	d.accept(epoch, f.header.Counter, at)
	// A live frame that the clock put in a closed day has no time of its own to keep.
	moved := at != f.observed && (a.late || f.stray)
	run := a.addAcceptance(runKey{at.Date(), f.source, a.late, moved}, vtl.NewRecord(f.header, at, f.payload), f.Digest, epoch)
	own := at
	if moved {
		own, run.OwnTimes = f.observed, append(run.OwnTimes, f.observed)
	}
	if displaces {
		run.Displacing = append(run.Displacing, uint32(len(run.Epochs)-1))
	}
	if a.index != nil {
		a.index.addSlot(replayUnit{epochID{f.header.Device, epoch}, f.header.Counter}, 0, markOf(f.header.Kind, f.payload, f.Digest), own)
	}
}

func (a *admission) reject(f *arrival) {
	r := f.rejection
	r.Observed, r.Source, r.Frame = f.observed, f.source, f.Digest
	if f.counted = a.onlyCount != nil && a.onlyCount(f); f.counted {
		return
	}
	if id, ok := r.DeviceID(); ok && a.Devices[id] != nil && a.Devices[id].Binding == nil {
		d := a.Devices[id]
		r.Epoch, r.Highest = d.Current.Epoch, d.Current.Window.highest()
		if r.Stage == StageAEAD && r.Observed >= d.LastTime {
			r.RekeySign = WeakSign
		}
		if r.Stage == StageAEAD && r.Source == Live {
			a.spool(id, d.Spooled+a.spooled[id], f)
			a.spooled[id]++
		}
	}
	a.addRejection(r)
	if a.index != nil {
		a.index.addRejection(r)
	}
}

// flush emits what was decided.
func (a *admission) flush() error {
	var events []Body
	for _, jump := range a.jumps {
		events = append(events, jump)
	}
	if a.stepped.Frames > 0 {
		events = append(events, &a.stepped)
	}
	for _, body := range append(append(events, a.rejected...), a.accepted...) {
		if err := a.emit(body); err != nil {
			return err
		}
	}
	if a.index == nil {
		return nil
	}
	// The frames and their part of the index share a batch, so a power cut keeps both or neither.
	return a.index.store(&a.batch, indexedThrough{Telemetry: a.nextEntry(Telemetry), Rejections: a.nextEntry(Rejections)})
}
