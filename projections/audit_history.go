package projections

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// An AuditEvent is an act of the operator, or a break, that bears on a day.
type AuditEvent struct {
	Type   string       `json:"type"`
	At     scrolls.Time `json:"recorded_at"`
	Commit uint64       `json:"commit"`
	scrolls.Cause
	Detail string `json:"detail"` // a sentence
}

// A deviceHistory is the events of the identity and continuity scrolls that name
// one device. They are few beside its frames, so an audit reads them all.
type deviceHistory struct {
	enrolled scrolls.Event
	bound    *scrolls.DeviceBound // nil if it sends frames
	revoked  *scrolls.Time        // unless it was rekeyed or reinstated since
	events   []scrolls.Event
}

type history map[scrolls.DeviceID]*deviceHistory

// readHistory also notes the events that bear on the whole site.
func (a *auditor) readHistory() (history, error) {
	h := make(history)
	for _, scroll := range []scrolls.Scroll{scrolls.Identity, scrolls.Continuity} {
		for event, err := range a.ledger.Events(scroll, scrolls.Span{To: a.sizeOf(scroll)}) {
			if err != nil {
				return nil, err
			}
			h.add(event)
			a.noteSiteEvent(event)
		}
	}
	return h, nil
}

func (h history) add(e scrolls.Event) {
	var id scrolls.DeviceID
	switch body := e.Body.(type) {
	case *scrolls.DeviceEnrolled:
		h[body.Device] = &deviceHistory{enrolled: e}
		return
	case *scrolls.DeviceBound:
		h[body.Device] = &deviceHistory{enrolled: e, bound: body}
		return
	case *scrolls.DeviceReinstated:
		id = body.Device
	case *scrolls.DeviceRekeyed:
		id = body.Device
	case *scrolls.DeviceRevoked:
		id = body.Device
	case *scrolls.DeviceConfigured:
		id = body.Device
	case *scrolls.Resynced:
		id = body.Device
	case *scrolls.CounterJumped:
		id = body.Device
	default:
		return
	}
	if d := h[id]; d != nil {
		d.events = append(d.events, e)
		switch e.Body.(type) {
		case *scrolls.DeviceRevoked:
			d.revoked = &e.At
		case *scrolls.DeviceRekeyed, *scrolls.DeviceReinstated:
			d.revoked = nil
		}
	}
}

func newAuditEvent(e scrolls.Event, cause scrolls.Cause, format string, args ...any) AuditEvent {
	detail := fmt.Sprintf(format, args...)
	if cause.By != "" {
		detail += fmt.Sprintf(" Done by %q", cause.By)
		if cause.Reason != "" {
			detail += fmt.Sprintf(", with the reason %q", cause.Reason)
		}
		detail += "."
	}
	return AuditEvent{Type: e.Type(), At: e.At, Commit: e.Commit, Cause: cause, Detail: detail}
}

func (a *auditor) noteSiteEvent(e scrolls.Event) {
	switch body := e.Body.(type) {
	case *scrolls.ClockStepped:
		if e.At.Date() == a.Date || body.Assigned.Date() == a.Date {
			a.Events = append(a.Events, newAuditEvent(e, scrolls.Cause{},
				"The ledger's clock read %s, in a day that could take no more records, so %s took the time %s.",
				e.At, textfile.Count(body.Frames, "live frame"), body.Assigned))
		}
	case *scrolls.ClockJumped:
		if body.From.Date() <= a.Date && a.Date <= e.At.Date() {
			a.Events = append(a.Events, newAuditEvent(e, scrolls.Cause{}, "The ledger's clock jumped forward from %s to %s.", body.From, e.At))
		}
	case *scrolls.ClockConfirmed:
		if e.At.Date() == a.Date {
			a.Events = append(a.Events, newAuditEvent(e, body.Cause, "At %s, after a gap, the ledger's clock was confirmed by %s.", e.At, cmp.Or(body.Authority, "the operator")))
		}
	case *scrolls.SessionLost:
		if e.At.Date() == a.Date {
			a.Events = append(a.Events, newAuditEvent(e, scrolls.Cause{},
				"At %s the MQTT broker %q had lost the ledger's session. Whatever was published there while the two were apart did not arrive.", e.At, body.Broker))
		}
	case *scrolls.Restored:
		// The lost history could hold frames of any day that the backup left open.
		if open := a.day.closing == nil || a.day.closed.Commit > e.Commit; open && a.Date <= e.At.Date() {
			a.Events = append(a.Events, newAuditEvent(e, body.Cause,
				"At %s the ledger was restored from a backup that ended at %s, with this day still open. Whatever it had recorded in between is not in it.",
				e.At, body.CommitTime))
		}
	}
}

// movedInto returns the later days into which a resync put frames that had come by
// the day after this one. Their counters are not missing.
func (h history) movedInto(date scrolls.Date) (dates []scrolls.Date) {
	for _, d := range h {
		for _, e := range d.events {
			if r, ok := e.Body.(*scrolls.Resynced); ok && r.MovedTo != nil && r.Dates[0] <= date+1 && *r.MovedTo > date+1 {
				dates = append(dates, *r.MovedTo)
			}
		}
	}
	slices.Sort(dates)
	return slices.Compact(dates)
}

// deviceEvents returns those that happened on the day, and those that the day's
// frames depend on, which an import may put years later.
func (a *auditor) deviceEvents(h *deviceHistory, act *activity) (events []AuditEvent) {
	for _, e := range h.events {
		today := e.At.Date() == a.Date
		switch body := e.Body.(type) {
		case *scrolls.DeviceRekeyed:
			if counters := act.epochs[body.Epoch]; today || counters != nil && len(counters.today) > 0 && len(counters.before) == 0 {
				events = append(events, newAuditEvent(e, body.Cause, "At %s it was rekeyed, which began key epoch %d and let its counter restart.", e.At, body.Epoch))
			}
		case *scrolls.DeviceRevoked:
			if today || act.reasons[scrolls.UnknownDevice] > 0 {
				events = append(events, newAuditEvent(e, body.Cause, "At %s it was revoked.", e.At))
			}
		case *scrolls.DeviceReinstated:
			if today || act.reasons[scrolls.UnknownDevice] > 0 {
				events = append(events, newAuditEvent(e, body.Cause, "At %s it was reinstated.", e.At))
			}
		case *scrolls.DeviceConfigured:
			if today || act.firstCommit < e.Commit && e.Commit < act.lastCommit {
				events = append(events, newAuditEvent(e, body.Cause, "At %s its window was set to %d counters, with automatic resync %s.",
					e.At, body.Window, map[bool]string{true: "on", false: "off"}[body.AutoResync]))
			}
		case *scrolls.Resynced:
			if today || slices.Contains(body.Dates, a.Date) || act.firstCommit < e.Commit && e.Commit < act.lastCommit {
				events = append(events, describeResync(e, body))
			}
		case *scrolls.CounterJumped:
			if body.Observed.Date() == a.Date {
				events = append(events, describeJump(e, body, h.bound != nil))
			}
		}
	}
	slices.SortStableFunc(events, func(x, y AuditEvent) int { return cmp.Compare(x.Commit, y.Commit) })
	return events
}

func describeResync(e scrolls.Event, r *scrolls.Resynced) AuditEvent {
	moved := ""
	if r.Moved > 0 {
		moved = fmt.Sprintf(" Of those, %s came on a day that had closed, and took the first second of %s.", textfile.Number(r.Moved), r.MovedTo)
	}
	return newAuditEvent(e, r.Cause, "At %s it was resynced, which admitted %s.%s", e.At, textfile.Count(r.Admitted, "held frame"), moved)
}

func describeJump(e scrolls.Event, jump *scrolls.CounterJumped, relayed bool) AuditEvent {
	why := " The frame was accepted, as the device's policy allowed."
	if relayed {
		why = ""
	} else if jump.AfterResync {
		why = " The frame was accepted, as a resync before it allowed."
	}
	return newAuditEvent(e, scrolls.Cause{}, "At %s its counter jumped from %d to %d.%s", jump.Observed, jump.From, jump.To, why)
}
