package plainjson

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const noon = " 2026-03-01T12:00:00Z"

// show returns a message's values and time, or else its fault.
func show(m relay.Message) string {
	r := m.Reading
	switch {
	case r == nil:
		return m.Fault
	case r.Time.IsZero():
		return string(vtl.AppendJSON(nil, r.Values))
	}
	return string(vtl.AppendJSON(nil, r.Values)) + " " + r.Time.Format(time.RFC3339Nano)
}

var objects = map[string]string{
	"\ufeff " + `{"t":4.0,"n":4,"off":null}` + "\n":    `{"n":4,"t":4.0}`,
	`{"t":1,"last_seen":"2026-03-01T12:00:00.000Z"}`:   `{"t":1}` + noon,
	`{"t":1,"last_seen":"2026-03-01T13:00:00+01:00"}`:  `{"t":1}` + noon,
	`{"t":1,"last_seen":1772366400000}`:                `{"t":1}` + noon,
	`{"t":1,"timestamp":1772366400}`:                   `{"t":1}` + noon,
	`{"t":1,"time":"2026-03-01T12:00:00Z"}`:            `{"t":1}` + noon,
	`{"Time":"2026-03-01T07:00:00-05:00","D":{"T":4}}`: `{"D":{"T":4}}` + noon,
	`{"Time":"2026-03-01T12:00:00"}`:                   `{"Time":"2026-03-01T12:00:00"}`,
	`{"Time":"1970-01-01T00:00:09+00:00"}`:             `{"Time":"1970-01-01T00:00:09+00:00"}`,
	`{"time":1772366400}`:                              `{"time":1772366400}`,
	`{"timestamp":86400}`:                              `{"timestamp":86400}`,
	`{}`:                                               "",
	`{"t":null,"last_seen":1772366400000}`:             "",

	`{"t":1,"api_key":"x","a":[{"network_key":[1],"MqttPassword":"x","key":"token"}]}`: `{"a":[{"key":"token"}],"t":1}`,
}

func TestObjects(t *testing.T) {
	for text, want := range objects {
		Equal(t, text, show(Parse("probe", []byte(text))), want)
	}
}

func TestFaults(t *testing.T) {
	for text, cause := range map[string]string{
		``: "not a JSON object", `21.5`: "not a JSON object", `[{"t":1}]`: "not a JSON object", `hidden`: "not a JSON object",
		`{"t":hidden}`: "at byte 6", `{"t":1`: "not whole", `{"hidden":1,"hidden":2}`: "each name once", "{\"t\":\"\xff\"}": "UTF-8",
		`{"t":1}{"t":2}`: "more text follows", `{"t":1e999}`: "too large",
	} {
		m := Parse("probe", []byte(text))
		Fails(t, errors.New(m.Fault), cause)
		Equal(t, "a reading, or a quotation, from "+text, m.Reading != nil || strings.Contains(m.Fault, "hidden"), false)
	}
	Fails(t, errors.New(Parse(strings.Repeat("\xff", 300), []byte(`{"t":1}`)).Fault), "name is not UTF-8")
}

func TestLimits(t *testing.T) {
	Limit(t, "a message", 256<<10, "past the limit", func(n int) error {
		if m := Parse("probe", []byte(`{"t":1}`+strings.Repeat(" ", n-7))); m.Reading == nil {
			return errors.New(m.Fault)
		}
		return nil
	})
	long := strings.Repeat("a", relay.MaxIDLength)
	one, other := Parse(long+"1", []byte(`{"t":1}`)), Parse(long+"2", []byte(`{"t":1}`))
	Equal(t, "two long topics are one device", one.Reading.ID == other.Reading.ID, false)
}

func TestTopics(t *testing.T) {
	for want, topics := range map[bool]string{
		true: `zigbee2mqtt/bridge/anything home/z2m/bridge/info z2m/bridge/response/backup z/a/availability z/a/action z/a/set z/a/b/get
			z/a/set/state cmnd/a/Password1 a/cmnd/Backlog tele/a/LWT stat/a/RESULT stat/a/STATUS5 tele/a/INFO2 stat/a/POWER
			tasmota/discovery/AB12/config homeassistant/sensor/a/config homeassistant/status`,
		false: `zigbee2mqtt/fridge zigbee2mqtt/cellar/fridge zigbee2mqtt/bridge-room zigbee2mqtt/sunset farm/bridge farm/bridge/strain
			tele/a/SENSOR tele/a/STATE meters/a/power homeassistant/sensor/a/state`,
	} {
		for topic := range strings.FieldsSeq(topics) {
			Equal(t, topic, HoldsNoReadings(topic), want)
		}
	}
}

// FuzzParse requires that only valid JSON gives a reading, which can become a record and holds no key.
func FuzzParse(f *testing.F) {
	for text := range objects {
		f.Add("probe", text)
	}
	f.Fuzz(func(t *testing.T, device, text string) {
		m := Parse(device, []byte(text))
		if m.Reading == nil {
			return
		}
		OK(t, relay.Check(m.Source, m.Reading))
		Equal(t, "it is valid", jsontext.Value(strings.TrimPrefix(text, "\ufeff")).IsValid(), true)
		Equal(t, "it has a key", strings.Contains(show(m), `"network_key":`), false)
	})
}
