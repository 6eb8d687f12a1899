package scrolls_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
)

func point(t *testing.T, source relay.Source, at time.Time, values string) relay.Message {
	encoded := Must(new(vtl.PayloadEncoder).Append(nil, []byte(values)))(t)
	return relay.Message{Source: source, Reading: &relay.Reading{ID: "fridge", Time: at, Values: encoded}}
}

func TestTheReplayUnitIsDeviceTimeAndField(t *testing.T) {
	var wide, wideAgain []string
	for i := range 70 {
		wide, wideAgain = append(wide, fmt.Sprintf(`"f%02d":1`, i)), append(wideAgain, fmt.Sprintf(`"f%02d":%d`, i, 1+i/69))
	}
	later, never := mayNoon.Add(time.Nanosecond), time.Time{}
	steps := []struct {
		source relay.Source
		at     time.Time
		values string
		fate   relay.Fate
		added  string // counter, values and note of each record
	}{
		{relay.Influx, mayNoon, `{"t":22,"in":{"a":[1.5,2]}}`, relay.Accepted, `1 {"t":22,"in":{"a":[1.5,2]}}`},
		{relay.Influx, mayNoon, `{"t":22.0,"in":{"a":[1.5,2.0]}}`, relay.Duplicate, ""},
		{relay.Influx, mayNoon, `{"t":22}`, relay.Duplicate, ""},
		{relay.Influx, mayNoon, `{"t":22,"in":{"a":[1.5,2],"b":0}}`, relay.Accepted, `2 {"in":{"b":0}}`},
		{relay.Influx, mayNoon, `{"t":"22"}`, relay.Conflict, `3 {"t":"22"} conflict`},
		{relay.Influx, mayNoon, `{"t":"22"}`, relay.Duplicate, ""},
		{relay.Influx, mayNoon, `{"t":23,"h":40,"in":{"b":0}}`, relay.Conflict, `4 {"h":40}; 5 {"t":23} conflict`},
		{relay.Influx, later, `{"t":22}`, relay.Accepted, `6 {"t":22}`},
		{relay.Influx, never, `{"t":22}`, relay.Accepted, `7 {"t":22}`},
		{relay.Influx, never, `{"t":22}`, relay.Accepted, `8 {"t":22}`},
		{relay.Table, mayNoon, `{"t":22}`, relay.Accepted, `1 {"t":22}`}, // another source has other devices
		{relay.Table, later, "{" + strings.Join(wide, ",") + "}", relay.Accepted, "2 {" + strings.Join(wide, ",") + "}"},
		{relay.Table, later, "{" + strings.Join(wideAgain, ",") + "}", relay.Conflict, `3 {"f69":2} conflict`},
	}
	for _, way := range []string{"one commit", "a commit each", "a rebuild after each"} {
		s := sitetest.New(t, "north")
		var messages []relay.Message
		var fates, wantFates []relay.Fate
		var want []string
		for i, step := range steps {
			messages, wantFates = append(messages, point(t, step.source, step.at, step.values)), append(wantFates, step.fate)
			if step.added != "" {
				want = append(want, step.added)
			}
			if way == "one commit" && i < len(steps)-1 {
				continue
			}
			for _, o := range Must(s.Relay(byWebhook, messages))(t) {
				fates = append(fates, o.Fate)
			}
			messages = nil
			if way == "a rebuild after each" {
				OK(t, s.Rebuild(t.Context()))
			}
		}
		Equal(t, way+": fates", fates, wantFates)
		Equal(t, way+": records", describeFields(sitetest.Records(t, s.Ledger)), strings.Join(want, "; "))
		Equal(t, "the cache is stale", Must(s.Check(t.Context(), nil))(t).StaleCache, false)
	}
}

func describeFields(records []projections.Accepted) string {
	var all []string
	for _, r := range records {
		all = append(all, fmt.Sprint(r.Counter, " ", string(r.Values()), map[bool]string{true: " conflict"}[r.Relayed.Conflict]))
	}
	return strings.Join(all, "; ")
}

// The members are those of docs/relay.md, in the canonical order.
func TestTheRecordOfATablesRow(t *testing.T) {
	s, row := sitetest.New(t, "north"), point(t, relay.Table, mayNoon, `{"Temp":22.0}`)
	row.Reading.Units, row.Reading.Zone = map[string]string{"Temp": "°C"}, "Europe/London"
	Must(s.Relay(byFile, []relay.Message{row, point(t, relay.Table, mayNoon.Add(-time.Hour), `{"Temp":1}`)}))(t)
	r := sitetest.Records(t, s.Ledger)[0]
	before, after, _ := strings.Cut(string(r.Payload), `"salt":`)
	_, after, _ = strings.Cut(after, ",")
	Equal(t, "the payload", before+after,
		`{"via":{"id":"fridge","time":"2026-05-01T12:00:00Z","zone":"Europe/London","units":{"Temp":"°C"},"source":"table","profile":"daybook-relay-1"},"values":{"Temp":22.0}}`)
	Equal(t, "kind and pod_time", fmt.Sprint(r.Kind, " ", string(r.PodTime)), fmt.Sprint("1 ", mayNoon.Unix()))
	audit := Must(s.ViewAudit(t.Context(), r.Date, projections.AuditOptions{}))(t)
	Equal(t, "the audit speaks of counters", strings.Contains(fmt.Sprint(audit.Devices[0].Findings), "ounters"), false)
}
