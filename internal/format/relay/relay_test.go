package relay_test

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

type recordVector struct {
	Source relay.Source `json:"source"`
	Line   int          `json:"line"`
	Device vtl.DeviceID `json:"dev_id"`
	Record string       `json:"record"`
}

func recordVectors(tb testing.TB) (vectors []recordVector) {
	for line := range bytes.Lines(ReadFile(tb, Vector("relay", "records.ndjson"))) {
		var v recordVector
		OK(tb, json.Unmarshal(line, &v))
		vectors = append(vectors, v)
	}
	Equal(tb, "there are vectors", len(vectors) > 0, true)
	return vectors
}

func TestRecordVectors(t *testing.T) {
	key := make([]byte, 32)
	for i := range key {
		key[i] = byte(i)
	}
	for _, v := range recordVectors(t) {
		line := sitetest.LoRaWANVectors(t, v.Source)[v.Line-1]
		c := relay.Committed{Reading: *lorawan.Parse(v.Source, []byte(line.Event)).Reading, Source: v.Source, Conflict: line.Fate == relay.Conflict}
		record := Must(relay.NewRecord(&c, v.Device, vtl.TimeOf(line.Time), key))(t)
		Equal(t, line.Event, hex.EncodeToString(record.Append(nil)), v.Record)

		back := Must(relay.ParseRecord(record, c.Data))(t)
		Equal(t, "what it says", [2]bool{back.Time.Equal(line.Time), relay.Content(&back.Reading) == relay.Content(&c.Reading)}, [2]bool{true, true})
	}
}

func TestCheck(t *testing.T) {
	for want, r := range map[string]relay.Reading{
		"names no device":        {},
		"UTF-8":                  {ID: "\xff"},
		"at most 255":            {ID: "a", Name: strings.Repeat("é", 256)},
		"years 1 to 9999":        {ID: "a", Time: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)},
		"past the limit":         {ID: "a", Data: make([]byte, 768<<10+1)},
		"not one canonical CBOR": {ID: "a", Values: []byte("\xa1\x61a\x18\x01")},
		"CBOR map":               {ID: "a", Values: []byte{1}},
	} {
		Fails(t, relay.Check(relay.ChirpStack, &r), want)
	}
	Fails(t, relay.Check("other", &relay.Reading{ID: "a"}), "not a source")
	OK(t, relay.Check(relay.ThingsStack, &relay.Reading{ID: "a", Name: strings.Repeat("é", 255), Data: make([]byte, 768<<10)}))
}

func TestContentTellsUplinksApart(t *testing.T) {
	one, two := []byte("\xa1\x61t\x01"), []byte("\xa1\x61t\x02")
	same := func(a, b relay.Reading) bool { return relay.Content(&a) == relay.Content(&b) }
	Equal(t, "another codec", same(relay.Reading{Data: []byte{1}, Values: one}, relay.Reading{Data: []byte{1}, Values: two}), true)
	Equal(t, "other bytes", same(relay.Reading{Data: []byte{1}}, relay.Reading{Data: []byte{2}}), false)
	Equal(t, "another port", same(relay.Reading{Port: 1, Data: []byte{1}}, relay.Reading{Port: 2, Data: []byte{1}}), false)
	Equal(t, "other values and no bytes", same(relay.Reading{Values: one}, relay.Reading{Values: two}), false)
	Equal(t, "no values either way", same(relay.Reading{}, relay.Reading{Values: []byte("\xa0")}), true)
}

func FuzzParseRecord(f *testing.F) {
	for _, v := range recordVectors(f) {
		f.Add(Must(hex.DecodeString(v.Record))(f))
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var record vtl.Record
		if _, _, err := vtl.CutRecord(&record, encoded); err != nil {
			return
		}
		c, err := relay.ParseRecord(record, nil)
		if err != nil || relay.Check(c.Source, &c.Reading) != nil {
			return
		}
		again := Must(relay.ParsePayload(Must(relay.Payload(c))(t)))(t)
		Equal(t, "the payload, read and written again", Must(relay.Payload(again))(t), Must(relay.Payload(c))(t))
	})
}
