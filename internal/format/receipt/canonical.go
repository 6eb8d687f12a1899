package receipt

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// Limits on a receipt.
const (
	maxSize          = 1 << 20 // in bytes, not counting layout
	maxDepth         = 64
	maxIntegerDigits = 4300 // past which Python refuses one too
	maxFloatLength   = 400  // Python writes 24 characters at most
)

// Fields are the members of a JSON object in canonical form and order.
type Fields []field

type field struct {
	name  string
	value []byte
}

// ParseFields reads one JSON object. It refuses what readers disagree on, or
// Python cannot hash: a repeated name, text that is not Unicode, and infinity.
func ParseFields(text []byte) (Fields, error) {
	if len(text) > maxSize {
		var err error
		if text, err = jsontext.AppendFormat(nil, text); err != nil {
			return nil, plainly(err)
		}
	}
	if len(text) > maxSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxSize)
	}
	dec := jsontext.NewDecoder(bytes.NewBuffer(text))
	if dec.PeekKind() != '{' {
		return nil, errors.New("it is not a JSON object")
	}
	fields, err := readObject(dec)
	if err != nil {
		return nil, plainly(err)
	}
	if _, err := dec.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("more follows the JSON object")
	}
	return fields, nil
}

// Bytes returns the object as canonical JSON.
func (f Fields) Bytes() []byte { return f.appendWithout(nil, nil) }

// appendWithout appends the object, less the member that omit points to, if any.
func (f Fields) appendWithout(out []byte, omit *field) []byte {
	out = append(out, '{')
	start := len(out)
	for i := range f {
		if &f[i] == omit {
			continue
		}
		if len(out) > start {
			out = append(out, ',')
		}
		out = append(append(appendString(out, f[i].name), ':'), f[i].value...)
	}
	return append(out, '}')
}

func (f Fields) find(name string) *field {
	i, found := slices.BinarySearchFunc(f, name, func(m field, name string) int { return strings.Compare(m.name, name) })
	if !found {
		return nil
	}
	return &f[i]
}

// Join returns the members of f and of more, which must share no name.
func (f Fields) Join(more Fields) (Fields, error) {
	for _, m := range more {
		if f.find(m.name) != nil {
			return nil, fmt.Errorf("the field %.80q is given twice", m.name)
		}
	}
	return slices.Concat(f, more).sorted(), nil
}

// sorted relies on UTF-8 sorting as its code points do.
func (f Fields) sorted() Fields {
	slices.SortFunc(f, func(a, b field) int { return strings.Compare(a.name, b.name) })
	return f
}

func readObject(dec *jsontext.Decoder) (Fields, error) {
	var fields Fields
	err := readEach(dec, '}', func() error {
		name, err := dec.ReadToken()
		if err != nil {
			return err
		}
		m := field{name: name.String()}
		m.value, err = appendValue(nil, dec)
		fields = append(fields, m)
		return err
	})
	return fields.sorted(), err
}

// readEach reads an object or an array, and leaves each of its items to read.
func readEach(dec *jsontext.Decoder, end jsontext.Kind, read func() error) error {
	if dec.StackDepth() >= maxDepth {
		return fmt.Errorf("it is nested deeper than the limit of %d", maxDepth)
	}
	_, err := dec.ReadToken()
	for err == nil && dec.PeekKind() != end {
		err = read()
	}
	if err == nil {
		_, err = dec.ReadToken()
	}
	return err
}

// appendValue appends the canonical form of the next value.
func appendValue(out []byte, dec *jsontext.Decoder) ([]byte, error) {
	switch dec.PeekKind() {
	case '{':
		fields, err := readObject(dec)
		return fields.appendWithout(out, nil), err
	case '[':
		out = append(out, '[')
		start := len(out)
		err := readEach(dec, ']', func() (err error) {
			if len(out) > start {
				out = append(out, ',')
			}
			out, err = appendValue(out, dec)
			return err
		})
		return append(out, ']'), err
	default:
		return appendScalar(out, dec)
	}
}

func appendScalar(out []byte, dec *jsontext.Decoder) ([]byte, error) {
	value, err := dec.ReadValue()
	switch {
	case err != nil:
		return nil, err
	case value.Kind() == '0':
		return appendNumber(out, string(value))
	case bytes.ContainsRune(value, '\\'):
		return appendString(out, unquote(value)), nil
	}
	return append(out, value...), nil
}

// appendString writes the minimal escapes, which are Python's too.
func appendString(out []byte, s string) []byte {
	out, _ = jsontext.AppendQuote(out, s) // it mends bad UTF-8, which no decoder lets through
	return out
}

// unquote returns the text of a valid JSON value, or "" if it is no string.
func unquote(value jsontext.Value) string {
	if value.Kind() != '"' {
		return ""
	}
	text, _ := jsontext.AppendUnquote(nil, value) // it is valid
	return string(text)
}

// appendNumber spells a JSON number as Python does after reading it.
func appendNumber(out []byte, number string) ([]byte, error) {
	if !strings.ContainsAny(number, ".eE") {
		if len(strings.TrimPrefix(number, "-")) > maxIntegerDigits {
			return nil, fmt.Errorf("an integer has more than the limit of %d digits", maxIntegerDigits)
		}
		if number == "-0" {
			number = "0"
		}
		return append(out, number...), nil
	}
	if len(number) > maxFloatLength {
		return nil, fmt.Errorf("a number has more than the limit of %d characters", maxFloatLength)
	}
	f, err := strconv.ParseFloat(number, 64)
	switch size := math.Abs(f); {
	case err != nil:
		return nil, fmt.Errorf("the number %.40s is too large for a 64-bit float", number)
	case size != 0 && size < 1e-4 || size >= 1e16:
		return strconv.AppendFloat(out, f, 'e', -1, 64), nil
	case f == math.Trunc(f):
		return append(strconv.AppendFloat(out, f, 'f', -1, 64), ".0"...), nil
	}
	return strconv.AppendFloat(out, f, 'f', -1, 64), nil
}
