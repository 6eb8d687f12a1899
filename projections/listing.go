package projections

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/relay"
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
	// OwnTime is when a frame came, or the time that a relayed reading's source gave it. It
	// lies in another day than IngestTime if the reading is late.
	OwnTime time.Time `json:"own_time"`
	Name    string    `json:"name,omitempty"` // the device's present one
	Relayed *Relayed  `json:"relayed,omitzero"`
}

// A Relayed reading rests on someone's word. Its payload's "via" has the rest.
type Relayed struct {
	Voucher  relay.Voucher `json:"vouched"`
	Conflict bool          `json:"conflict"`
	Late     bool          `json:"late"` // its own time lies outside its record's day
	// Ciphertext is its bytes in hex, if they were still encrypted.
	Ciphertext string `json:"ciphertext,omitempty"`

	values JSON
}

// Values returns what was measured: a frame's payload, or a relayed reading's "values".
func (a Accepted) Values() JSON {
	if a.Relayed != nil {
		return a.Relayed.values
	}
	return a.Payload
}

// deviceNames has the devices that have a name.
type deviceNames map[scrolls.DeviceID]string

func namesOf(devices []scrolls.Device) deviceNames {
	names := make(deviceNames)
	for _, d := range devices {
		if d.Name != "" {
			names[d.Device] = d.Name
		}
	}
	return names
}

func describeAcceptance(a scrolls.Acceptance, names deviceNames) Accepted {
	out := Accepted{
		Date: a.IngestTime.Date(), Record: describeRecord(a.Record, a.Encoded), OwnTime: a.OwnTime.UTC(), Name: names[a.Device()],
		Frame: a.Frame, Epoch: a.Epoch, Source: a.Source, Late: a.Late, Recorded: a.Recorded, Commit: a.Commit,
	}
	if a.Voucher == nil {
		return out
	}
	out.Relayed = &Relayed{Voucher: *a.Voucher, Ciphertext: hex.EncodeToString(a.Ciphertext)}
	// A ledger opens only if its relayed records parse.
	if reading, err := relay.ParseRecord(a.Record, nil); err == nil {
		out.OwnTime = relay.OwnTime(&reading.Reading, a.IngestTime)
		out.Relayed.Conflict, out.Relayed.Late, out.Relayed.values = reading.Conflict, relay.IsLate(&reading.Reading, a.IngestTime), jsonOf(reading.Values)
	}
	return out
}

// A Rejected is the evidence of a refused frame, or of a source's message.
type Rejected struct {
	scrolls.Rejection
	// Held is the payload of an authentic frame that was kept for a resync.
	Held     JSON         `json:"held,omitzero"`
	Recorded scrolls.Time `json:"recorded_at"`
	Commit   uint64       `json:"commit"`
	Name     string       `json:"name,omitempty"` // of the device, if it has one
	// Reading is the payload of a relayed reading, or of an authentic frame, that can be no record.
	Reading JSON `json:"reading,omitzero"`
}

func describeRejection(e scrolls.Event, r *scrolls.Rejection, names deviceNames) Rejected {
	out := Rejected{Rejection: *r, Recorded: e.At, Commit: e.Commit}
	if r.Relayed != nil {
		out.Reading = jsonOf(r.Relayed.Payload)
		if id, named := r.DeviceID(); named {
			out.Name = names[id]
		}
	}
	if r.Kept != nil {
		out.Reading = jsonOf(r.Kept.Payload)
	}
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

// find returns the chosen days, and then the names of all the devices that they can hold.
func (f Filter) find(l *scrolls.Ledger) ([]scrolls.Day, deviceNames, error) {
	days, daysErr := l.Days()
	devices, devicesErr := l.Devices()
	days = slices.DeleteFunc(days, func(d scrolls.Day) bool { return d.Date < f.From || d.Date > f.Through })
	return days, namesOf(devices), cmp.Or(daysErr, devicesErr)
}

func (f Filter) chooses(id scrolls.DeviceID, known bool) bool {
	return len(f.Devices) == 0 || known && slices.Contains(f.Devices, id)
}

// EachRecord calls visit with the chosen records, day by day, in the order of
// their acceptance. Open days count too.
func EachRecord(ctx context.Context, l *scrolls.Ledger, f Filter, visit func(Accepted) error) error {
	days, names, err := f.find(l)
	for i := 0; i < len(days) && err == nil; i++ {
		err = l.EachAccepted(ctx, days[i].Date, days[i].Acceptances, func(a scrolls.Acceptance) error {
			if !f.chooses(a.Device(), true) {
				return nil
			}
			return visit(describeAcceptance(a, names))
		})
	}
	return err
}

// EachRejection is EachRecord for rejections.
func EachRejection(ctx context.Context, l *scrolls.Ledger, f Filter, visit func(Rejected) error) error {
	days, names, err := f.find(l)
	for i := 0; i < len(days) && err == nil; i++ {
		err = l.EachRejected(ctx, days[i].Date, days[i].Rejections, func(e scrolls.Event, r *scrolls.Rejection) error {
			if !f.chooses(r.DeviceID()) {
				return nil
			}
			return visit(describeRejection(e, r, names))
		})
	}
	return err
}

// EachLine calls visit with each event of a scroll as a JSON object. A run of
// records or rejections gives one object for each, all with the run's entry number.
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
	place := fmt.Sprintf(`"entry":%d`, e.Index)
	if run, ok := e.Body.(*scrolls.FramesRejected); ok {
		for i := range run.Rejections {
			if err := line(visit, place, e.Type(), describeRejection(e, &run.Rejections[i], nil)); err != nil {
				return err
			}
		}
		return nil
	}
	isRun := false
	for a, err := range e.Acceptances() {
		isRun = true
		if err == nil {
			err = line(visit, place, e.Type(), describeAcceptance(a, nil))
		}
		if err != nil {
			return err
		}
	}
	if isRun {
		return nil
	}
	return line(visit, fmt.Sprintf(`%s,"commit":%d,"recorded_at":"%s"`, place, e.Commit, e.At), e.Type(), e.Body)
}

// line puts an event's type and place before the members of fields.
func line[T any](visit func(JSON) error, place, eventType string, fields T) error {
	object, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return visit(append(fmt.Appendf(nil, `{"type":"%s",%s,`, eventType, place), object[1:]...))
}
