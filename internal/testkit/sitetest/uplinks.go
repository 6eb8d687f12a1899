package sitetest

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Servers are the two network servers.
var Servers = []relay.Source{relay.ChirpStack, relay.ThingsStack}

// An Uplink is what a LoRaWAN device sent, for dressing as either server's event.
type Uplink struct {
	DevEUI, Name, Address string
	Counter               uint32
	Port                  uint8
	Time                  time.Time
	Data                  []byte
	Values                string // a JSON object, or empty
}

// NewUplink returns an uplink of the n-th device, whose bytes and value are its counter.
func NewUplink(n int, counter uint32, at time.Time) Uplink {
	return Uplink{
		DevEUI: fmt.Sprintf("70b3d57e%08x", n), Name: fmt.Sprint("probe-", n), Address: "01020304", Counter: counter, Port: 2, Time: at,
		Data: fmt.Append(nil, counter), Values: fmt.Sprintf(`{"n":%d}`, counter),
	}
}

// Event returns the uplink as a line of a server's log.
func (u Uplink) Event(server relay.Source) string {
	name, _ := jsontext.AppendQuote(nil, u.Name) // it mends bad UTF-8
	data, at, values := base64.StdEncoding.EncodeToString(u.Data), u.Time.UTC().Format(time.RFC3339Nano), "null"
	if u.Values != "" {
		values = u.Values
	}
	if server == relay.ChirpStack {
		return fmt.Sprintf(`{"time":%q,"deviceInfo":{"deviceName":%s,"devEui":%q},"devAddr":%q,"fCnt":%d,"fPort":%d,"data":%q,"object":%s,"rxInfo":[{"rssi":-90}]}`+"\n",
			at, name, u.DevEUI, u.Address, u.Counter, u.Port, data, values)
	}
	return fmt.Sprintf(`{"end_device_ids":{"device_id":%s,"dev_eui":%q,"dev_addr":%q},"received_at":%q,"uplink_message":{"f_cnt":%d,"f_port":%d,"frm_payload":%q,"decoded_payload":%s}}`+"\n",
		name, strings.ToUpper(u.DevEUI), strings.ToUpper(u.Address), at, u.Counter, u.Port, data, values)
}

// Messages returns uplinks as ChirpStack relays them.
func Messages(uplinks ...Uplink) (messages []relay.Message) {
	for _, u := range uplinks {
		messages = append(messages, lorawan.Parse(relay.ChirpStack, []byte(u.Event(relay.ChirpStack))))
	}
	return messages
}

// File returns text as a file to import.
func File(name, text string) site.InputFile {
	return site.FileOf(name, []byte(text))
}

// ImportLog imports a network server's log.
func (s *Site) ImportLog(text string) site.Imported {
	s.tb.Helper()
	return testenv.Must(s.Import(s.tb.Context(), site.ImportRequest{Files: []site.InputFile{File("uplinks.ndjson", text)}, By: "test"}))(s.tb)
}

// Records returns every record of a ledger, in the order of their days and then of their acceptance.
func Records(tb testing.TB, l *scrolls.Ledger) (records []projections.Accepted) {
	tb.Helper()
	testenv.OK(tb, projections.EachRecord(tb.Context(), l, projections.Filter{Through: 1 << 30}, func(a projections.Accepted) error {
		records = append(records, a)
		return nil
	}))
	return records
}

// A LoRaWANVector is one line of testvectors/lorawan.
type LoRaWANVector struct {
	Event   string         `json:"-"`
	Fate    relay.Fate     `json:"fate"`
	ID      string         `json:"id"`
	Session string         `json:"session"`
	Counter uint64         `json:"fc"`
	Time    time.Time      `json:"time"`
	Kind    uint8          `json:"kind"`
	Values  jsontext.Value `json:"values"`
}

// LoRaWANVectors returns each event of a server's vector, with its outcome.
func LoRaWANVectors(tb testing.TB, server relay.Source) (vectors []LoRaWANVector) {
	tb.Helper()
	events := strings.Split(string(testenv.ReadFile(tb, testenv.Vector("lorawan", string(server)+".ndjson"))), "\n")
	for line := range bytes.Lines(testenv.ReadFile(tb, testenv.Vector("lorawan", "outcomes.ndjson"))) {
		v := LoRaWANVector{Event: events[len(vectors)]}
		testenv.OK(tb, json.Unmarshal(line, &v))
		vectors = append(vectors, v)
	}
	return vectors
}

// CheckLoRaWANRecords requires that a ledger has the records of testvectors/lorawan, each
// once, and no others.
func CheckLoRaWANRecords(tb testing.TB, l *scrolls.Ledger) {
	tb.Helper()
	describe := func(id, session string, counter uint64, at time.Time, kind uint8, values jsontext.Value, conflict bool) string {
		testenv.OK(tb, values.Canonicalize())
		return fmt.Sprint(id, " ", session, " ", counter, at.UTC(), kind, string(values), conflict)
	}
	counts := make(map[string]int)
	for _, v := range LoRaWANVectors(tb, relay.ChirpStack) {
		if v.Fate == relay.Accepted || v.Fate == relay.Conflict {
			counts[describe(v.ID, v.Session, v.Counter, v.Time, v.Kind, v.Values, v.Fate == relay.Conflict)]++
		}
	}
	for _, r := range Records(tb, l) {
		var payload struct {
			Values jsontext.Value `json:"values"`
			Via    struct {
				ID       string    `json:"id"`
				Session  string    `json:"session"`
				Time     time.Time `json:"time"`
				Conflict bool      `json:"conflict"`
			} `json:"via"`
		}
		testenv.OK(tb, json.Unmarshal(r.Payload, &payload))
		counts[describe(payload.Via.ID, payload.Via.Session, r.Counter, payload.Via.Time, r.Kind, payload.Values, payload.Via.Conflict)]--
	}
	for record, missing := range counts {
		if missing != 0 {
			tb.Errorf("the vectors have %d more than the ledger of: %s", missing, record)
		}
	}
}
