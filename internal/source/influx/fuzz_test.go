package influx

import (
	"bytes"
	"maps"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func addSeeds(f *testing.F) {
	for _, cases := range []map[string]string{goodPoints, badPoints} {
		for text := range maps.Keys(cases) {
			f.Add(text)
			f.Add(text + "\n" + text)
		}
	}
}

// FuzzFile requires that a file reads as a body does, in whatever parts it comes.
func FuzzFile(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text string) {
		messages := Parse([]byte(text), Unstated)
		Equal(t, "the count", Count([]byte(text)), len(messages))
		var ids []string
		for _, m := range messages {
			Equal(t, "there is a fault", m.Fault != "", m.Reading == nil)
			if m.Reading != nil {
				OK(t, relay.Check(m.Source, m.Reading))
				ids = append(ids, m.Reading.ID)
			}
		}
		Blame(ids)
		got, err := filed(iotest.OneByteReader(strings.NewReader(text)))
		if err == nil && !strings.Contains(text, "CREATE DATABASE ") && !strings.Contains(text, byteOrderMark) {
			Equal(t, "the points", got, parsed(text, Unstated))
		}
	})
}

// FuzzAgainstTheLibrary requires that a body which InfluxData's decoder reads whole is cut
// into the same points, with the same series, values and times.
func FuzzAgainstTheLibrary(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text string) {
		want, ok := decodeWhole(text)
		if !ok || strings.ContainsAny(text, "{"+byteOrderMark) {
			return
		}
		got := Parse([]byte(text), Precision(time.Nanosecond))
		Equal(t, "points", len(got), len(want))
		for i, m := range got {
			if m.Reading == nil {
				requireOwnRefusal(t, m.Fault)
				continue
			}
			if len(want[i].key()) <= relay.MaxIDLength {
				Equal(t, "the series", parseKey(m.Reading.ID), want[i].series)
			}
			Equal(t, "the time is the same", m.Reading.Time.Equal(want[i].time), true)
			var values map[string]cbor.RawMessage
			OK(t, cbor.Unmarshal(m.Reading.Values, &values))
			Equal(t, "fields", len(values), len(want[i].values))
			for key, value := range want[i].values {
				requireValue(t, values[key], value)
			}
		}
	})
}

// requireOwnRefusal allows only the refusals in which this package is the stricter.
func requireOwnRefusal(t *testing.T, fault string) {
	for _, cause := range []string{"a tag twice", "fields cannot be recorded", "no finite number", "the precision is"} {
		if strings.Contains(fault, cause) {
			return
		}
	}
	t.Fatal(fault)
}

func requireValue(t *testing.T, got cbor.RawMessage, want lineprotocol.Value) {
	if want.Kind() == lineprotocol.Float {
		var number float64
		OK(t, cbor.Unmarshal(got, &number))
		Equal(t, "a float is the same", number == want.FloatV(), true)
		return
	}
	Equal(t, "a value", []byte(got), Must(cbor.Marshal(want.Interface()))(t))
}

type decoded struct {
	series
	values map[string]lineprotocol.Value
	time   time.Time
}

func decodeWhole(text string) (points []decoded, ok bool) {
	for dec := lineprotocol.NewDecoderWithBytes([]byte(text)); dec.Next(); {
		measurement, err := dec.Measurement()
		p := decoded{series: series{measurement: string(measurement)}, values: make(map[string]lineprotocol.Value)}
		if err == nil {
			p.tags, err = readTags(dec)
		}
		for err == nil {
			key, kind, spelt, fieldErr := dec.NextFieldBytes()
			if err = fieldErr; key == nil {
				break
			}
			p.values[string(key)], err = lineprotocol.NewValueFromBytes(kind, bytes.Clone(spelt))
		}
		if err == nil {
			p.time, err = dec.Time(lineprotocol.Nanosecond, time.Time{})
		}
		if err != nil {
			return nil, false
		}
		_ = p.sortTags() // a tag that comes twice is refused
		points = append(points, p)
	}
	return points, true
}
