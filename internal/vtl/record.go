package vtl

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// MaxRecordSize bounds a record that a verifier will read. No frame yields one
// half as large.
const MaxRecordSize = 1 << 20

// A DeviceID is a frame's dev_id.
type DeviceID uint16

// ParseDeviceID reads a device's number, in decimal.
func ParseDeviceID(s string) (DeviceID, error) {
	n, err := strconv.ParseUint(s, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%.12q is not a device ID, which is a whole number from 0 to 65535", s)
	}
	return DeviceID(n), nil
}

// A Kind is a frame's msg_type, and the family of the record that it becomes.
type Kind uint8

// The kinds of section 4.3.
const (
	KindEnv      Kind = 1
	KindPipeline Kind = 2
	KindHealth   Kind = 3
	KindCustom   Kind = 250
)

var kindNames = [math.MaxUint8 + 1]string{KindEnv: "Env", KindPipeline: "Pipeline", KindHealth: "Health", KindCustom: "Custom"}

// Known reports whether the profile defines k.
func (k Kind) Known() bool { return kindNames[k] != "" }

func (k Kind) String() string {
	if k.Known() {
		return kindNames[k]
	}
	return strconv.Itoa(int(k))
}

// ParseKind reads a known kind, by number or by name.
func ParseKind(s string) (Kind, error) {
	for k, name := range kindNames {
		if name != "" && (strings.EqualFold(s, name) || s == strconv.Itoa(k)) {
			return Kind(k), nil
		}
	}
	return 0, fmt.Errorf("%.20q is not a message type; use 1 (env), 2 (pipeline), 3 (health) or 250 (custom)", s)
}

// A Record is a canonical record (section 4.3).
type Record struct {
	Pod        uint64 // the 8 bytes of pod_id, big-endian; for our records, the DeviceID
	Counter    uint64
	IngestTime Time
	PodTime    []byte // a CBOR integer, or nil
	Kind       Kind
	Payload    []byte // canonical CBOR
}

const (
	recordVersion = 1
	recordFields  = 7
)

// NewRecord projects an accepted frame, whose payload is a canonical map. The
// record shares the payload's bytes.
func NewRecord(h Header, at Time, payload []byte) Record {
	r := Record{Pod: uint64(h.Device), Counter: uint64(h.Counter), IngestTime: at, Kind: h.Kind, Payload: payload}
	if !bytes.Contains(payload, []byte("pod_time")) {
		return r
	}
	for name, value := range Members(payload) {
		if major := value[0] & majorMask; string(name) == "pod_time" && major <= majorNegInt {
			r.PodTime = value
		}
	}
	return r
}

// Append appends the record's commitment bytes.
func (r Record) Append(dst []byte) []byte {
	dst = append(dst, majorArray|recordFields, recordVersion, majorBytes|8)
	dst = binary.BigEndian.AppendUint64(dst, r.Pod)
	dst = appendHead(dst, majorUint, r.Counter)
	dst = appendInt(dst, int64(r.IngestTime))
	if r.PodTime == nil {
		dst = append(dst, cborNull)
	}
	dst = append(dst, r.PodTime...)
	dst = appendHead(dst, majorUint, uint64(r.Kind))
	return append(dst, r.Payload...)
}

// ErrNotRecord marks an item that is canonical CBOR but not the array of
// section 4.3, such as the maps in the corpus of the draft's author.
var ErrNotRecord = errors.New("not the seven-element array of a canonical record")

// ParseRecord reads an item that CutItem has returned. The record shares its
// bytes.
func ParseRecord(item []byte) (Record, error) {
	heads, starts, ok := splitRecord(item)
	version, pod, counter, at, podTime, kind := heads[0], heads[1], heads[2], heads[3], heads[4], heads[5]
	if !ok || version.first != recordVersion || pod.first != majorBytes|8 || counter.major() != majorUint ||
		!at.isInt64() || kind.major() != majorUint || kind.arg > math.MaxUint8 ||
		podTime.major() > majorNegInt && podTime.first != cborNull {
		return Record{}, ErrNotRecord
	}
	r := Record{
		Pod:        binary.BigEndian.Uint64(item[starts[1]+pod.size:]),
		Counter:    counter.arg,
		IngestTime: Time(at.int64()),
		Kind:       Kind(kind.arg),
		Payload:    item[starts[6]:],
	}
	if podTime.first != cborNull {
		r.PodTime = item[starts[4]:starts[5]]
	}
	return r, nil
}

// FallsOutside reports whether item has the shape of a record, with an integer
// ingest_time, and belongs to another day. It is laxer than ParseRecord, so
// that spoiling some other field does not hide a misdated record.
func FallsOutside(item []byte, day Date) bool {
	heads, _, ok := splitRecord(item)
	at := heads[3]
	return ok && at.major() <= majorNegInt && (!at.isInt64() || !day.Contains(Time(at.int64())))
}

// splitRecord finds the elements of a seven-element array.
func splitRecord(item []byte) (heads [recordFields]head, starts [recordFields]int, ok bool) {
	if len(item) == 0 || item[0] != majorArray|recordFields {
		return heads, starts, false
	}
	at := 1
	for i := range recordFields - 1 {
		n, err := scanItem(item[at:], maxItemDepth)
		if err != nil {
			return heads, starts, false
		}
		heads[i], _ = readHead(item[at:]) // scanned above
		at += n
		starts[i+1] = at
	}
	return heads, starts, at < len(item)
}

func (h head) isInt64() bool { return h.major() <= majorNegInt && h.arg <= math.MaxInt64 }

func (h head) int64() int64 {
	if h.major() == majorNegInt {
		return -1 - int64(h.arg)
	}
	return int64(h.arg)
}
