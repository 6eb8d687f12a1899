// Package strictjson reads JSON that is evidence, and writes its RFC 8785 form.
//
// Names are case-sensitive and may not repeat. Text must be Unicode as it
// stands, numbers must fit a float64, and nothing may follow the value. Every
// fault is reported with its place, as a JSON pointer.
package strictjson

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// MaxDepth is how deep objects and arrays may nest.
const MaxDepth = 32

// Decode reads data as a T. A struct's member is required, and may not be null,
// unless its field is tagged omitzero. Unknown members are passed over.
func Decode[T any](data []byte) (T, error) {
	value, _, err := DecodeNoting[T](data)
	return value, err
}

// DecodeNoting is [Decode] that also gives the place of the first member that it
// passed over, or "".
func DecodeNoting[T any](data []byte) (value T, unknown jsontext.Pointer, err error) {
	if unknown, err = check(data, shapeOf(reflect.TypeFor[T]())); err == nil {
		err = explain(json.Unmarshal(data, &value))
	}
	return value, unknown, err
}

// Canonical returns the RFC 8785 form of data.
func Canonical(data []byte) ([]byte, error) {
	if _, err := check(data, shape{}); err != nil {
		return nil, err
	}
	value := jsontext.Value(slices.Clone(data))
	if err := value.Canonicalize(); err != nil {
		return nil, explain(err)
	}
	return value, nil
}

// A Member is part of an object. Value lies within the text that was split.
type Member struct {
	Name  string
	Value jsontext.Value
}

// Members splits an object of at most limit members, without copying them. It
// leaves their depth and numbers to be checked when they are decoded.
func Members(data []byte, limit int) ([]Member, error) {
	return split(data, '{', limit)
}

// Elements splits an array as Members splits an object. The names are empty.
func Elements(data []byte, limit int) ([]Member, error) {
	return split(data, '[', limit)
}

func split(data []byte, kind jsontext.Kind, limit int) ([]Member, error) {
	dec := newDecoder(data)
	if open, err := dec.ReadToken(); err != nil {
		return nil, explain(err)
	} else if open.Kind() != kind {
		return nil, fmt.Errorf("it is %s, not %s", kindName(open.Kind()), kindName(kind))
	}
	var members []Member
	for more(dec) {
		if len(members) == limit {
			return nil, fmt.Errorf("it has more than %d members", limit)
		}
		var m Member
		if kind == '{' {
			name, err := dec.ReadToken()
			if err != nil {
				return nil, explain(err)
			}
			m.Name = name.String()
		}
		value, err := dec.ReadValue()
		if err != nil {
			return nil, explain(err)
		}
		end := int(dec.InputOffset())
		m.Value = data[end-len(value) : end : end]
		members = append(members, m)
	}
	if _, err := dec.ReadToken(); err != nil {
		return nil, explain(err)
	}
	return members, checkEnd(dec)
}

// Object joins members again. Those of a canonical object stay canonical.
func Object(members []Member) []byte {
	out := []byte{'{'}
	for i, m := range members {
		if i > 0 {
			out = append(out, ',')
		}
		out, _ = jsontext.AppendQuote(out, m.Name) // a name that was read is Unicode
		out = append(append(out, ':'), m.Value...)
	}
	return append(out, '}')
}

// newDecoder reads data in place, as jsontext does for a bytes.Buffer.
func newDecoder(data []byte) *jsontext.Decoder {
	return jsontext.NewDecoder(bytes.NewBuffer(data))
}

// more reports whether the open object or array goes on. After a fault it does,
// so that the next read reports it.
func more(dec *jsontext.Decoder) bool {
	kind := dec.PeekKind()
	return kind != '}' && kind != ']'
}

func checkEnd(dec *jsontext.Decoder) error {
	end := dec.InputOffset()
	if _, err := dec.ReadToken(); !errors.Is(err, io.EOF) {
		return fmt.Errorf("text follows the JSON value, which ends at byte %d", end)
	}
	return nil
}

// explain words a fault of the JSON library without its Go types.
func explain(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		cause := syntax.Err
		if errors.Is(cause, io.ErrUnexpectedEOF) {
			cause = errors.New("the JSON is cut short")
		} else if strings.Contains(fmt.Sprint(cause), "in literal") {
			cause = errors.New("a boolean or null is misspelled") // the library's words for it are barred
		}
		return at(syntax.JSONPointer, fmt.Errorf("%w (byte %d)", cause, syntax.ByteOffset))
	}
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		switch cause := semantic.Err; {
		case cause == nil:
			return at(semantic.JSONPointer, fmt.Errorf("it may not be %s", kindName(semantic.JSONKind)))
		case errors.Is(cause, strconv.ErrSyntax), errors.Is(cause, strconv.ErrRange):
			return at(semantic.JSONPointer, errors.New("it is not a whole number within range"))
		default:
			return at(semantic.JSONPointer, cause)
		}
	}
	if errors.Is(err, io.EOF) {
		return errors.New("there is no JSON value")
	}
	return err
}

func at(place jsontext.Pointer, err error) error {
	if place == "" {
		return err
	}
	return fmt.Errorf("%.200q: %w", string(place), err)
}

func kindName(kind jsontext.Kind) string {
	switch kind {
	case '{':
		return "an object"
	case '[':
		return "an array"
	case '"':
		return "a string"
	case '0':
		return "a number"
	case 'n':
		return "null"
	default:
		return "a boolean"
	}
}
