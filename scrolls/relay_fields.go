package scrolls

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// This file has the replay rule of readings that are no uplinks. Their replay unit is device,
// time and field. These are their keys in the relayIndex:
//
//	f device time               a fieldMark for each of the first fields at that time
//	f device time field         the same, for one that found no room there
//	f device time field value   present for each conflict

// A fieldMark is the start of a hash of a field's name, and then of its value.
type fieldMark [2 * fieldHashSize]byte

const (
	fieldHashSize = 8
	fieldsPerKey  = 64
)

func markField(path, value []byte) (m fieldMark) {
	name, byValue := sha256.Sum256(path), sha256.Sum256(vtl.AppendByValue(nil, value))
	copy(m[:fieldHashSize], name[:])
	copy(m[fieldHashSize:], byValue[:])
	return m
}

func momentKey(device DeviceID, r *relay.Reading) string {
	return string(append(binary.BigEndian.AppendUint16([]byte("f"), uint16(device)), instantOf(r.Time)...))
}

// fieldFate judges one field by what its device has at that moment.
func (x *relayIndex) fieldFate(moment string, m fieldMark) relay.Fate {
	marks := x.get(moment)
	var first []byte
	for mark := range slices.Chunk(marks, len(m)) {
		if bytes.HasPrefix(mark, m[:fieldHashSize]) {
			first = mark
		}
	}
	if first == nil && len(marks) >= fieldsPerKey*len(m) {
		first = x.get(moment + string(m[:fieldHashSize]))
	}
	switch {
	case first == nil:
		return relay.Accepted
	case bytes.Equal(first, m[:]) || x.get(moment+string(m[:])) != nil:
		return relay.Duplicate
	}
	return relay.Conflict
}

// addFields folds in a reading that has become a record.
func (x *relayIndex) addFields(device DeviceID, r *relay.Reading, conflict bool) {
	if r.Time.IsZero() {
		return
	}
	moment := momentKey(device, r)
	vtl.EachField(r.Values, func(path, value []byte) {
		switch m, marks := markField(path, value), x.get(moment); {
		case conflict:
			x.changed[moment+string(m[:])] = []byte{1}
		case len(marks) < fieldsPerKey*len(m):
			x.changed[moment] = append(marks, m[:]...)
		default:
			x.changed[moment+string(m[:fieldHashSize])] = m[:]
		}
	})
}

// splitFields returns the values of a reading that are new, and those that differ from what its
// device has. Either may be nil.
func (x *relayIndex) splitFields(device DeviceID, r *relay.Reading) (fresh, differing []byte) {
	if r.Time.IsZero() {
		return r.Values, nil
	}
	moment := momentKey(device, r)
	if x.get(moment) == nil {
		return r.Values, nil
	}
	anyDiffers := false
	fresh = vtl.KeepFields(r.Values, func(path, value []byte) bool {
		fate := x.fieldFate(moment, markField(path, value))
		anyDiffers = anyDiffers || fate == relay.Conflict
		return fate == relay.Accepted
	})
	if anyDiffers {
		differing = vtl.KeepFields(r.Values, func(path, value []byte) bool { return x.fieldFate(moment, markField(path, value)) == relay.Conflict })
	}
	return fresh, differing
}

// fieldRule is the rule of docs/relay.md. The ledger's count of a device's records is their counter.
func (j *judge) fieldRule(s *state, m *relay.Message, r *ruling) {
	fresh, differing := j.index.splitFields(r.Device, m.Reading)
	r.Fate, r.Split, r.epoch = relay.Duplicate, fresh != nil && differing != nil, 1
	for _, part := range []struct {
		values []byte
		fate   relay.Fate
	}{{fresh, relay.Accepted}, {differing, relay.Conflict}} {
		if part.values == nil {
			continue
		}
		j.added[r.Device]++
		c := relay.Committed{Reading: *m.Reading, Source: m.Source, Conflict: part.fate == relay.Conflict}
		c.Values, c.Counter = part.values, j.added[r.Device]
		if d := s.Devices[r.Device]; d != nil {
			c.Counter += uint32(d.Accepted)
		}
		j.index.addFields(r.Device, &c.Reading, c.Conflict)
		r.Fate, r.records = part.fate, append(r.records, c)
	}
}
