package scrolls

import "github.com/daybook-ledger/daybook/internal/format/vtl"

// keep sees to it that the ledger has the values of an authentic frame that it refuses: in a
// record, in an earlier rejection, or else in this one.
func (a *admission) keep(f *arrival, d *device) {
	r, reading := f.rejection, &Reading{Kind: f.header.Kind, Payload: f.payload}
	unit, mark := replayUnit{epochID{f.header.Device, d.Current.Epoch}, f.header.Counter}, markOf(reading.Kind, reading.Payload, f.Digest)
	accepted, held := a.frames().lookUp(unit)
	sameValues, isHeld := accepted != nil && accepted.mark.sameValues(mark), held != nil && held.mark.sameValues(mark)
	bringsItsTime := isHeld && held.untimed && r.Stage != StageParse && !f.stray
	switch {
	case accepted == nil && (held == nil || bringsItsTime):
		r.Held, r.Stray = reading, f.stray
		r.Detail += "; it is held for a resync to admit"
	case sameValues && (accepted.mark == mark || !d.isNewReading(f, accepted)):
		r.Detail += "; it repeats a record, and a retransmission needs no action"
		return
	case isHeld && accepted == nil:
		r.Detail += "; it is held already"
		return
	case isHeld && !sameValues, a.frames().get(unit.conflictKey(mark, sameValues)) != nil:
		r.Detail += "; another frame has its counter, and an earlier rejection keeps its values"
		return
	default:
		r.Kept, r.Conflict, r.SameValues = reading, true, sameValues
		r.Detail += "; another frame has its counter, so only this rejection keeps its values; if the device has restarted its counter, rekey it"
	}
	r.RekeySign = d.signOfRestart(f)
}

// isNewReading judges a frame that has a record's counter and values, in other bytes. A device
// that seals a reading anew, to send it again, does so soon, and before its next.
func (d *device) isNewReading(f *arrival, record *slot) bool {
	const soon = 60 * 60 // seconds
	for _, digest := range vtl.UsualSpellings(f.Frame) {
		if markOf(f.header.Kind, f.payload, digest) == record.mark {
			return false
		}
	}
	isLater := f.observed > d.LastTime || f.observed == d.LastTime && f.source == Live
	afterItsNext := isLater && uint64(f.header.Counter) < d.Current.Window.Accepted.last()
	return afterItsNext || f.rejection.Stage != StageParse && max(f.observed-record.at, record.at-f.observed) > soon
}

// signOfRestart weighs a new frame that was refused, as a sign that its device counts from the
// start again. One that an old log merely brings late is none.
func (d *device) signOfRestart(f *arrival) Sign {
	switch r := f.rejection; {
	case r.Stage != StageReplay || !r.Conflict && f.observed < d.LastTime:
	case f.header.Counter <= d.Current.Lowest:
		return StrongSign
	case r.Conflict:
		return WeakSign
	}
	return ""
}

// displacesHeld reports whether a frame takes a counter under which other values are held.
func (a *admission) displacesHeld(f *arrival, d *device) bool {
	// A frame that this very commit has held is in the index, and not yet in the hold.
	if a.index == nil && !d.Current.Hold.mayHave(uint64(f.header.Counter)) {
		return false
	}
	_, held := a.frames().lookUp(replayUnit{epochID{f.header.Device, d.Current.Epoch}, f.header.Counter})
	return held != nil && !held.mark.sameValues(markOf(f.header.Kind, f.payload, f.Digest))
}

func (r *Rejection) isUntimed() bool { return r.Stage == StageParse || r.Stray }
