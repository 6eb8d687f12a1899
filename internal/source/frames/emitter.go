package frames

import (
	"errors"
	"fmt"
	"math"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// An Emitter seals readings into frames, as devices would.
type Emitter struct {
	// Device and Kind serve readings that give none.
	Device *vtl.DeviceID
	Kind   vtl.Kind
	// Capture puts each reading's time before its frame.
	Capture bool
	// Next is the counter for each device's next reading, if it gives none. A
	// device that is not listed starts at First.
	Next  map[vtl.DeviceID]uint64
	First uint32
	// Latest is the time of each device's last record. Warn, if not nil, is told of the
	// first reading that is no later, and would get a new counter.
	Latest map[vtl.DeviceID]vtl.Time
	Warn   func(string)

	ciphers  map[vtl.DeviceID]*vtl.Cipher
	payloads vtl.PayloadEncoder
}

// NewEmitter returns an Emitter for devices that count from 1.
func NewEmitter(credentials []Credential) (e *Emitter, err error) {
	e = &Emitter{Kind: vtl.KindEnv, First: 1, Next: make(map[vtl.DeviceID]uint64), Latest: make(map[vtl.DeviceID]vtl.Time), ciphers: make(map[vtl.DeviceID]*vtl.Cipher)}
	for _, c := range credentials {
		if e.ciphers[c.Device], err = vtl.NewCipher(c.Key, c.Salt); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// Seal returns a reading's line, without its ending. It refuses a reading that a
// ledger would.
func (e *Emitter) Seal(r Reading) ([]byte, error) {
	line, err := e.seal(r)
	if err != nil {
		return nil, lineError(r.Line, err)
	}
	return line, nil
}

func (e *Emitter) seal(r Reading) (line []byte, err error) {
	h, err := e.header(r)
	if err != nil {
		return nil, err
	}
	if _, err := e.payloads.Append(nil, r.Payload); err != nil {
		return nil, err
	}
	if e.Capture && r.Time == nil {
		return nil, errors.New("it has no time; add a column of that name, or name one with --column time=NAME")
	} else if e.Capture {
		line = append([]byte(r.Time.String()), ' ')
	}
	start := len(line)
	if line = e.ciphers[h.Device].Seal(line, h, r.Payload); len(line)-start > vtl.MaxFrameSize {
		return nil, errors.New("its frame would be longer than 64 KiB")
	}
	e.warnIfLoaded(r, h.Device)
	e.Next[h.Device] = max(e.Next[h.Device], uint64(h.Counter)+1)
	return line, nil
}

// warnIfLoaded speaks only of a reading with no counter, since the ledger knows any other again.
func (e *Emitter) warnIfLoaded(r Reading, device vtl.DeviceID) {
	latest, found := e.Latest[device]
	if !found || e.Warn == nil || r.Counter != nil || r.Time == nil || *r.Time > latest {
		return
	}
	e.Warn(fmt.Sprintf(`line %d: device %d has records up to %s, so this reading may be loaded already, and would be recorded twice; "daybook import" adds only what is new`, r.Line, device, latest))
	clear(e.Latest)
}

func (e *Emitter) header(r Reading) (h vtl.Header, err error) {
	switch {
	case r.Device != nil:
		h.Device = *r.Device
	case e.Device != nil:
		h.Device = *e.Device
	default:
		return h, errors.New("it names no device; add a column dev_id, or give --device")
	}
	if e.ciphers[h.Device] == nil {
		return h, fmt.Errorf("there is no key for device %d; enrol it first", h.Device)
	}
	h.Kind = e.Kind
	if r.Kind != nil {
		h.Kind = *r.Kind
	}
	switch next, started := e.Next[h.Device]; {
	case r.Counter != nil:
		h.Counter = *r.Counter
	case !started:
		h.Counter = e.First
	case next > math.MaxUint32:
		return h, fmt.Errorf("device %d has used its last counter; rekey it", h.Device)
	default:
		h.Counter = uint32(next)
	}
	return h, nil
}
