package strictjson

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// maxElements bounds an array that is decoded to a slice, whose elements may
// each take far more memory than their text.
const maxElements = 64

// maxExtremes bounds the numbers in one value whose exponent has three digits or more.
// No measurement needs one, and each can take a thousand times as long to round.
const maxExtremes = 16

// A shape is what a Go type demands of JSON beyond what the library enforces,
// which would take a missing member or a null for a zero. The zero shape
// demands nothing.
type shape struct {
	members  map[string]shape // of a struct
	required []string
	element  *shape // of a slice
}

var shapes sync.Map // from reflect.Type to shape

// shapeOf describes t, which must not be recursive.
func shapeOf(t reflect.Type) shape {
	if known, ok := shapes.Load(t); ok {
		return known.(shape)
	}
	var s shape
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		s = shapeOf(t.Elem())
	case kind == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		s.element = new(shapeOf(t.Elem()))
	case kind == reflect.Struct:
		s.members = make(map[string]shape)
		for _, field := range reflect.VisibleFields(t) {
			name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			if !field.IsExported() || field.Anonymous {
				continue
			}
			if name == "" {
				name = field.Name
			}
			s.members[name] = shapeOf(field.Type)
			if options != "omitzero" {
				s.required = append(s.required, name)
			}
		}
	}
	shapes.Store(t, s)
	return s
}

// A walk is a decoder that notes the first member for which a struct has no field.
type walk struct {
	*jsontext.Decoder
	unknown  jsontext.Pointer
	extremes int
}

// check reads all of data, which must be one value of the given shape.
func check(data []byte, s shape) (unknown jsontext.Pointer, err error) {
	dec := &walk{Decoder: newDecoder(data)}
	if err := s.check(dec, s.members != nil); err != nil {
		return "", err
	}
	return dec.unknown, checkEnd(dec.Decoder)
}

func (s shape) check(dec *walk, required bool) error {
	if dec.PeekKind() == '0' {
		return checkNumber(dec)
	}
	token, err := dec.ReadToken()
	switch {
	case err != nil:
		return explain(err)
	case dec.StackDepth() > MaxDepth:
		return at(dec.StackPointer(), fmt.Errorf("it is nested more than %d deep", MaxDepth))
	case token.Kind() == 'n' && required:
		return at(dec.StackPointer(), errors.New("it may not be null"))
	case token.Kind() == '{':
		return s.checkObject(dec)
	case token.Kind() == '[':
		return s.checkArray(dec)
	}
	return nil
}

// checkNumber refuses what RFC 8785 cannot write. The library would hash it as
// the largest float64.
func checkNumber(dec *walk) error {
	text, err := dec.ReadValue()
	if err != nil {
		return explain(err)
	}
	if e := bytes.IndexAny(text, "eE"); e >= 0 && len(bytes.TrimLeft(text[e+1:], "+-0")) >= 3 {
		if dec.extremes++; dec.extremes > maxExtremes {
			return at(dec.StackPointer(), fmt.Errorf("more than %d numbers have an exponent of 100 or more, either way", maxExtremes))
		}
		if text[e+1] == '-' && e < 308 {
			return nil // it is plainly not too large
		}
	}
	if _, err := strconv.ParseFloat(string(text), 64); err != nil {
		return at(dec.StackPointer(), errors.New("the number is too large"))
	}
	return nil
}

func (s shape) checkObject(dec *walk) error {
	missing := slices.Clone(s.required)
	for more(dec.Decoder) {
		token, err := dec.ReadToken()
		if err != nil {
			return explain(err)
		}
		name := token.String()
		i := slices.Index(missing, name)
		if i >= 0 {
			missing = slices.Delete(missing, i, i+1)
		}
		member, known := s.members[name]
		if !known && s.members != nil && dec.unknown == "" {
			dec.unknown = dec.StackPointer()
		}
		if err := member.check(dec, i >= 0); err != nil {
			return err
		}
	}
	if _, err := dec.ReadToken(); err != nil {
		return explain(err)
	}
	if len(missing) > 0 {
		return at(dec.StackPointer(), fmt.Errorf("%s is missing", missing[0]))
	}
	return nil
}

func (s shape) checkArray(dec *walk) error {
	var element shape
	typed := s.element != nil
	if typed {
		element = *s.element
	}
	for count := 1; more(dec.Decoder); count++ {
		if typed && count > maxElements {
			return at(dec.StackPointer().Parent(), fmt.Errorf("it has more than %d elements", maxElements))
		}
		if err := element.check(dec, typed); err != nil {
			return err
		}
	}
	_, err := dec.ReadToken()
	return explain(err)
}
