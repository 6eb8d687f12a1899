package scrolls

// keep sees to it that the ledger has the values of an authentic frame that it refuses: in a
// record, in an earlier rejection, or else in this one.
func (a *admission) keep(f *arrival, d *device) {
	r, reading := f.rejection, &Reading{Kind: f.header.Kind, Payload: f.payload}
	unit, mark := replayUnit{epochID{f.header.Device, d.Current.Epoch}, f.header.Counter}, markOf(reading.Kind, reading.Payload, f.Digest)
	accepted, held := a.frames().lookUp(unit)
	sameValues := accepted != nil && accepted.sameValues(mark)
	switch {
	case accepted == nil && held == nil:
		r.Held, r.Stray = reading, f.stray
		r.Detail += "; it is held for a resync to admit"
	case sameValues && (*accepted == mark || !d.cameAfterLater(f)):
		r.Detail += "; it repeats a record, and a retransmission needs no action"
		return
	case held != nil && held.sameValues(mark) && accepted == nil:
		r.Detail += "; it is held already"
		return
	case held != nil && held.sameValues(mark) && !sameValues, a.frames().get(unit.conflictKey(mark, sameValues)) != nil:
		r.Detail += "; another frame has its counter, and an earlier rejection keeps its values"
		return
	default:
		r.Kept, r.Conflict, r.SameValues = reading, true, sameValues
		r.Detail += "; another frame has its counter, so only this rejection keeps its values; if the device has restarted its counter, rekey it"
	}
	r.RekeySign = d.signOfRestart(f)
}

// cameAfterLater reports whether a frame came after one with a higher counter was accepted. A
// device that seals a reading anew, to send it again, does so before its next.
func (d *device) cameAfterLater(f *arrival) bool {
	isLater := f.observed > d.LastTime || f.observed == d.LastTime && f.source == Live
	return isLater && uint64(f.header.Counter) < d.Current.Window.Accepted.last()
}

// signOfRestart weighs a new frame that was refused, as a sign that its device counts from the
// start again. One from an old log is none.
func (d *device) signOfRestart(f *arrival) Sign {
	switch r := f.rejection; {
	case r.Stage != StageReplay || f.observed < d.LastTime:
	case f.header.Counter <= d.Current.Lowest:
		return StrongSign
	case r.Conflict:
		return WeakSign
	}
	return ""
}
