package scrolls

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// resyncCommitBytes bounds the held readings that one commit admits.
const resyncCommitBytes = 32 << 20

// Resync frees devices whose counter has jumped or whose replay state is in doubt, and admits
// their held frames, those of earlier key epochs too. A frame keeps the time at which it came if
// that day is open. Otherwise it takes the first second of the oldest open day, and its event
// keeps its own time. No counter is accepted twice in a key epoch.
//
// It is safe to retry. A device with nothing held and nothing in doubt, whose last resync
// had the same cause, is left as it is. Otherwise the retry would let its counter jump.
//
// It returns the events that it appended: one for each other device, or several if a
// device has more held frames than fit in a commit. If it is interrupted, the
// frames not yet admitted stay held.
func (l *Ledger) Resync(ctx context.Context, cause Cause, devices ...DeviceID) ([]Resynced, error) {
	if cause.By == "" || cause.Reason == "" {
		return nil, errors.New("a resync must say who made it, and why")
	}
	r := resync{cause: cause, done: make(map[DeviceID]bool)}
	var events []Resynced
	for more := true; more; {
		err := errors.Join(ctx.Err(), cause.check())
		if err == nil {
			err = l.update(func(t *tx) (err error) {
				more, err = r.step(t, devices)
				return err
			})
		}
		if err != nil {
			return events, err
		}
		for _, id := range slices.Sorted(maps.Keys(r.events)) {
			events = append(events, *r.events[id])
			r.done[id] = true
		}
	}
	return events, nil
}

type resync struct {
	cause  Cause
	next   uint64            // the entry of the rejections scroll to read next
	done   map[DeviceID]bool // devices with an event in an earlier commit
	events map[DeviceID]*Resynced
}

// step makes one commit, and reports whether held frames are left for another.
// It reads the rejections scroll once for all devices, whose frames are mixed.
func (r *resync) step(t *tx, devices []DeviceID) (more bool, err error) {
	entries, err := r.start(t, devices)
	if err != nil {
		return false, err
	}
	a := t.admission()
	a.late, a.touched = true, true
	size := 0
	// Entries are read one at a time, so that each is checked before it is used.
	for ; len(entries) > 0 && size < resyncCommitBytes; entries.dropBelow(r.next) {
		event, err := t.ledger.event(Rejections, entries[0].From)
		if err != nil {
			return false, err
		}
		if run, ok := event.Body.(*FramesRejected); ok {
			for i := range run.Rejections {
				size += r.admit(a, &run.Rejections[i])
			}
		}
		r.next = event.Index + 1
	}
	for _, id := range slices.Sorted(maps.Keys(r.events)) {
		event := r.events[id]
		for _, h := range t.Devices[id].holds() {
			event.Emptied = event.Emptied || h.Unlisted > 0 && len(entries) == 0
		}
		if r.done[id] && event.Admitted == 0 && !event.Emptied {
			delete(r.events, id)
			continue
		}
		event.To = t.Devices[id].Current.Window.highest()
		if err := t.emit(event); err != nil {
			return false, err
		}
	}
	return len(entries) > 0, a.flush()
}

// start begins each device's event, and returns the entries with held frames.
func (r *resync) start(t *tx, devices []DeviceID) (spanSet, error) {
	r.events = make(map[DeviceID]*Resynced)
	var spans []Span
	for _, id := range devices {
		d, err := t.framed(id)
		if err != nil {
			return nil, err
		}
		if d.Revoked {
			return nil, fmt.Errorf("device %d is revoked; rekey it first, which keeps its held frames", id)
		}
		if d.Current.Resynced == r.cause && d.held() == 0 && d.Current.Doubt == noDoubt {
			continue
		}
		r.events[id] = &Resynced{Device: id, Epoch: d.Current.Epoch, From: d.Current.Window.highest(), Cause: r.cause}
		for _, h := range d.holds() {
			spans = append(spans, h.Entries...)
		}
	}
	entries := unionOf(spans)
	entries.dropBelow(r.next)
	return entries, nil
}

// admit accepts a rejected frame if it is still held, and returns its size.
func (r *resync) admit(a *admission, held *Rejection) int {
	id, _ := held.DeviceID()
	event := r.events[id]
	if held.Held == nil || event == nil {
		return 0
	}
	unit := replayUnit{epochID{id, held.Epoch}, uint32(*held.Counter)}
	if !a.Devices[id].holdOf(held.Epoch).mayHave(uint64(unit.counter)) {
		return 0
	}
	if accepted, last := a.frames().lookUp(unit); accepted != nil || last != nil && held.isUntimed() && !last.untimed {
		return 0 // it is a record already, or came again with its time put right
	}
	f := &arrival{
		Line: vtl.Line{Digest: held.Frame}, source: held.Source, observed: held.Observed, stray: held.Stray, payload: held.Held.Payload,
		header: vtl.Header{Device: id, Kind: held.Held.Kind, Counter: unit.counter},
	}
	if held.Stage == StageParse { // its capture had no usable time, so it has the clock's
		f.source = Live
	}
	at := a.recordTime(f)
	a.accept(f, a.Devices[id], held.Epoch, at)

	event.Admitted++
	if at != held.Observed {
		event.Moved, event.MovedTo = event.Moved+1, new(at.Date())
	}
	for _, date := range []Date{held.Observed.Date(), at.Date()} {
		if i, found := slices.BinarySearch(event.Dates, date); !found {
			event.Dates = slices.Insert(event.Dates, i, date)
		}
	}
	const recordOverhead = 64
	return recordOverhead + len(held.Held.Payload)
}
