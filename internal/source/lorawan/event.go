// Package lorawan reads the JSON events of two LoRaWAN network servers: ChirpStack v4
// and The Things Stack v3. It takes from an uplink only what a record holds, so session
// keys and the places of gateways go no further than this package. For the same
// reason, no error quotes a value.
package lorawan

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// MaxEventSize is ten times the size of an uplink that fifty gateways heard.
const MaxEventSize = 256 << 10

var errTooLarge = fmt.Errorf("the event is past the limit of %d bytes", MaxEventSize)

// An event has the members that we read, of either server and of what is mistaken for
// them. The two share no name, so one reading tells whose an event is.
type event struct {
	chirpStackEvent
	thingsStackEvent
	Header present `json:"hdr"` // of a frame
}

// present is true if its member is there and is not null. It keeps nothing of the value.
type present bool

func (p *present) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	*p = dec.PeekKind() != 'n'
	return dec.SkipValue()
}

// A whole is a number that may be spelt 7, 7.0 or "7", as the JSON form of protobuf allows.
type whole[T uint8 | uint32] struct {
	value T
	given bool
}

func (w *whole[T]) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	text, err := dec.ReadValue()
	if err != nil || text.Kind() == 'n' {
		return err
	}
	digits, fraction, _ := bytes.Cut(bytes.Trim(text, `"`), []byte("."))
	n, err := strconv.ParseUint(string(digits), 10, 32)
	if err != nil || n != uint64(T(n)) || len(bytes.Trim(fraction, "0")) > 0 {
		return errors.New("no whole number in range")
	}
	w.value, w.given = T(n), true
	return nil
}

// Parse reads one event of a source, or of either if that is empty.
func Parse(source relay.Source, text []byte) relay.Message {
	m := relay.Message{Source: source, SHA256: vtl.Sum(text)}
	e, err := decode(text, source)
	if err == nil {
		m.Source, err = e.source(source)
	}
	var u *uplink
	switch {
	case err != nil:
	case m.Source == relay.ChirpStack:
		u, err = e.chirpStackEvent.uplink()
	default:
		u, err = e.thingsStackEvent.uplink()
	}
	if u != nil && err == nil {
		m.Reading, err = u.reading(m.Source)
	}
	if err != nil {
		m.Fault = err.Error()
	}
	return m
}

func decode(text []byte, source relay.Source) (*event, error) {
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	switch start := bytes.TrimSpace(text); {
	case len(text) > MaxEventSize:
		return nil, errTooLarge
	case len(start) == 0:
		return nil, errors.New("it is empty")
	case looksLikeProtobuf(text):
		return nil, errors.New("it is not JSON, and may be protobuf; " + protobufAdvice[source])
	case start[0] == '[':
		return nil, errors.New(`it is a list, and not one event; send each by itself, or give the file to "daybook import"`)
	case start[0] != '{':
		return nil, errors.New("it is not a JSON object")
	}
	var e event
	err := json.Unmarshal(text, &e)
	if err != nil {
		e = event{}
		err = e.decodeAroundValues(text, err)
	}
	return &e, err
}

// decodeAroundValues reads an event whose only fault is within its values. A codec wrote those,
// and its mistake must not cost the uplink.
func (e *event) decodeAroundValues(text []byte, fault error) error {
	if json.Unmarshal(text, e, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)) != nil {
		return describe(fault, text)
	}
	values := e.Object
	if u := e.message().Uplink; u != nil {
		values = u.Decoded
	}
	if len(values) > 0 {
		text = bytes.Replace(text, values, append([]byte("0"), bytes.Repeat([]byte(" "), len(values)-1)...), 1)
	}
	if err := json.Unmarshal(text, new(event)); err != nil {
		return describe(err, text)
	}
	return nil
}

var protobufAdvice = map[relay.Source]string{
	"":                "have the network server write JSON",
	relay.ChirpStack:  "set the integration's payload encoding to JSON, or json=true under [integration.mqtt]",
	relay.ThingsStack: "set the webhook's format to JSON",
}

// looksLikeProtobuf goes by the bytes that give a field's tag and length, which JSON
// cannot hold. The first is usually a line feed, and a length may be a brace.
func looksLikeProtobuf(text []byte) bool {
	const sample = 256
	return bytes.ContainsFunc(text[:min(len(text), sample)], func(r rune) bool {
		return r > 0 && r < ' ' && r != '\t' && r != '\n' && r != '\r'
	})
}

// describe rewords an error of the library, whose own words may quote the input.
func describe(err error, text []byte) error {
	if unfit, ok := errors.AsType[*json.SemanticError](err); ok {
		return fmt.Errorf("its member %.60q has the wrong type, or is out of range", memberName(unfit.JSONPointer))
	}
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("it is cut short")
	case isSyntax && errors.Is(err, jsontext.ErrDuplicateName):
		return fmt.Errorf("its member %.60q is repeated", memberName(syntax.JSONPointer))
	case !utf8.Valid(text):
		return errors.New("it is not UTF-8; save it as that")
	case isSyntax:
		return fmt.Errorf("it is not valid JSON at byte %d of the event", syntax.ByteOffset+1)
	}
	return errors.New("it is not valid JSON")
}

// valueNames are part of a reading, which not everyone who may see an error may see.
var valueNames = regexp.MustCompile(`(?s)\b(object|decoded_payload)\..*`)

func memberName(p jsontext.Pointer) string {
	name := strings.ReplaceAll(strings.TrimPrefix(string(p), "/"), "/", ".")
	return valueNames.ReplaceAllString(name, "$1")
}

// source returns whose the event is. If want is not empty, it must be that one's.
func (e *event) source(want relay.Source) (relay.Source, error) {
	var found relay.Source
	switch {
	case e.chirpStackEvent.fits():
		found = relay.ChirpStack
	case e.thingsStackEvent.fits():
		found = relay.ThingsStack
	case bool(e.DevEUIOfV3):
		return relay.ChirpStack, errors.New("it is an event of ChirpStack v3, whose shape differs; upgrade to ChirpStack v4")
	case bool(e.Header):
		return want, errors.New(`it is a frame, and no network server's event; frames go to "daybook ingest" or /v1/frames`)
	case bool(e.Error):
		return want, errors.New("it is a server's error message, and no event; check the address and the API key, and fetch the events again")
	default:
		return want, errors.New(`it is no event of ChirpStack v4, which has "deviceInfo", or of The Things Stack v3, which has "end_device_ids"`)
	}
	if want != "" && found != want {
		return want, fmt.Errorf("it is an event of %s, and not of %s; its format is %s", relay.Title(found), relay.Title(want), found)
	}
	return found, nil
}

// An uplink is what either server says of one, still as text.
type uplink struct {
	id, name, session, time, data string
	counter                       uint32
	port                          uint8
	values                        jsontext.Value
	encrypted                     bool
}

// reading returns both a reading and an error if only the values are unfit, since the
// bytes that they came from are still worth keeping.
func (u *uplink) reading(source relay.Source) (r *relay.Reading, err error) {
	r = &relay.Reading{ID: u.id, Name: shorten(u.name), Counter: u.counter, Port: u.port, Encrypted: u.encrypted}
	const addressSize = 4
	if r.Session = strings.ToLower(u.session); r.Session != "" && !isHex(r.Session, addressSize) {
		return nil, errors.New("the device's address is not 8 hex digits")
	}
	if r.Data, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(u.data, "=")); err != nil {
		return nil, errors.New("the uplink's bytes are not in base64")
	}
	if u.time != "" {
		if r.Time, err = parseTime(u.time); err != nil {
			return nil, err
		}
	}
	var valuesErr error
	// Port 0 is the network's own. What a codec makes of it is no reading.
	if u.port != 0 && len(u.values) > 0 && u.values.Kind() != 'n' {
		var encoder vtl.PayloadEncoder
		if r.Values, valuesErr = encoder.Append(nil, u.values); valuesErr != nil {
			valuesErr = fmt.Errorf("its decoded values cannot be recorded: %w", valuesErr)
		}
	}
	if source == relay.ThingsStack && u.port == 0 && u.values.Kind() == '{' && len(r.Data) > 0 {
		valuesErr = errors.New("it has values but no port, so they are taken for the network's own; take away any field mask, or the webhook's filter on event data")
	}
	if err := relay.Check(source, r); err != nil {
		return nil, err
	}
	return r, valuesErr
}

// parseTime also reads a time that has been through a database, with a space for its T,
// or an offset such as +0100 or +01.
func parseTime(text string) (time.Time, error) {
	text = strings.Replace(strings.ToUpper(text), " ", "T", 1)
	for _, zone := range []string{"Z07:00", "Z0700", "Z07"} {
		if t, err := time.Parse("2006-01-02T15:04:05"+zone, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errors.New("its time is not in RFC 3339 with a zone, such as 2026-03-14T09:30:00Z")
}

func parseDevEUI(text string) (string, error) {
	const size = 8
	if !isHex(text, size) {
		return "", errors.New("the DevEUI is not 16 hex digits")
	}
	return strings.ToLower(text), nil
}

func isHex(text string, size int) bool {
	decoded, err := hex.DecodeString(text)
	return err == nil && len(decoded) == size
}

// shorten keeps a long name from costing its device's readings.
func shorten(name string) string {
	if utf8.RuneCountInString(name) <= relay.MaxIDLength {
		return name
	}
	return string([]rune(name)[:relay.MaxIDLength-1]) + "…"
}
