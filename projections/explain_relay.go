package projections

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// The fates that only a source's message can have.
const (
	fateDuplicate = Fate(relay.Duplicate)
	fateConflict  = Fate(relay.Conflict)
	fateIgnored   = Fate(relay.Ignored)
)

// ExplainRelayed is Explain for a source's messages. It finds an uplink by what it says,
// so the message need not be the very one that the ledger was given. Besides the fates
// of a frame, one may be a "conflict", a "duplicate" of a record, or "ignored".
func ExplainRelayed(ctx context.Context, l *scrolls.Ledger, messages iter.Seq2[relay.Message, error], progress func(done, total uint64)) ([]Explanation, error) {
	e := relayExplainer{asked: make(map[uplinkKey]*Explanation)}
	var asked []*askedUplink
	for m, err := range messages {
		if err != nil {
			return nil, err
		}
		if len(asked) == maxExplained {
			return nil, fmt.Errorf("line %d: one run explains at most %s events; split the file", m.Line, textfile.Number(maxExplained))
		}
		asked = append(asked, e.ask(m))
	}
	devices, err := l.Devices()
	if err != nil {
		return nil, err
	}
	e.names = namesOf(devices)
	if err := searchScrolls(ctx, l, e.apply, progress); err != nil {
		return nil, err
	}
	numbers := make(map[string]*int64)
	for _, d := range devices {
		if d.Binding != nil && relay.IsLoRaWAN(d.Binding.Source) {
			numbers[d.Binding.ID] = new(int64(d.Device))
		}
	}
	explained := make([]Explanation, len(asked))
	for i, u := range asked {
		u.Device = numbers[u.id]
		u.gather()
		u.conclude(&e)
		explained[i] = u.Explanation
	}
	return explained, nil
}

type relayExplainer struct {
	asked    map[uplinkKey]*Explanation // what was found under each
	names    deviceNames
	restored *scrolls.Time
	flooded  bool // some rejections were only counted
}

// An uplinkKey has the parts by which two uplinks are compared, and the rest zero.
type uplinkKey struct {
	id, session string
	counter     uint32
	time        time.Time
	content     scrolls.Digest
	event       scrolls.Digest
}

// keysOf returns the keys of the uplink itself, of any with its bytes, counter and address, and
// of any with its counter and address.
func keysOf(r *relay.Reading) (itself, sameReading, sameCounter uplinkKey) {
	sameCounter = uplinkKey{id: r.ID, session: r.Session, counter: r.Counter}
	sameReading = sameCounter
	sameReading.content = relay.Content(r)
	itself = sameReading
	if !r.Time.IsZero() {
		itself.session, itself.time = "", r.Time.UTC()
	}
	return itself, sameReading, sameCounter
}

type askedUplink struct {
	Explanation
	id string // empty if the message is no reading
	// What was found. Uplinks that are alike share it, so a record is looked at once.
	itself, sameEvent, sameReading, sameCounter *Explanation
}

func (e *relayExplainer) ask(m relay.Message) *askedUplink {
	u := &askedUplink{Explanation: Explanation{Line: m.Line, Frame: m.SHA256}}
	under := func(key uplinkKey) *Explanation {
		if e.asked[key] == nil {
			e.asked[key] = new(Explanation)
		}
		return e.asked[key]
	}
	if r := m.Reading; r != nil {
		itself, sameReading, sameCounter := keysOf(r)
		u.id, u.Counter = r.ID, new(int64(r.Counter))
		u.itself, u.sameEvent, u.sameReading, u.sameCounter = under(itself), under(uplinkKey{event: m.SHA256}), under(sameReading), under(sameCounter)
	}
	return u
}

func (u *askedUplink) gather() {
	if u.id == "" {
		return
	}
	// A rejection keeps no encrypted bytes, so then only the event's own digest finds it.
	rejected := u.itself
	if u.sameEvent.TimesRejected > rejected.TimesRejected {
		rejected = u.sameEvent
	}
	u.Accepted, u.Rejections, u.TimesRejected = u.itself.Accepted, rejected.Rejections, rejected.TimesRejected
	u.SameCounter, u.SameReading = cmp.Or(u.sameReading.Accepted, u.sameCounter.Accepted), u.sameReading.Accepted != nil
}

func (e *relayExplainer) apply(event scrolls.Event) error {
	switch body := event.Body.(type) {
	case *scrolls.Restored:
		e.restored = &event.At
	case *scrolls.FramesRejected:
		for i := range body.Rejections {
			e.noteRejection(event, &body.Rejections[i])
		}
	case *scrolls.FramesAccepted: // no frame is a relayed reading
	default:
		for a, err := range event.Acceptances() {
			if err == nil {
				err = e.noteRecord(a)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *relayExplainer) noteRejection(event scrolls.Event, r *scrolls.Rejection) {
	e.flooded = e.flooded || r.Count > 0
	if r.Relayed == nil || r.Counter == nil {
		return
	}
	keys := []uplinkKey{{event: r.Frame}}
	if refused, err := relay.ParsePayload(r.Relayed.Payload); err == nil {
		refused.Counter = uint32(*r.Counter)
		itself, _, _ := keysOf(&refused.Reading)
		keys = append(keys, itself)
	}
	for _, key := range keys {
		if found := e.asked[key]; found != nil {
			found.noteRejection(describeRejection(event, r, e.names))
		}
	}
}

func (e *relayExplainer) noteRecord(a scrolls.Acceptance) error {
	reading, err := relay.ParseRecord(a.Record, a.Ciphertext)
	if err != nil || !relay.IsLoRaWAN(reading.Source) {
		return err
	}
	var described *Accepted
	itself, sameReading, sameCounter := keysOf(&reading.Reading)
	for _, key := range []uplinkKey{itself, sameReading, sameCounter} {
		found := e.asked[key]
		if found == nil {
			continue
		}
		if described == nil {
			described = new(describeAcceptance(a, e.names))
		}
		found.Accepted = described
	}
	return nil
}

func (u *askedUplink) conclude(e *relayExplainer) {
	switch {
	case u.id == "":
		u.Fate, u.Detail = fateIgnored, "It is no reading, so the ledger keeps no trace of it."
	case u.Accepted != nil:
		u.concludeRecorded()
	case u.TimesRejected > 0:
		u.Fate, u.Detail = FateRejected, u.Rejections[0].words()
	case u.SameReading:
		u.Fate, u.Detail = fateDuplicate, fmt.Sprintf(
			"It has no record of its own, but the same bytes under the same counter and address are leaf %s, with the own time %s. Duplicates are only counted, so the ledger cannot tell whether this one came.",
			u.SameCounter.Leaf, u.SameCounter.OwnTime.Format(time.RFC3339Nano))
	case e.restored != nil:
		u.Fate, u.Detail = FateUnknown, lostInRestore(*e.restored)
	case e.flooded:
		u.Fate, u.Detail = FateUnknown, lostInFlood
	default:
		u.Fate, u.Detail = FateUnseen, "The ledger has no trace of this uplink."
	}
	if u.SameCounter != nil && !u.SameReading {
		u.Detail += fmt.Sprintf(" Another uplink with that counter and address is recorded, with the reading %s.", u.SameCounter.Payload.words())
	}
}

func (u *askedUplink) concludeRecorded() {
	u.Fate, u.SameCounter, u.SameReading = FateAccepted, nil, false
	u.Detail = fmt.Sprintf("It is leaf %s of the day %s, from %q, with the values %s. Vouched for by %s.",
		u.Leaf, u.Date, u.Name, u.Relayed.values.words(), relay.Describe(u.Relayed.Voucher))
	if u.Relayed.Late {
		u.Detail += " It is late: its own time lies in another day."
	}
	if u.Relayed.Conflict {
		u.Fate = fateConflict
		u.Detail += " Another record had taken its counter."
	}
	if u.TimesRejected > 0 {
		u.Detail += u.alsoRejected()
	}
}
