package projections

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// JSON is a JSON text that is encoded as itself.
type JSON []byte

// MarshalJSON implements json.Marshaler.
func (j JSON) MarshalJSON() ([]byte, error) {
	if j == nil {
		return []byte("null"), nil
	}
	return j, nil
}

func jsonOf(item []byte) JSON {
	if item == nil {
		return nil
	}
	return vtl.AppendJSON(nil, item)
}

// A Record is a canonical record, for reading. Only CBOR is authoritative.
type Record struct {
	Leaf       scrolls.Digest `json:"leaf"`
	Device     uint64         `json:"dev_id"`
	Pod        string         `json:"pod_id"`
	Counter    uint64         `json:"fc"`
	IngestTime scrolls.Time   `json:"ingest_time"`
	PodTime    JSON           `json:"pod_time"`
	Kind       uint8          `json:"kind"`
	Payload    JSON           `json:"payload"`
	CBOR       string         `json:"record"` // the commitment bytes, in hex
}

func describeRecord(r vtl.Record, encoded []byte) Record {
	return Record{
		Leaf: vtl.Sum(encoded), Device: r.Pod, Pod: fmt.Sprintf("%016x", r.Pod), Counter: r.Counter, IngestTime: r.IngestTime,
		PodTime: jsonOf(r.PodTime), Kind: uint8(r.Kind), Payload: jsonOf(r.Payload), CBOR: hex.EncodeToString(encoded),
	}
}

// An Accepted is a record with what the ledger knows of its frame.
type Accepted struct {
	Date scrolls.Date `json:"date"`
	Record
	Frame    scrolls.Digest `json:"frame_sha256"`
	Epoch    uint32         `json:"key_epoch"`
	Source   scrolls.Source `json:"time_source"`
	Late     bool           `json:"late"` // admitted by a resync or a rekey
	Recorded scrolls.Time   `json:"recorded_at"`
	Commit   uint64         `json:"commit"`
}

func describeAcceptance(a scrolls.Acceptance) Accepted {
	return Accepted{
		Date: a.IngestTime.Date(), Record: describeRecord(a.Record, a.Encoded),
		Frame: a.Frame, Epoch: a.Epoch, Source: a.Source, Late: a.Late, Recorded: a.Recorded, Commit: a.Commit,
	}
}

// A Rejected is the evidence of a refused frame.
type Rejected struct {
	scrolls.Rejection
	// Held is the payload of an authentic frame that was kept for a resync.
	Held     JSON         `json:"held,omitzero"`
	Recorded scrolls.Time `json:"recorded_at"`
	Commit   uint64       `json:"commit"`
}

func describeRejection(e scrolls.Event, r *scrolls.Rejection) Rejected {
	out := Rejected{Rejection: *r, Recorded: e.At, Commit: e.Commit}
	if r.Held != nil {
		out.Held = jsonOf(r.Held.Payload)
	}
	return out
}

// A Filter chooses days, both ends included, and devices. No devices means all.
type Filter struct {
	From, Through scrolls.Date
	Devices       []scrolls.DeviceID
}

func (f Filter) days(l *scrolls.Ledger) ([]scrolls.Day, error) {
	days, err := l.Days()
	return slices.DeleteFunc(days, func(d scrolls.Day) bool { return d.Date < f.From || d.Date > f.Through }), err
}

func (f Filter) chooses(id scrolls.DeviceID, known bool) bool {
	return len(f.Devices) == 0 || known && slices.Contains(f.Devices, id)
}

// EachRecord calls visit with the chosen records, day by day, in the order of
// their acceptance. Open days count too.
func EachRecord(ctx context.Context, l *scrolls.Ledger, f Filter, visit func(Accepted) error) error {
	days, err := f.days(l)
	for i := 0; i < len(days) && err == nil; i++ {
		err = l.EachAccepted(ctx, days[i].Date, days[i].Acceptances, func(a scrolls.Acceptance) error {
			if !f.chooses(a.Device(), true) {
				return nil
			}
			return visit(describeAcceptance(a))
		})
	}
	return err
}

// EachRejection is EachRecord for rejections.
func EachRejection(ctx context.Context, l *scrolls.Ledger, f Filter, visit func(Rejected) error) error {
	days, err := f.days(l)
	for i := 0; i < len(days) && err == nil; i++ {
		err = l.EachRejected(ctx, days[i].Date, days[i].Rejections, func(e scrolls.Event, r *scrolls.Rejection) error {
			if !f.chooses(r.DeviceID()) {
				return nil
			}
			return visit(describeRejection(e, r))
		})
	}
	return err
}

// EachLine calls visit with each event of a scroll as a JSON object. A run of
// frames gives one object for each frame, all with the run's entry number.
func EachLine(ctx context.Context, l *scrolls.Ledger, scroll scrolls.Scroll, visit func(JSON) error) error {
	for event, err := range l.Events(scroll, l.Whole(scroll)) {
		if err == nil {
			err = ctx.Err()
		}
		if err == nil {
			err = eventLines(event, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func eventLines(e scrolls.Event, visit func(JSON) error) error {
	switch body := e.Body.(type) {
	case *scrolls.FramesAccepted:
		for a, err := range body.Acceptances(e) {
			if err == nil {
				err = line(visit, fmt.Sprintf(`"entry":%d`, e.Index), e.Type(), describeAcceptance(a))
			}
			if err != nil {
				return err
			}
		}
	case *scrolls.FramesRejected:
		for i := range body.Rejections {
			if err := line(visit, fmt.Sprintf(`"entry":%d`, e.Index), e.Type(), describeRejection(e, &body.Rejections[i])); err != nil {
				return err
			}
		}
	default:
		return line(visit, fmt.Sprintf(`"entry":%d,"commit":%d,"recorded_at":"%s"`, e.Index, e.Commit, e.At), e.Type(), body)
	}
	return nil
}

// line puts an event's type and place before the members of fields.
func line[T any](visit func(JSON) error, place, eventType string, fields T) error {
	object, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return visit(append(fmt.Appendf(nil, `{"type":"%s",%s,`, eventType, place), object[1:]...))
}
