package vtl

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-json-experiment/json/jsontext"
)

// MaxPayloadDepth is how deep a payload may nest, counting its own map.
const MaxPayloadDepth = 32

// A PayloadEncoder turns plaintexts into canonical CBOR. It reuses its buffers,
// so each goroutine needs its own. The zero value is ready.
type PayloadEncoder struct {
	json    jsonReader
	members []member // of the objects that are open, outermost first
	scratch []byte
}

// A member is where a key and its value lie in the output.
type member struct{ key, value, end int }

// Append appends the canonical form of plaintext, which is a JSON object or a
// CBOR map with text keys. A JSON number with a fraction or an exponent becomes
// a float; any other must be an integer from -2^63 to 2^64-1.
//
// Errors never quote a value: they are logged, and readings may be private.
func (e *PayloadEncoder) Append(dst, plaintext []byte) ([]byte, error) {
	if len(plaintext) == 0 {
		return nil, errors.New("the payload is empty")
	}
	if IsMap(plaintext) {
		return appendCBORPayload(dst, plaintext)
	}
	if out, ok := e.appendUsual(dst, plaintext); ok {
		return out, nil
	}
	return e.appendJSON(dst, plaintext)
}

func (e *PayloadEncoder) appendJSON(dst, plaintext []byte) ([]byte, error) {
	dec := e.json.reset(plaintext)
	if dec.PeekKind() != '{' {
		return nil, errors.New("the payload is neither a JSON object nor a CBOR map")
	}
	e.members = e.members[:0]
	dst, err := e.appendValue(dst, MaxPayloadDepth)
	if err == nil {
		err = e.json.end()
	}
	if err != nil {
		return nil, fmt.Errorf("the JSON payload is unfit: %w", describeJSON(err))
	}
	return dst, nil
}

func (e *PayloadEncoder) appendValue(dst []byte, depth int) ([]byte, error) {
	dec := &e.json.dec
	kind := dec.PeekKind()
	if kind == '{' || kind == '[' {
		if depth == 0 {
			return nil, fmt.Errorf("%w: the limit is %d", errTooDeep, MaxPayloadDepth)
		}
		if _, err := dec.ReadToken(); err != nil {
			return nil, err
		}
		if kind == '{' {
			return e.appendObject(dst, depth-1)
		}
		return e.appendArray(dst, depth-1)
	}
	raw, err := dec.ReadValue()
	if err != nil {
		return nil, err
	}
	switch kind {
	case '"':
		return appendText(dst, e.json.unquote(raw)), nil
	case 't':
		return append(dst, cborTrue), nil
	case 'f':
		return append(dst, cborFalse), nil
	case 'n':
		return append(dst, cborNull), nil
	default:
		return appendNumber(dst, raw)
	}
}

func (e *PayloadEncoder) appendArray(dst []byte, depth int) ([]byte, error) {
	start, count := len(dst), 0
	for ; e.json.dec.PeekKind() != ']'; count++ {
		var err error
		if dst, err = e.appendValue(dst, depth); err != nil {
			return nil, err
		}
	}
	var buf [maxHead]byte
	dst = slices.Insert(dst, start, appendHead(buf[:0], majorArray, uint64(count))...)
	_, err := e.json.dec.ReadToken()
	return dst, err
}

func (e *PayloadEncoder) appendObject(dst []byte, depth int) ([]byte, error) {
	start, outer := len(dst), len(e.members)
	for e.json.dec.PeekKind() != '}' {
		name, err := e.json.dec.ReadValue()
		if err != nil {
			return nil, err
		}
		m := member{key: len(dst) - start}
		dst = appendText(dst, e.json.unquote(name))
		m.value = len(dst) - start
		if dst, err = e.appendValue(dst, depth); err != nil {
			return nil, err
		}
		m.end = len(dst) - start
		e.members = append(e.members, m)
	}

	// The decoder has refused repeated names, so the order is total.
	dst = e.sortMembers(dst, start, e.members[outer:])
	e.members = e.members[:outer]
	_, err := e.json.dec.ReadToken()
	return dst, err
}

// sortMembers makes a map of the members that lie in dst from start.
func (e *PayloadEncoder) sortMembers(dst []byte, start int, members []member) []byte {
	e.scratch = append(e.scratch[:0], dst[start:]...)
	slices.SortFunc(members, func(a, b member) int {
		if longer := (a.value - a.key) - (b.value - b.key); longer != 0 {
			return longer
		}
		return bytes.Compare(e.key(a), e.key(b))
	})
	dst = appendHead(dst[:start], majorMap, uint64(len(members)))
	for _, m := range members {
		dst = append(dst, e.scratch[m.key:m.end]...)
	}
	return dst
}

// key returns the encoded key of a member that sortMembers was last given.
func (e *PayloadEncoder) key(m member) []byte { return e.scratch[m.key:m.value] }

func appendNumber(dst []byte, raw jsontext.Value) ([]byte, error) {
	if !isInteger(raw) {
		f, err := strconv.ParseFloat(string(raw), 64)
		if err != nil {
			return nil, errors.New("a number is too large for a 64-bit float")
		}
		return appendFloat(dst, f), nil
	}
	if raw[0] == '-' {
		if n, err := strconv.ParseInt(string(raw), 10, 64); err == nil {
			return appendInt(dst, n), nil
		}
	} else if n, err := strconv.ParseUint(string(raw), 10, 64); err == nil {
		return appendHead(dst, majorUint, n), nil
	}
	return nil, errors.New("an integer is outside the range from -2^63 to 2^64-1")
}

// appendCBORPayload accepts any well-formed spelling of the values that section
// 4.4 supports.
func appendCBORPayload(dst, plaintext []byte) ([]byte, error) {
	if n, err := scanItem(plaintext, MaxPayloadDepth); err == nil && n == len(plaintext) {
		return append(dst, plaintext...), nil
	}
	// A payload has no schema. Its keys stay untyped too, since the decoder would
	// read a null key as empty text.
	var payload any
	err := looseCBOR.Unmarshal(plaintext, &payload)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("it is cut short")
	}
	if err != nil {
		return nil, fmt.Errorf("the CBOR payload is unfit: %.200w", err)
	}
	canonical, err := canonicalCBOR.Marshal(payload)
	if err == nil {
		_, err = scanItem(canonical, MaxPayloadDepth)
	}
	if err != nil {
		return nil, fmt.Errorf("the CBOR payload is unfit: it holds %w", err)
	}
	return append(dst, canonical...), nil
}

var (
	canonicalCBOR = must(cbor.CoreDetEncOptions().EncMode())
	looseCBOR     = must(cbor.DecOptions{
		DupMapKey:        cbor.DupMapKeyEnforcedAPF,
		TagsMd:           cbor.TagsForbidden,
		MaxNestedLevels:  MaxPayloadDepth,
		MaxArrayElements: math.MaxInt32,
		MaxMapPairs:      math.MaxInt32,
		// Left alone, the decoder would read "undefined" as null.
		SimpleValues: must(cbor.NewSimpleValueRegistryFromDefaults(cbor.WithRejectedSimpleValue(23))),
	}.DecMode())
)

// must unwraps the result of a call whose arguments are constants.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
