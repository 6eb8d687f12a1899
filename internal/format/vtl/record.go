package vtl

import (
	"bytes"
	"cmp"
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
	recordFields = 7
	// recordStart is the head of the array, the version, 1, and the head of pod_id.
	recordStart = "\x87\x01\x48"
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
	dst = append(dst, recordStart...)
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
func ParseRecord(item []byte) (r Record, err error) {
	if !r.readFields(item) {
		return Record{}, ErrNotRecord
	}
	return r, nil
}

// CutRecord sets r to the record at the start of b, and returns its bytes and those
// that follow. It is CutItem and ParseRecord in one reading.
func CutRecord(r *Record, b []byte) (item, rest []byte, err error) {
	if r.readFields(b) {
		if n, err := scanItem(r.Payload, maxItemDepth-1); err == nil {
			end := len(b) - len(r.Payload) + n
			r.Payload = r.Payload[:n:n]
			return b[:end:end], b[end:], nil
		}
	}
	_, _, err = CutItem(b)
	return nil, nil, cmp.Or(err, ErrNotRecord)
}

// readFields reads what comes before the payload, and takes all the rest for that.
func (r *Record) readFields(b []byte) bool {
	const podEnd = len(recordStart) + 8
	if len(b) < podEnd || string(b[:len(recordStart)]) != recordStart {
		return false
	}
	r.Pod, b = binary.BigEndian.Uint64(b[len(recordStart):]), b[podEnd:]

	counter, err := readHead(b)
	if err != nil || counter.major() != majorUint {
		return false
	}
	r.Counter, b = counter.arg, b[counter.size:]

	at, err := readHead(b)
	if err != nil || !at.isInt64() {
		return false
	}
	r.IngestTime, b = Time(at.int64()), b[at.size:]

	podTime, err := readHead(b)
	if err != nil || podTime.major() > majorNegInt && podTime.first != cborNull {
		return false
	}
	r.PodTime, b = b[:podTime.size], b[podTime.size:]
	if podTime.first == cborNull {
		r.PodTime = nil
	}

	kind, err := readHead(b)
	if err != nil || kind.major() != majorUint || kind.arg > math.MaxUint8 {
		return false
	}
	r.Kind, r.Payload = Kind(kind.arg), b[kind.size:]
	return len(r.Payload) > 0
}

// FallsOutside reports whether item has the shape of a record, with an integer
// ingest_time, and belongs to another day. It is laxer than ParseRecord, so
// that spoiling some other field does not hide a misdated record.
func FallsOutside(item []byte, day Date) bool {
	if len(item) == 0 || item[0] != majorArray|recordFields {
		return false
	}
	rest := item[1:]
	for range 3 { // the version, pod_id and fc
		_, rest, _ = CutItem(rest) // an error leaves nothing to read
	}
	at, err := readHead(rest)
	return err == nil && at.major() <= majorNegInt && (!at.isInt64() || !day.Contains(Time(at.int64())))
}

func (h head) isInt64() bool { return h.major() <= majorNegInt && h.arg <= math.MaxInt64 }

func (h head) int64() int64 {
	if h.major() == majorNegInt {
		return -1 - int64(h.arg)
	}
	return int64(h.arg)
}
