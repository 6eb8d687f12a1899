package relay

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

const (
	saltSize = 16
	emptyMap = "\xa0"
)

type payload struct {
	Values cbor.RawMessage `cbor:"values"`
	Via    via             `cbor:"via"`
}

type via struct {
	Profile  string            `cbor:"profile"`
	Source   Source            `cbor:"source"`
	ID       string            `cbor:"id"`
	Time     string            `cbor:"time,omitempty"`
	Session  string            `cbor:"session,omitempty"`
	Port     *uint8            `cbor:"port,omitempty"`
	Data     *[]byte           `cbor:"data,omitempty"`
	Units    map[string]string `cbor:"units,omitempty"`
	Zone     string            `cbor:"zone,omitempty"`
	Conflict bool              `cbor:"conflict,omitempty"`
	Salt     []byte            `cbor:"salt,omitempty"`
}

var encoding, decoding = cborModes()

// The library's deterministic order is that of section 4.4 for text keys, and the only
// floats are in the values, which are canonical already.
func cborModes() (cbor.EncMode, cbor.DecMode) {
	opts := cbor.CoreDetEncOptions()
	opts.NilContainers, opts.OmitEmpty = cbor.NilContainerAsEmpty, cbor.OmitEmptyGoValue
	enc, encErr := opts.EncMode()
	dec, decErr := cbor.DecOptions{
		FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		MaxNestedLevels:   2 * vtl.MaxPayloadDepth, MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32,
	}.DecMode()
	if err := errors.Join(encErr, decErr); err != nil {
		panic(err) // the options are constants
	}
	return enc, dec
}

// A Committed reading is what a relayed record says. A record has no name for its device.
type Committed struct {
	Reading
	Source Source
	// Conflict says that the device has another record under this counter, with other bytes, or
	// at this time, with other values.
	Conflict bool
}

// Payload returns a record's payload, without a salt. The reading has passed Check.
func Payload(c *Committed) ([]byte, error) { return c.encode(nil) }

func (c *Committed) encode(salt []byte) ([]byte, error) {
	p := payload{Values: c.Values, Via: via{
		Profile: Profile, Source: c.Source, ID: c.ID, Session: c.Session, Units: c.Units, Zone: c.Zone, Conflict: c.Conflict, Salt: salt,
	}}
	if len(c.Values) == 0 {
		p.Values = cbor.RawMessage(emptyMap)
	}
	if !c.Time.IsZero() {
		p.Via.Time = c.Time.UTC().Format(time.RFC3339Nano)
	}
	if IsLoRaWAN(c.Source) {
		p.Via.Port = &c.Port
	}
	if IsLoRaWAN(c.Source) && !c.Encrypted { // section 4.3 keeps ciphertext out of a record
		p.Via.Data = &c.Data
	}
	return encoding.Marshal(p)
}

// NewRecord projects a reading that has passed Check, and salts it under a key.
func NewRecord(c *Committed, device vtl.DeviceID, at vtl.Time, saltKey []byte) (record vtl.Record, err error) {
	record = vtl.Record{Pod: uint64(device), Counter: uint64(c.Counter), IngestTime: at, Kind: vtl.KindEnv}
	if IsLoRaWAN(c.Source) && c.Port == 0 { // the port of the network's own commands
		record.Kind = vtl.KindHealth
	}
	if c.Source == Table && !c.Time.IsZero() {
		record.PodTime, _ = encoding.Marshal(c.Time.Unix()) // a number always encodes
	}
	if record.Payload, err = c.encode(nil); err != nil {
		return vtl.Record{}, err
	}
	mac := hmac.New(sha256.New, saltKey)
	_, _ = mac.Write(record.Append(nil)) // a hash takes every write
	record.Payload, err = c.encode(mac.Sum(nil)[:saltSize])
	return record, err
}

// ParseRecord is the inverse of NewRecord, given any ciphertext that was kept beside the
// record. A frame's payload can imitate a relayed one, so call it only for a record that
// is known to be relayed.
func ParseRecord(record vtl.Record, ciphertext []byte) (*Committed, error) {
	c, err := ParsePayload(record.Payload)
	if err != nil {
		return nil, err
	}
	if record.Counter > math.MaxUint32 {
		return nil, errors.New("a relayed record's counter is out of range")
	}
	c.Counter = uint32(record.Counter)
	if c.Encrypted {
		c.Data = ciphertext
	}
	return c, nil
}

// ParsePayload is the inverse of Payload. A payload has no counter.
func ParsePayload(encoded []byte) (*Committed, error) {
	var p payload
	if err := decoding.Unmarshal(encoded, &p); err != nil {
		return nil, fmt.Errorf("a relayed record is unreadable: %w", err)
	}
	if p.Via.Profile != Profile || !vtl.IsMap(p.Values) {
		return nil, errors.New("a relayed record does not follow the profile " + Profile)
	}
	c := &Committed{Source: p.Via.Source, Conflict: p.Via.Conflict, Reading: Reading{
		ID: p.Via.ID, Values: p.Values, Session: p.Via.Session, Units: p.Via.Units, Zone: p.Via.Zone,
		Encrypted: IsLoRaWAN(p.Via.Source) && p.Via.Data == nil,
	}}
	if p.Via.Port != nil {
		c.Port = *p.Via.Port
	}
	if p.Via.Data != nil {
		c.Data = *p.Via.Data
	}
	if p.Via.Time != "" {
		var err error
		if c.Time, err = time.Parse(time.RFC3339, p.Via.Time); err != nil {
			return nil, errors.New("a relayed record's time is not RFC 3339")
		}
	}
	return c, nil
}

// OwnTime returns when a reading was made, as far as anyone says: the source's time, or
// else the record's.
func OwnTime(r *Reading, ingested vtl.Time) time.Time {
	if r.Time.IsZero() {
		return ingested.UTC()
	}
	return r.Time.UTC()
}

// IsLate reports whether a reading's own time lies outside its record's day.
func IsLate(r *Reading, ingested vtl.Time) bool {
	return !ingested.Date().Contains(vtl.TimeOf(OwnTime(r, ingested)))
}
