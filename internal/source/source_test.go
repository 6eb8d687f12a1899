package source_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/unicode"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// read returns a file's format, and what each of its readings says.
func read(text, format string) (_ relay.Source, readings []string, _ error) {
	file, err := source.Open(strings.NewReader(text), source.FileOptions{Format: format}, func(r io.Reader) (*io.SectionReader, error) {
		all, err := io.ReadAll(r)
		return io.NewSectionReader(bytes.NewReader(all), 0, int64(len(all))), err
	})
	if err != nil {
		return "", nil, err
	}
	for m, err := range file.Messages {
		if err != nil {
			return "", nil, err
		}
		if r := m.Reading; r != nil {
			values := "none"
			if r.Values != nil {
				values = string(vtl.AppendJSON(nil, r.Values))
			}
			readings = append(readings, fmt.Sprintf("%s %s %s %d %d %x %s %s", r.ID, r.Name, r.Session, r.Counter, r.Port, r.Data, r.Time.UTC().Format(time.RFC3339Nano), values))
		}
	}
	return file.Format, readings, nil
}

func TestLogsAsPeopleSaveThem(t *testing.T) {
	for _, server := range sitetest.Servers {
		first, second := sitetest.NewUplink(1, 7, noon), sitetest.NewUplink(2, 8, noon.Add(time.Millisecond))
		first.Name = `Kühlraum {"1"} \`
		one, two := strings.TrimSpace(first.Event(server)), strings.TrimSpace(second.Event(server))
		want := []string{
			`70b3d57e00000001 Kühlraum {"1"} \ 01020304 7 2 37 2026-03-01T12:00:00Z {"n":7}`,
			`70b3d57e00000002 probe-2 01020304 8 2 38 2026-03-01T12:00:00.001Z {"n":8}`,
		}
		indent := func(text string) string {
			value := jsontext.Value(text)
			OK(t, value.Indent())
			return string(value)
		}
		plain := one + "\n" + two + "\n"
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		Must(w.Write([]byte(plain)))(t)
		OK(t, w.Close())
		forms := map[string]string{
			"lines": plain, "no last ending": one + "\n" + two, "CRLF": one + "\r\n" + two + "\r\n", "CR": one + "\r" + two, "one line": one + two,
			"blank lines": "\n\n" + one + "\n \n\n" + two + "\n\n", "joined, each with a mark": "\ufeff" + one + "\n\ufeff" + two,
			"array": "[" + one + "," + two + "]", "indented array": indent("[" + one + "," + two + "]"), "indented": indent(one) + "\n" + indent(two),
			"with topics": "application/1/device/2/event/up " + one + "\nv3/a@ttn/devices/b/up " + two + "\n", "gzip": packed.String(),
			"UTF-16": Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain))(t),
		}
		forms["through a database"] = strings.NewReplacer("01T12", "01 13", `Z"`, `+0100"`, `":7,`, `":7.0,`, `":2,`, `":"2",`).Replace(plain)
		if server == relay.ThingsStack {
			forms["Storage API"] = `{"result":` + one + "}\n\n" + `{"result":` + two + "}\n"
		}
		for name, text := range forms {
			format, got, err := read(text, "")
			OK(t, err)
			Equal(t, name, got, want)
			Equal(t, "the format of "+name, format, server)
		}
	}
}

func TestAFaultNamesItsLineAndCause(t *testing.T) {
	good := sitetest.NewUplink(1, 7, noon).Event(relay.ChirpStack)
	with := func(old, text string) string { return good + "\n" + strings.Replace(good, old, text, 1) + good }
	for text, want := range map[string]string{
		good + "\n" + good[:40]:                   "line 3: the event is cut short",
		good + "\r\n" + good[:40] + "\n" + good:   "line 3: the event is cut short",
		"[" + good + ",\n" + good:                 "line 4: the file ends inside an array",
		good + good[:40] + "\x00\x00" + good:      "line 2: the event is cut short",
		good + "Connection lost\n":                "line 2: it is not a JSON object",
		"Uplinks of March\n" + good:               "line 1: it is not a JSON object",
		"dev_id,temp\n1,2\n":                      "not a table of readings with times",
		`{"temperature":3}`:                       `line 1: it is no event of ChirpStack v4`,
		`{"error":{"code":7}}`:                    "a server's error message",
		`{"devEUI":"AQIDBAUGBwg=","rxInfo":[]}`:   "line 1: it is an event of ChirpStack v3",
		"PK\x03\x04":                              "not a valid zip file",
		with(`"fCnt":7`, `"fCnt":-1`):             `line 3: its member "fCnt" has the wrong type, or is out of range`,
		with(`"fCnt":7`, `"fCnt":4294967296`):     `line 3: its member "fCnt"`,
		with(`"fPort":2`, `"fPort":2.5`):          `line 3: its member "fPort"`,
		with(`"fPort":2`, `"fPort":256`):          `line 3: its member "fPort"`,
		with(`"fPort":2`, `"fCnt":2`):             `line 3: its member "fCnt" is repeated`,
		with(`"fPort":2`, `fPort:2`):              `line 3: it is not valid JSON at byte`,
		with(`probe-1`, "K\xfchl"):                "line 3: it is not UTF-8",
		with(`70b3d57e00000001`, `70b3`):          "line 3: the DevEUI is not 16 hex digits",
		with(`01020304`, `AQIDBA==`):              "line 3: the device's address is not 8 hex digits",
		with(`"Nw=="`, `"?"`):                     "line 3: the uplink's bytes are not in base64",
		with(`12:00:00Z`, `12:00:00`):             "line 3: its time is not in RFC 3339 with a zone",
		with(`{"n":7}`, `{"n":1,"n":2},"fCnt":2`): `line 3: its member "fCnt" is repeated`,
		`{"end_device_ids":{"device_id":"a"},"uplink_message":{"f_port":1,"rx_metadata":[],"decoded_payload":{"t":1}}}`: "take away the field mask",
		with(`"deviceInfo"`, `"devEui"`):  `line 3: the uplink has no "deviceInfo"`,
		`{"uplink_message":{"f_port":1}}`: "line 1: the uplink names no device",
		`{"end_device_ids":{"device_id":"a"},"uplink_message":{"f_cnt":1,"decoded_payload":{"t":1}}}`:  "take away the field mask",
		`{"end_device_ids":{"device_id":"a"},"uplink_message":{"f_port":1,"decoded_payload":{"t":1}}}`: "take away the field mask",
		sitetest.Frames(sitetest.Credential(1, 1), 1):                                                  `give it to "daybook ingest"`,

		good + sitetest.NewUplink(1, 8, noon).Event(relay.ThingsStack): "line 2: it is an event of The Things Stack, and not of ChirpStack",
	} {
		_, _, err := read(text, "")
		Fails(t, err, want)
	}
	_, _, err := read(good, "tts")
	Fails(t, err, "its format is chirpstack")
	_, _, err = read(good, "csv")
	Fails(t, err, "use one of chirpstack, tts")
	_, _, err = read("a,b\n", "")
	Equal(t, "a table is of the wrong kind", errors.Is(err, source.ErrWrongKind), true)
}

func TestNULBytesBetweenEventsCostNone(t *testing.T) {
	event, run := sitetest.NewUplink(1, 7, noon).Event(relay.ChirpStack), strings.Repeat("\x00", 2*source.SampleSize)
	_, readings, err := read(run+event+run+event+run, "")
	OK(t, err)
	Equal(t, "readings", len(readings), 2)
}

func TestUnfitValuesCostNoUplink(t *testing.T) {
	for _, server := range sitetest.Servers {
		for _, values := range []string{`"seven"`, `{"n":1e999}`, `{"n":1,"n":2}`, `{"n":"\ud800"}`, "{\"n\":\"\xff\"}"} {
			u := sitetest.NewUplink(1, 7, time.Unix(1_780_000_000, 0))
			u.Values = values
			var got []string
			for m, err := range Must(source.Named(string(server)))(t).File(strings.NewReader(u.Event(server))) {
				OK(t, err)
				got = append(got, fmt.Sprintf("%s %x %.37s", m.Reading.Data, m.Reading.Values, m.Fault))
			}
			Equal(t, values, got, []string{"7  its decoded values cannot be recorded"})
		}
	}
}

func TestValuesWithNoPortAreNotDroppedInSilence(t *testing.T) {
	const event = `{"end_device_ids":{"device_id":"a"},"uplink_message":{"f_cnt":1,"frm_payload":"AA==","rx_metadata":[],"decoded_payload":{"t":1}}}`
	m := Must(source.Named("tts"))(t).Messages("", []byte(event))[0]
	Equal(t, m.Fault, m.Reading != nil && strings.Contains(m.Fault, "field mask"), true)
}

func TestWhatIsAndIsNoReading(t *testing.T) {
	const (
		cs  = `{"time":"2026-03-01T13:00:00+01:00","deviceInfo":{"devEui":"0102030405060708"},`
		tts = `{"end_device_ids":{"device_id":"a","application_ids":{"application_id":"b"},"dev_eui":"0102030405060708"},"received_at":"2026-03-01T12:00:01Z",`
	)
	for text, want := range map[string]string{
		cs + `"devAddr":"01020304"}`:                                     "", // a join
		cs + `"fCntDown":1,"txInfo":{}}`:                                 "",
		cs + `"integrationName":"x","object":{"a":1}}`:                   "",
		`{"devEui":"0102030405060708","fPort":1,"data":"AQ=="}`:          "", // a downlink
		cs + `"rxInfo":[],"object":{"a":1}}`:                             "0102030405060708   0 0  2026-03-01T12:00:00Z none",
		cs + `"devAddr":"01020304","fPort":1,"object":{"a":22.0,"b":1}}`: `0102030405060708  01020304 0 1  2026-03-01T12:00:00Z {"a":22.0,"b":1}`,
		tts + `"uplink_normalized":{"f_port":1}}`:                        "",
		tts + `"uplink_message":{"f_port":1},"simulated":true}`:          "",
		`{"downlinks":[]}`:                                               "",
		tts + `"uplink_message":{}}`:                                     "0102030405060708 a  0 0  2026-03-01T12:00:01Z none",
		tts + `"uplink_message":{"received_at":"2026-03-01T12:00:00Z"}}`: "0102030405060708 a  0 0  2026-03-01T12:00:00Z none",

		strings.Replace(tts, "0102030405060708", "0000000000000000", 1) + `"uplink_message":{}}`: "b/a a  0 0  2026-03-01T12:00:01Z none",
	} {
		_, got, err := read(text, "")
		OK(t, err)
		Equal(t, text, strings.Join(got, ""), want)
	}
}

func TestBytesThatAreStillEncrypted(t *testing.T) {
	chirpStack := Must(source.Named("ChirpStack"))(t)
	for context, want := range map[string]bool{`null`: false, `{}`: false, `{"sessionKeyId":"0a"}`: true, `{"appSKey":{}}`: true} {
		m := chirpStack.Messages("", []byte(`{"deviceInfo":{"devEui":"0102030405060708"},"rxInfo":[],"joinServerContext":`+context+"}"))[0]
		Equal(t, context, m.Reading.Encrypted, want)
	}
}

func fault(event string) error {
	if m := source.All()[0].Messages("", []byte(event))[0]; m.Fault != "" {
		return errors.New(m.Fault)
	}
	return nil
}

func TestEventLimit(t *testing.T) {
	event := strings.TrimSpace(sitetest.NewUplink(1, 7, noon).Event(relay.ChirpStack))
	padded := func(size int) string { return "{" + strings.Repeat(" ", size-len(event)) + event[1:] }
	Limit(t, "in a file", 256<<10, "past the limit of 262144 bytes", func(n int) error {
		_, _, err := read(padded(n), "")
		return err
	})
	Limit(t, "alone", 256<<10, "past the limit of 262144 bytes", func(n int) error {
		return fault(padded(n))
	})
	Limit(t, "the nesting of values", 32, "nested too deep", func(n int) error {
		return fault(strings.Replace(event, `{"n":7}`, strings.Repeat(`{"a":`, n)+"1"+strings.Repeat("}", n), 1))
	})
}

// The counts are those of the files' lines that have rxInfo or uplink_message.
func TestRealEvents(t *testing.T) {
	for _, server := range sitetest.Servers {
		dir := Interop(t, "equipment", string(server))
		for _, entry := range Must(os.ReadDir(dir))(t) {
			text := string(ReadFile(t, dir, entry.Name()))
			format, readings, err := read(text, "")
			OK(t, err)
			Equal(t, entry.Name(), format, server)
			Equal(t, entry.Name(), len(readings), strings.Count(text, `"rxInfo"`)+strings.Count(text, `"uplink_message"`))
		}
	}
}

func addSeeds(f *testing.F) {
	for _, server := range sitetest.Servers {
		vectors := sitetest.LoRaWANVectors(f, server)
		for _, i := range []int{0, 1, 43, 176} {
			f.Add(vectors[i].Event)
		}
		f.Add("[" + vectors[1].Event + ",\r\n" + vectors[2].Event + "]")
		f.Add("a/b " + vectors[1].Event)
	}
}

// FuzzMessage requires that whatever is read can become a canonical record.
func FuzzMessage(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text string) {
		var messages []relay.Message
		for _, format := range source.All() {
			if format.Messages != nil {
				messages = append(messages, format.Messages("probe", []byte(text))...)
			}
		}
		for _, m := range messages {
			if m.Reading == nil {
				continue
			}
			OK(t, relay.Check(m.Source, m.Reading))
			record := Must(relay.NewRecord(&relay.Committed{Reading: *m.Reading, Source: m.Source}, 1, 0, nil))(t)
			_, rest, err := vtl.CutItem(record.Append(nil))
			OK(t, err)
			back := Must(relay.ParseRecord(record, m.Reading.Data))(t)
			Equal(t, "what is left, the time and the content", fmt.Sprint(len(rest), back.Time.Equal(m.Reading.Time), relay.Content(&back.Reading)), fmt.Sprint(0, true, relay.Content(m.Reading)))
		}
	})
}

// FuzzLog requires that a file which is one event reads as that event does alone.
func FuzzLog(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text string) {
		format, readings, err := read(text, "")
		if value := jsontext.Value(text); err == nil && relay.IsLoRaWAN(format) && value.IsValid() && value.Kind() == '{' {
			alone := Must(source.Named(string(format)))(t).Messages("", []byte(text))[0]
			Equal(t, "there is a reading", len(readings) == 1, alone.Reading != nil)
		}
	})
}
