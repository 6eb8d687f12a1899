package scrolls

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// This file has the checks of admission that need no replay state. They run on
// every core, outside the ledger's lock.

// An arrival is one line of input on its way through admission.
type arrival struct {
	vtl.Line
	source   Source
	observed Time // zero until known; a capture gives it, or else the clock does

	header    vtl.Header
	tag       [16]byte
	stray     bool       // its capture time must not start the chain of days
	counted   bool       // its rejection was only counted
	payload   []byte     // canonical, once the frame has passed every check here
	rejection *Rejection // set by the first check that fails
}

func (a *arrival) fate() Fate {
	return Fate{Line: a.Number, Frame: a.Digest, Rejection: a.rejection, Counted: a.counted, Stray: a.stray && a.rejection == nil}
}

// refuse records the failure of a check on a frame whose header was read.
func (a *arrival) refuse(stage Stage, reason Reason, detail string) {
	a.rejection = &Rejection{
		Device: new(int64(a.header.Device)), Counter: new(int64(a.header.Counter)),
		Stage: stage, Reason: reason, Detail: strings.ToValidUTF8(detail, "?"),
	}
}

// A cipherSet has the cipher of each enrolled device, or nil for a revoked one.
// It never changes: when devices do, the ledger makes another.
type cipherSet struct{ byDevice map[DeviceID]*vtl.Cipher }

func (t *tx) ciphers() (*cipherSet, error) {
	if t.ledger.ciphers != nil {
		return t.ledger.ciphers, nil
	}
	credentials, err := t.credentials()
	if err != nil {
		return nil, err
	}
	set := &cipherSet{make(map[DeviceID]*vtl.Cipher)}
	for id, d := range t.Devices {
		if d.Binding == nil {
			set.byDevice[id] = nil
		}
	}
	for _, c := range credentials {
		if set.byDevice[c.Device], err = vtl.NewCipher(c.Key, c.Salt); err != nil {
			return nil, err
		}
	}
	t.ledger.ciphers = set
	return set, nil
}

// An opener parses, authenticates and decodes frames on one goroutine.
type opener struct {
	frames    vtl.FrameParser
	payloads  vtl.PayloadEncoder
	plaintext []byte
	arena     []byte // payloads are cut from its end
}

func (o *opener) open(a *arrival, ciphers *cipherSet) {
	a.rejection, a.payload = nil, nil
	frame, bad := o.frames.ParseLine(a.Line)
	if bad != nil {
		a.rejection = &Rejection{Device: bad.Device, Counter: bad.Counter, Stage: StageParse, Reason: ParseError, Detail: bad.Detail}
		if bad.OutOfRange {
			a.rejection.Stage, a.rejection.Reason = StageHeader, HeaderRangeError
		}
		return
	}
	a.header, a.tag = frame.Header, frame.Tag()

	cipher, enrolled := ciphers.byDevice[frame.Device]
	if cipher == nil {
		detail := "device %d is not enrolled with a key; enrol it and ingest the frame again"
		if enrolled {
			detail = "device %d is revoked; rekey it to admit it again"
		}
		a.refuse(StageHeader, UnknownDevice, fmt.Sprintf(detail, frame.Device))
		return
	}
	plaintext, err := cipher.Open(o.plaintext[:0], frame)
	if err != nil {
		a.refuse(StageAEAD, AEADAuthFailure, err.Error())
		return
	}
	o.plaintext = plaintext
	if !frame.Kind.Known() {
		a.refuse(StagePayload, ParseError, fmt.Sprintf("msg_type %d is unknown; the device must send 1, 2, 3 or 250", frame.Kind))
	} else if a.payload, err = o.canonical(plaintext); err != nil {
		a.refuse(StagePayload, ParseError, err.Error())
	}
	if a.rejection != nil {
		a.rejection.Kept = &Reading{Kind: frame.Kind, Payload: unfitPayload(plaintext)}
	}
}

// unfitPayload returns a CBOR map that holds a plaintext: as text, if that is what it is.
func unfitPayload(plaintext []byte) []byte {
	encoded, _ := encoding.Marshal(map[string][]byte{"plaintext": plaintext}) // strings always encode
	if utf8.Valid(plaintext) {
		encoded, _ = encoding.Marshal(map[string]string{"plaintext": string(plaintext)})
	}
	return encoded
}

func (o *opener) canonical(plaintext []byte) ([]byte, error) {
	const arenaSize = 64 << 10
	if cap(o.arena) < len(plaintext) {
		o.arena = make([]byte, 0, arenaSize)
	}
	payload, err := o.payloads.Append(o.arena, plaintext)
	if err != nil {
		return nil, err
	}
	o.arena = payload[len(payload):]
	return slices.Clip(payload), nil
}
