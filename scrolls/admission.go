package scrolls

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// earliestTime is 2000-01-01. A time before it comes from a clock that was never
// set, and would start the chain of days decades too soon.
const earliestTime Time = 946684800

// An admission decides the fate of frames, in order, within one commit. It has
// the checks that need replay state; arrival.go has those that come first.
type admission struct {
	*tx
	runs
	late    bool // the frames were refused before; see FramesAccepted.Late
	jumps   []*CounterJumped
	stepped ClockStepped
	spooled map[DeviceID]uint64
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
		a.reject(f)
		return
	}
	at := a.openTime(f.observed)
	if at != f.observed && !a.late {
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
		if place == fresh || place == ahead || e.Skipped.has(uint64(counter)) {
			e.hold(f)
		}
	case place == ahead && !e.MayJump && !d.Policy.AutoResync:
		f.refuse(StageReplay, ReplayWindowExceeded, fmt.Sprintf(
			"counter %d is more than %d ahead of the highest accepted, %d", counter, d.Policy.Window, e.Window.Accepted.last()))
		e.hold(f)
	case place == behind && (e.Skipped.has(uint64(counter)) || e.Hold.Counters.has(uint64(counter))):
		f.refuse(StageReplay, ReplayWindowExceeded, fmt.Sprintf(
			"counter %d is behind the window, whose highest counter is %d, but was never accepted", counter, e.Window.Accepted.last()))
		e.hold(f)
	case place == behind:
		f.refuse(StageReplay, ReplayWindowExceeded, fmt.Sprintf(
			"counter %d is behind the window, whose highest counter is %d; if the device has restarted its counter, rekey it",
			counter, e.Window.Accepted.last()))
		f.rejection.RekeySign = d.signOfRestart(f, place)
	case place == repeated:
		f.refuse(StageReplay, ReplayDuplicate, fmt.Sprintf("counter %d was accepted before; a retransmission needs no action", counter))
		f.rejection.RekeySign = d.signOfRestart(f, place)
	case f.source == Imported && a.isPast(f.observed.Date()):
		f.refuse(StageContinuity, DayIsClosed, fmt.Sprintf(
			"it was captured on %s, and days through %s are closed for good; import captures before closing their days",
			f.observed.Date(), a.Closed.Last))
	case place == ahead:
		jump := &CounterJumped{
			Device: e.Device, Epoch: e.Epoch, From: uint32(e.Window.Accepted.last()), To: counter, Observed: a.openTime(f.observed), AfterResync: e.MayJump,
		}
		a.jumps = append(a.jumps, jump)
		e.skip(&jump.From, jump.To)
	}
}

// hold keeps the reading of a refused frame, unless one with its counter is kept.
// The caller knows that the counter was never accepted.
func (e *epoch) hold(f *arrival) {
	counter := uint64(f.header.Counter)
	if e.Hold.Counters.has(counter) {
		f.rejection.Detail += "; an earlier frame with this counter is held, so this one is not"
		return
	}
	e.Hold.Counters.add(counter)
	f.rejection.Held = &Reading{Kind: f.header.Kind, Payload: f.payload}
	f.rejection.Detail += "; it is held for a resync to admit"
}

// signOfRestart tells a device that counts from the start again, which needs a
// rekey, from old frames that are sent again, which need nothing.
func (d *device) signOfRestart(f *arrival, place placement) Sign {
	e := &d.Current
	if f.Digest == e.LowestFrame {
		e.resending = true
	}
	switch counter := f.header.Counter; {
	case e.resending || f.observed < d.LastTime:
	case int64(counter) < int64(len(e.Early)) && e.Early[counter] == shortDigest(f.Digest): // these very bytes were accepted
	case counter <= e.Lowest:
		return StrongSign
	case place == behind && counter <= DefaultWindow:
		return WeakSign
	}
	return ""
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
	d.accept(epoch, f.header.Counter, at, f.Digest)
	a.addAcceptance(runKey{at.Date(), f.source, a.late}, vtl.NewRecord(f.header, at, f.payload), f.Digest, epoch)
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
	return nil
}
