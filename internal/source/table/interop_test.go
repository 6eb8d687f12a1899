package table

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

type series struct {
	Count       int       `json:"count"`
	Sum         float64   `json:"sum"`
	First, Last time.Time `json:",case:ignore"`
}

// seriesOf sums each field that has numbers.
func seriesOf(t *testing.T, table *Table) map[string]series {
	all := make(map[string]series)
	for m, err := range table.Messages() {
		OK(t, err)
		if m.Reading == nil {
			continue
		}
		var values map[string]jsontext.Value
		OK(t, json.Unmarshal(vtl.AppendJSON(nil, m.Reading.Values), &values))
		for name, value := range values {
			if n, err := strconv.ParseFloat(string(value), 64); err == nil {
				s := all[name]
				all[name] = series{s.Count + 1, s.Sum + n, cmp.Or(s.First, m.Reading.Time), m.Reading.Time}
			}
		}
	}
	return all
}

func TestRealLoggers(t *testing.T) {
	type file struct {
		Path  string   `json:"path"`
		Flags []string `json:"flags"`
		series
	}
	// Read from each file's first lines: its devices, and the field in the expected column.
	stated := map[string][3]string{
		"elitech/rc4hpro.csv":          {"EFX266100504", "Temperature", "°C"},
		"hobo/epa-charlies-air.csv":    {"10246226", "Air Temp, °C (LGR S/N: 10246226)", "°C"},
		"hobo/epa-eco66g12.csv":        {"10229557 10229571", "Water Temp, °C (LGR S/N: 10229557)", "°C"},
		"hobo/epa-russwood-excel.csv":  {"20313269 20158141", "WaterTemp, °C (LGR S/N: 20313269)", "°C"},
		"hobo/r4streams-events.csv":    {"10416311", "Temp, °F (LGR S/N: 10416311_duplicate, SEN S/N: 10416311)", "°F"},
		"homeassistant/history.csv":    {"sensor.electricity_meter_feed_in_tariff_1", "state", ""},
		"other-loggers/hanwell.csv":    {"store", "Temperature (C)", "C"},
		"other-loggers/miniclima.csv":  {"store", "T/°C", "°C"},
		"other-loggers/minidot.txt":    {"lake", "T (deg C)", "deg C"},
		"other-loggers/tandd.csv":      {"store", "No.3", "°C"},
		"other-loggers/tinytag.csv":    {"store", "Temperature", ""},
		"rotronic/hw4-resaved.csv":     {"A00000000", "Temperature", "°C"},
		"rotronic/hw4-tab.xls":         {"A00000000", "Temperature", "°C"},
		"toa5/climatedataio-hc2s3.dat": {"E2948/Rotronics_HC2S3", "AirTemp_HC2S3_S01", "Deg C"},
	}
	var files []file
	OK(t, json.Unmarshal(ReadFile(t, Interop(t, "equipment", "expected.json")), &files))
	for _, f := range files {
		t.Run(f.Path, func(t *testing.T) {
			var opts Options
			flags := map[string]*string{"--device": &opts.Device, "--zone": &opts.Zone, "--date-order": &opts.DateOrder, "--encoding": &opts.Encoding}
			for pair := range slices.Chunk(f.Flags, 2) {
				*flags[pair[0]] = pair[1]
			}
			text := ReadFile(t, Interop(t, "equipment", f.Path))
			table := Must(Open(bytes.NewReader(text), int64(len(text)), opts))(t)
			var ids []string
			var fields []Field
			for _, d := range table.Devices {
				ids, fields = append(ids, d.ID), append(fields, d.Fields...)
			}
			want := stated[f.Path]
			Equal(t, "devices", strings.Join(ids, " "), want[0])
			if !slices.Contains(fields, Field{want[1], want[2]}) {
				t.Errorf("the fields are %q", fields)
			}
			got := seriesOf(t, table)[want[1]]
			if math.Abs(got.Sum-f.Sum) < 1e-5 {
				got.Sum = f.Sum
			}
			Equal(t, "the series", got, f.series)
			Equal(t, "warnings", table.Warnings, nil)
		})
	}
}
