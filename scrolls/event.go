package scrolls

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"reflect"

	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/eventlog"
)

// A Scroll is one of the ledger's append-only logs.
type Scroll string

// The scrolls.
const (
	Identity   Scroll = "identity"   // the site, its actors, its devices and their key epochs
	Continuity Scroll = "continuity" // restores, resyncs, clock steps and lost sessions
	Rejections Scroll = "rejections" // refused frames and messages, and counts of duplicates
	Telemetry  Scroll = "telemetry"  // accepted frames, relayed readings and day closings
	Anchors    Scroll = "anchors"    // outside evidence
	Automation Scroll = "automation" // receipts
	Provenance Scroll = "provenance" // photos and videos
	Guardian   Scroll = "guardian"   // signed roots of all scrolls
)

// All returns the scrolls, in the order in which a commit's events take effect.
func All() []Scroll {
	return []Scroll{Identity, Continuity, Rejections, Telemetry, Anchors, Automation, Provenance, Guardian}
}

// An Event is one entry of a scroll.
type Event struct {
	Index  uint64 // its place in its scroll, from 0
	Commit uint64 // the commit that appended it
	At     Time   // by the ledger's clock
	Body   Body
}

// A Body is what an event says: a pointer to one of this package's event types.
type Body interface {
	scroll() Scroll
	// apply folds the event into s. An error means that the event contradicts
	// those before it.
	apply(s *state, e Event) error
}

// Type returns the name under which the event is stored.
func (e Event) Type() string { return typeOf(e.Body) }

// bodyTypes gives each event's Go type by its stored name.
var bodyTypes = map[string]reflect.Type{
	"site_created":       reflect.TypeFor[*siteCreated](),
	"key_created":        reflect.TypeFor[*KeyCreated](),
	"authority_created":  reflect.TypeFor[*AuthorityCreated](),
	"hash_key_created":   reflect.TypeFor[*hashKeyCreated](),
	"actor_added":        reflect.TypeFor[*ActorAdded](),
	"device_enrolled":    reflect.TypeFor[*DeviceEnrolled](),
	"device_rekeyed":     reflect.TypeFor[*DeviceRekeyed](),
	"device_configured":  reflect.TypeFor[*DeviceConfigured](),
	"device_revoked":     reflect.TypeFor[*DeviceRevoked](),
	"token_issued":       reflect.TypeFor[*tokenIssued](),
	"token_revoked":      reflect.TypeFor[*tokenRevoked](),
	"media_key_created":  reflect.TypeFor[*MediaKeyCreated](),
	"device_bound":       reflect.TypeFor[*DeviceBound](),
	"device_reinstated":  reflect.TypeFor[*DeviceReinstated](),
	"salt_key_created":   reflect.TypeFor[*saltKeyCreated](),
	"nodes_upgraded":     reflect.TypeFor[*nodesUpgraded](),
	"restored":           reflect.TypeFor[*Restored](),
	"counter_jumped":     reflect.TypeFor[*CounterJumped](),
	"resynced":           reflect.TypeFor[*Resynced](),
	"clock_stepped":      reflect.TypeFor[*ClockStepped](),
	"clock_jumped":       reflect.TypeFor[*ClockJumped](),
	"clock_confirmed":    reflect.TypeFor[*ClockConfirmed](),
	"session_lost":       reflect.TypeFor[*SessionLost](),
	"frames_rejected":    reflect.TypeFor[*FramesRejected](),
	"frames_accepted":    reflect.TypeFor[*FramesAccepted](),
	"duplicates_counted": reflect.TypeFor[*DuplicatesCounted](),
	"readings_relayed":   reflect.TypeFor[*readingsRelayed](),
	"day_closed":         reflect.TypeFor[*DayClosed](),
	"timestamped":        reflect.TypeFor[*Timestamped](),
	"ots_stored":         reflect.TypeFor[*OTSStored](),
	"cosigned":           reflect.TypeFor[*Cosigned](),
	"bundle_issued":      reflect.TypeFor[*BundleIssued](),
	"receipt_issued":     reflect.TypeFor[*receiptIssued](),
	"media_recorded":     reflect.TypeFor[*MediaRecorded](),
	"location_reduced":   reflect.TypeFor[*locationReduced](),
	"media_stamped":      reflect.TypeFor[*mediaStamped](),
	"guardian_signed":    reflect.TypeFor[*GuardianSigned](),
}

// typeNames is bodyTypes the other way round.
var typeNames = func() map[reflect.Type]string {
	names := make(map[reflect.Type]string)
	for name, t := range bodyTypes {
		names[t] = name
	}
	return names
}()

func typeOf(body Body) string { return typeNames[reflect.TypeOf(body)] }

const eventVersion = 1

type envelope[B any] struct {
	_       struct{} `cbor:",toarray"`
	Type    string
	Version uint64
	At      Time
	Body    B
}

var encoding, decoding = cborModes()

func cborModes() (cbor.EncMode, cbor.DecMode) {
	opts := cbor.CoreDetEncOptions()
	opts.NilContainers = cbor.NilContainerAsEmpty
	enc, encErr := opts.EncMode()
	dec, decErr := cbor.DecOptions{
		DupMapKey:         cbor.DupMapKeyEnforcedAPF,
		FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		MaxArrayElements:  math.MaxInt32,
		MaxMapPairs:       math.MaxInt32,
		UTF8:              cbor.UTF8DecodeInvalid, // what was committed must stay readable
	}.DecMode()
	if err := errors.Join(encErr, decErr); err != nil {
		panic(err) // the options are constants
	}
	return enc, dec
}

func encodeEvent(at Time, body Body) ([]byte, error) {
	name := typeOf(body)
	if name == "" { // no replay could read it
		return nil, fmt.Errorf("%T is no type of event", body)
	}
	return encoding.Marshal(envelope[Body]{Type: name, Version: eventVersion, At: at, Body: body})
}

func decodeEvent(scroll Scroll, entry eventlog.Entry) (Event, error) {
	var env envelope[cbor.RawMessage]
	if err := decoding.Unmarshal(entry.Data, &env); err != nil {
		return Event{}, badEntry(scroll, entry.Index, err)
	}
	t, known := bodyTypes[env.Type]
	if !known || env.Version != eventVersion {
		return Event{}, fmt.Errorf("entry %d of scroll %s is an event that this program does not know (%.40q, version %d); use a newer Daybook",
			entry.Index, scroll, env.Type, env.Version)
	}
	body, _ := reflect.TypeAssert[Body](reflect.New(t.Elem())) // t came from a Body
	err := decoding.Unmarshal(env.Body, body)
	if err == nil && body.scroll() != scroll {
		err = fmt.Errorf("%s belongs on scroll %s", env.Type, body.scroll())
	}
	if err != nil {
		return Event{}, badEntry(scroll, entry.Index, err)
	}
	return Event{Index: entry.Index, Commit: entry.Commit, At: env.At, Body: body}, nil
}

func badEntry(scroll Scroll, index uint64, cause error) error {
	return fmt.Errorf("%w: entry %d of scroll %s: %w", eventlog.ErrDamaged, index, scroll, cause)
}

// Events streams the events of a scroll that lie in the given spans. They are
// checked against the scroll's root span by span, so trust what you made of them
// only once the loop has ended without an error.
func (l *Ledger) Events(scroll Scroll, spans ...Span) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		for _, span := range spans {
			for entry, err := range l.log.Entries(string(scroll), span.From, span.To) {
				var event Event
				if err == nil {
					event, err = decodeEvent(scroll, entry)
				}
				if !yield(event, err) || err != nil {
					return
				}
			}
		}
	}
}

// Whole returns the span of all that a scroll holds now.
func (l *Ledger) Whole(scroll Scroll) Span { return Span{To: l.log.Latest().Head(string(scroll)).Size} }

// event reads one event, checked against its scroll's root.
func (l *Ledger) event(scroll Scroll, index uint64) (Event, error) {
	entry, err := l.log.Entry(string(scroll), index)
	if err != nil {
		return Event{}, err
	}
	return decodeEvent(scroll, entry)
}

// eventAt reads one event, which the caller knows to be of type B.
func eventAt[B Body](l *Ledger, index uint64) (Event, B, error) {
	var body B
	event, err := l.event(body.scroll(), index)
	if err != nil {
		return Event{}, body, err
	}
	body, ok := event.Body.(B)
	if !ok {
		return Event{}, body, badEntry(event.Body.scroll(), index, fmt.Errorf("it is %s, not %s", event.Type(), typeOf(body)))
	}
	return event, body, nil
}
