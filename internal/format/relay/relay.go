// Package relay is the format of a relayed reading: one that a network server, a
// broker or an operator vouches for, where a frame would prove itself. It is the
// profile daybook-relay-1, which docs/relay.md publishes.
//
// A relayed reading becomes the usual record of package vtl, with this payload:
//
//	{"values": {…},
//	 "via": {"profile": "daybook-relay-1", "source": "chirpstack", "id": "6d25cf734c49a1dd",
//	         "time": "2026-03-01T01:12:00.379Z", "session": "c1d73477", "port": 2,
//	         "data": h'2969', "conflict": true, "salt": h'…'}}
//
// The salt is the first 16 bytes of the HMAC-SHA-256 of the record without it, under a
// secret of the ledger. So the hash of a record that is withheld confirms no guess.
package relay

import (
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// Profile names these rules in each record.
const Profile = "daybook-relay-1"

// A Source is a kind of system that relays readings.
type Source string

// The sources.
const (
	ChirpStack  Source = "chirpstack"
	ThingsStack Source = "tts"
	Table       Source = "table"  // a logger's file
	Influx      Source = "influx" // InfluxDB's line protocol, or Telegraf's JSON
	JSON        Source = "json"   // a plain object, from a topic or a path
)

// IsLoRaWAN reports whether a source's readings are uplinks, which have a counter and bytes.
func IsLoRaWAN(s Source) bool { return s == ChirpStack || s == ThingsStack }

// Title returns the name by which people know a source.
func Title(s Source) string {
	switch s {
	case ChirpStack:
		return "ChirpStack"
	case ThingsStack:
		return "The Things Stack"
	case Table:
		return "a logger's file"
	case Influx:
		return "an InfluxDB client"
	case JSON:
		return "a hub"
	}
	return string(s)
}

// Limits of a reading. They keep its record far below vtl.MaxRecordSize.
const (
	MaxIDLength    = 255 // characters, of an ID, a name or a session
	maxContentSize = 768 << 10
)

// A Message is one event of a source: a reading, a fault, or neither, such as a join.
type Message struct {
	Source  Source
	Line    int64      // where it starts in its file, from 1; 0 if it came alone
	SHA256  vtl.Digest // of its bytes
	Reading *Reading   // nil if it holds none
	// Fault says why the message cannot be read, or with a Reading, why the values were
	// left out. It never quotes the message, which may hold keys.
	Fault string
	// Stray says that its time must not start the chain of days.
	Stray bool
}

// A Reading is what a source says that one device sent.
type Reading struct {
	ID     string    // the device's outside ID
	Name   string    // what the source calls the device, if anything
	Time   time.Time // by the source, or zero
	Values []byte    // a canonical CBOR map, or nil for none

	// Units are those that a table states, by field. Zone is the one that its times were read
	// in, as a name or ±HH:MM, or empty if each time gave its own.
	Units map[string]string
	Zone  string

	// The rest is what a LoRaWAN uplink has.
	Session   string
	Counter   uint32
	Port      uint8
	Data      []byte
	Encrypted bool // the network server lacked the key to Data
}

// Check reports what keeps a reading from becoming a record.
func Check(source Source, r *Reading) error {
	for _, text := range []string{r.ID, r.Name, r.Session, r.Zone} {
		if !utf8.ValidString(text) || utf8.RuneCountInString(text) > MaxIDLength {
			return fmt.Errorf("a device's ID, name or session must be UTF-8 text of at most %d characters", MaxIDLength)
		}
	}
	unitsSize := 0
	for field, unit := range r.Units {
		if !utf8.ValidString(field) || !utf8.ValidString(unit) {
			return errors.New("a field's name or unit is not UTF-8")
		}
		unitsSize += len(field) + len(unit)
	}
	const lastYear = 9999
	switch year := r.Time.UTC().Year(); {
	case !IsLoRaWAN(source) && source != Table && source != Influx && source != JSON:
		return fmt.Errorf("%.20q is not a source of readings", source)
	case r.ID == "":
		return errors.New("the reading names no device")
	case year < 1 || year > lastYear:
		return errors.New("its time is not within the years 1 to 9999")
	case len(r.Values)+len(r.Data)+unitsSize > maxContentSize:
		return fmt.Errorf("its values and bytes are past the limit of %d bytes", maxContentSize)
	case len(r.Values) <= len(emptyMap) && !IsLoRaWAN(source):
		return errors.New("it has no values")
	case len(r.Values) == 0:
		return nil
	}
	if _, rest, err := vtl.CutItem(r.Values); err != nil || len(rest) > 0 || !vtl.IsMap(r.Values) {
		return errors.New("its values are not one canonical CBOR map")
	}
	return nil
}

// Content returns what tells an uplink from another with the same counter: a hash of
// its port and bytes. If the server gave no bytes, the values stand in for them.
func Content(r *Reading) vtl.Digest {
	const isData, isValues = 0, 1
	if len(r.Data) == 0 && len(r.Values) > len(emptyMap) {
		return vtl.Sum(append([]byte{r.Port, isValues}, r.Values...))
	}
	return vtl.Sum(append([]byte{r.Port, isData}, r.Data...))
}
