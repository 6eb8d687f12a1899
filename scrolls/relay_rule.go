package scrolls

import (
	"cmp"
	"fmt"
	"math"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// An Outcome is what became of a source's message.
type Outcome struct {
	Fate   relay.Fate
	Device DeviceID // unless it was ignored or rejected
	// Enrolled says that this was the device's first reading.
	Enrolled bool
	// Late says that the reading's own time lies outside the day of its record.
	Late bool
	// Split says that a conflict had new fields too, which are accepted as a record of their own.
	Split bool
	// Distant says that a duplicate is over an hour later than the record that it seems to repeat.
	Distant   bool
	Rejection *Rejection // nil unless it was rejected
}

// A ruling is an outcome with what its events need.
type ruling struct {
	Outcome
	at         Time // the ingest_time
	stepped    bool // the clock lay in a day that takes no records
	epoch      uint32
	jumpedFrom *uint32
	records    []relay.Committed
}

// A judge decides the fates of relayed readings, in order. It changes no state, and
// remembers its own rulings instead, so a trial and a commit decide alike.
type judge struct {
	index    *relayIndex
	enrolled map[string]DeviceID
	added    map[DeviceID]uint32 // records with no counter of their own
	room     int                 // for more devices today
	tried    int                 // how many numbers from firstBound on are known to be taken
}

func (t *tx) judge() *judge {
	return &judge{index: newRelayIndex(t.ledger.log), enrolled: make(map[string]DeviceID), added: make(map[DeviceID]uint32), room: t.Relay.room(t.now.Date())}
}

func (j *judge) rule(t *tx, by relay.Voucher, m *relay.Message) ruling {
	var r ruling
	r.at, r.stepped = t.placeReading(by, m)
	switch {
	case m.Reading != nil:
		j.identify(t.state, m, &r)
	case m.Fault != "":
		r.Rejection = &Rejection{Stage: StageParse, Reason: ParseError, Detail: m.Fault}
	default:
		r.Fate = relay.Ignored
		return r
	}
	if r.Rejection != nil {
		r.Fate = relay.Rejected
		return r
	}
	if relay.IsLoRaWAN(m.Source) {
		j.uplinkRule(m, &r)
	} else {
		j.fieldRule(t.state, m, &r)
	}
	r.Late = r.Fate != relay.Duplicate && relay.IsLate(m.Reading, r.at)
	return r
}

func (j *judge) uplinkRule(m *relay.Message, r *ruling) {
	u := uplinkOf(r.Device, m.Reading)
	j.replayRule(&u, r)
	if r.Fate != relay.Duplicate {
		r.records = []relay.Committed{{Reading: *m.Reading, Source: m.Source, Conflict: r.Fate == relay.Conflict}}
		j.index.add(&u, r.epoch, r.Fate == relay.Conflict)
	}
}

// placeReading returns a reading's ingest_time. One from a file takes its own time if
// that day is open and the time is not stray, and any other takes the clock's.
func (t *tx) placeReading(by relay.Voucher, m *relay.Message) (at Time, stepped bool) {
	if by.Way == relay.ByFile && m.Reading != nil && !m.Stray {
		if own := vtl.TimeOf(m.Reading.Time); own <= t.now && t.openTime(own) == own {
			return own, false
		}
	}
	at = t.openTime(t.now)
	return at, at != t.now
}

// identify finds the reading's device, or a number for it, or else rejects the reading.
func (j *judge) identify(s *state, m *relay.Message, r *ruling) {
	if err := relay.Check(m.Source, m.Reading); err != nil {
		r.Rejection = &Rejection{Stage: StageParse, Reason: ParseError, Detail: err.Error()}
		return
	}
	identity := relay.Identity(m.Source, m.Reading.ID)
	id, known := s.Relay.Bound[identity]
	if known && s.Devices[id].Revoked {
		r.Rejection = &Rejection{
			Device: new(int64(id)), Stage: StageHeader, Reason: UnknownDevice,
			Detail: fmt.Sprintf("device %d is revoked; reinstate it to take its readings again", id),
		}
		return
	}
	if !known {
		id, known = j.enrolled[identity]
	}
	if !known {
		id, r.Rejection = j.freeNumber(s)
		r.Enrolled = r.Rejection == nil
	}
	if r.Enrolled {
		j.enrolled[identity] = id
	}
	r.Device = id
}

// freeNumber counts up from firstBound, and then down from it.
func (j *judge) freeNumber(s *state) (DeviceID, *Rejection) {
	detail := fmt.Sprintf("the device is new, and the limit of %d new devices a day is reached; it is enrolled when it sends on another day", maxBoundPerDay)
	for j.room > 0 && j.tried <= math.MaxUint16 {
		n := int(firstBound) + j.tried
		if n > math.MaxUint16 {
			n = math.MaxUint16 - j.tried
		}
		j.tried++
		if s.Devices[DeviceID(n)] == nil {
			j.room--
			return DeviceID(n), nil
		}
	}
	if j.room > 0 {
		detail = "the device is new, and the ledger has its limit of 65,536 devices"
	}
	return 0, &Rejection{Stage: StageHeader, Reason: DeviceLimit, Detail: detail}
}

// replayRule is the rule of docs/relay.md, in its order. The first case that fits decides.
func (j *judge) replayRule(u *uplink, r *ruling) {
	x := j.index
	device, session := getValue[deviceUplinks](x, u.deviceKey()), getValue[sessionUplinks](x, u.sessionKey())
	isLatest := u.time.after(device.Latest)
	if !isLatest && x.hasSame(u) {
		r.Fate = relay.Duplicate
		return
	}
	use, before := unused, unused
	if session.Epoch > 0 && u.counter <= session.Highest {
		use = x.counterUse(u, session.Epoch)
	}
	if !isLatest {
		if ended := x.endedEpoch(u, session); ended > 0 {
			before = x.counterUse(u, ended)
		}
	}
	r.Fate, r.epoch = relay.Accepted, cmp.Or(session.Epoch, device.Epochs+1)
	switch {
	case before >= copiedLate:
		r.Fate = relay.Duplicate
	case use == unused:
		if session.Epoch > 0 && uint64(u.counter) > uint64(session.Highest)+DefaultWindow {
			r.jumpedFrom = &session.Highest
		}
	case u.counter == session.Highest && use >= copiedLate:
		r.Fate = relay.Duplicate
	case u.session == device.Newest && isLatest:
		r.epoch = device.Epochs + 1 // the device has restarted
	case use >= copiedLate:
		r.Fate = relay.Duplicate
	default:
		r.Fate = relay.Conflict
	}
	r.Distant = r.Fate == relay.Duplicate && max(use, before) == copiedLate
}
