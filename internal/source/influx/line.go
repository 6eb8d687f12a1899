package influx

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/influxdata/line-protocol/v2/lineprotocol"
)

// parseLine reads one point of line protocol.
func parseLine(text []byte) (p point, err error) {
	dec := lineprotocol.NewDecoderWithBytes(text)
	dec.Next()
	measurement, err := dec.Measurement()
	if err != nil {
		return p, describe(err, "its measurement is not a name in UTF-8")
	}
	p.measurement = string(measurement)
	if !bytes.Contains(text, []byte(" ")) {
		return p, errors.New("it has no fields; a point is MEASUREMENT,TAG=VALUE FIELD=VALUE TIME")
	}
	if p.tags, err = readTags(dec); err != nil {
		return p, err
	}
	if p.fields, err = readFields(dec); err != nil {
		return p, err
	}
	digits, err := dec.TimeBytes()
	if err != nil {
		return p, describe(err, "what follows its fields is not just a time, as a whole number")
	}
	if digits != nil {
		p.count, err = parseCount(digits)
	}
	return p, err
}

// describe keeps the place of the library's error, but not its words, which quote values.
func describe(err error, cause string) error {
	if at, ok := errors.AsType[*lineprotocol.DecodeError](err); ok {
		return fmt.Errorf("at byte %d, %s", at.Column, cause)
	}
	return errors.New(cause)
}

func readTags(dec *lineprotocol.Decoder) (tags []tag, _ error) {
	for {
		key, value, err := dec.NextTag()
		if err != nil {
			return nil, describe(err, "a tag is not KEY=VALUE in UTF-8; a space, comma or = within one needs a backslash")
		}
		if key == nil {
			return tags, nil
		}
		tags = append(tags, tag{string(key), string(value)})
	}
}

// readFields returns the fields as a JSON object, so that both syntaxes have one encoder.
func readFields(dec *lineprotocol.Decoder) ([]byte, error) {
	object := []byte("{")
	for n := 1; ; n++ {
		key, kind, spelt, err := dec.NextFieldBytes()
		if err != nil {
			return nil, describe(err, "a field is not KEY=VALUE in UTF-8, with a number, true, false or text in double quotes")
		}
		if key == nil {
			return append(object, '}'), nil
		}
		if n > 1 {
			object = append(object, ',')
		}
		object, _ = jsontext.AppendQuote(object, key) // the decoder has checked its UTF-8
		var ok bool
		if object, ok = appendValue(append(object, ':'), kind, spelt); !ok {
			return nil, fmt.Errorf("field %d is no finite number of 64 bits, true, false or text in double quotes", n)
		}
	}
}

func appendValue(dst []byte, kind lineprotocol.ValueKind, spelt []byte) (_ []byte, ok bool) {
	value, err := lineprotocol.NewValueFromBytes(kind, spelt)
	if err != nil {
		return nil, false
	}
	switch kind {
	case lineprotocol.Int:
		return strconv.AppendInt(dst, value.IntV(), 10), true
	case lineprotocol.Uint:
		return strconv.AppendUint(dst, value.UintV(), 10), true
	case lineprotocol.Bool:
		return strconv.AppendBool(dst, value.BoolV()), true
	case lineprotocol.String:
		dst, err = jsontext.AppendQuote(dst, spelt)
		return dst, err == nil
	default:
		return appendFloat(dst, value.FloatV(), string(spelt))
	}
}

// appendFloat keeps a number that is spelt as an integer one, as it would be in JSON.
func appendFloat(dst []byte, value float64, spelt string) (_ []byte, ok bool) {
	if n, err := strconv.ParseInt(spelt, 10, 64); err == nil {
		return strconv.AppendInt(dst, n, 10), true
	}
	if n, err := strconv.ParseUint(spelt, 10, 64); err == nil {
		return strconv.AppendUint(dst, n, 10), true
	}
	// The library takes Go's own spellings too, such as 0x1p4.
	isDecimal := len(bytes.Trim([]byte(spelt), "0123456789.eE+-")) == 0
	return strconv.AppendFloat(dst, value, 'e', -1, 64), isDecimal
}
