package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var (
	named  = Options{Device: "d"}
	inUTC  = Options{Device: "d", Zone: "UTC"}
	london = Options{Device: "d", Zone: "Europe/London"}
)

func open(text string, opts Options) (*Table, error) {
	return Open(strings.NewReader(text), int64(len(text)), opts)
}

// readings gives each as "ID MM-DD hh:mm VALUES", in UTC and with any seconds.
func readings(t *testing.T, table *Table) (all []string) {
	for m, err := range table.Messages() {
		OK(t, err)
		if r := m.Reading; r != nil {
			OK(t, relay.Check(m.Source, r))
			at := strings.TrimSuffix(r.Time.Format("01-02 15:04:05.999999999"), ":00")
			all = append(all, fmt.Sprintf("%s %s %s", r.ID, at, vtl.AppendJSON(nil, r.Values)))
		}
	}
	return all
}

type example struct {
	name, text string
	opts       Options
	want       string // readings with | between them
	warning    string
}

func checkExamples(t *testing.T, examples []example) {
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			table := Must(open(e.text, e.opts))(t)
			Equal(t, "readings", strings.Join(readings(t, table), "|"), e.want)
			if got := strings.Join(table.Warnings, "\n"); !strings.Contains(got, e.warning) || e.warning == "" && got != "" {
				t.Errorf("the warnings are %q, want %q", got, e.warning)
			}
		})
	}
}

const two = `d 03-14 08:00 {"t":4.5}|d 03-14 08:10 {"t":4.6}`

var layouts = []example{
	{"plain", "time,t\n2026-03-14T08:00:00Z,4.5\n2026-03-14T09:10:00+01:00,4.6\n", named, two, ""},
	{"title and summary", "Fridge\n\"Note: open\nZone,Allowed,Kind\nHigh,0s,single\nStart:,2026-03-14 08:00\nEnd:,2026-03-14 08:10\n\nDate,Time,t\n2026/03/14,08:00:00, 4.5\n2026/03/14,08:10:00, 4.6\n", inUTC, two, ""},
	{"labels outnumber rows", "Made:,2026-03-15 08:00\nStart:,2026-03-14 08:00\nEnd:,2026-03-14 08:10\nNo,Time,t\n1,2026-03-14 08:00,4.5\n", inUTC, `d 03-14 08:00 {"t":4.5}`, ""},
	{"alarms above", "Alarm,Kind,From,Peak\n1,High,2026-03-14 08:00,9.1\nTime,t\n2026-03-14 08:00,4.5\n2026-03-14 08:10,4.6\n", inUTC, two, "line 2 has a date"},
	{"footer", "No.,Time,t\n7,2026-03-14 08:00,4.5\n9,2026-03-14 08:10,4.6\nMax,2026-03-14 08:10,4.6\nAverage,,4.55\nSigned\n", inUTC, two, `line 4: the table has ended, and the rest was not read, from "Max, 2026-03-14 08:10, 4.6" to line 6`},
	{"rule and units", "time;t\n(local);°C\n----;----\n14.03.2026 08:00;4,5\n14.03.2026 08:10;4,6\n", inUTC, two, ""},
	{"joined files", "Cold room\ntime,t\n2026-03-14 08:00,4.5\nCold room\ntime,t\n2026-03-14 08:10,4.6\n2026-03-14 08:20,4.7\n", inUTC, two + `|d 03-14 08:20 {"t":4.7}`, ""},
	{"newest first", "#,time,t\n1,2026-03-14 08:10,4.6\n2,2026-03-14 08:00,4.5\n", inUTC, `d 03-14 08:10 {"t":4.6}|d 03-14 08:00 {"t":4.5}`, ""},
	{"time last", "t|at\n4.5|1773475200\n4.6|1773475800000\n", named, two, ""},
	{"serial days", "Datum\tt\n46095,3333333\t4,5\n46095,3402778\t4,6\n", inUTC, two, ""},
	{"serial date and a time", "Date,Time,t\n46095,8:00,4.5\n46095,8:10,4.6\n", inUTC, two, ""},
	{"time, then date", "Elapsed,Time,Date,t\n,8:00 AM,\"March 14, 2026\",4.5\n,8:10 AM,\"March 14, 2026\",4.6\n", inUTC, two, ""},
	{"date with a midnight", "Date,Time,t\n14/03/2026 00:00,08:00,4.5\n14/03/2026 00:00,08h10,4.6\n", inUTC, two, ""},
	{"time of a peak", "Date,Time,a,Peak time,b\n14/03/2026,08:00,1,07:55,2\n", inUTC, `d 03-14 08:00 {"a":1,"b":2,"Peak time":"07:55"}`, ""},
	{"half of day apart", "Date,Time,,t\n3/14/2026,8:00,PM,4.5\n", inUTC, `d 03-14 20:00 {"t":4.5}`, ""},
	{"offset apart", "time,zone,t\n2026-03-14 09:00,+01:00,4.5\n2026-03-14 08:10,UTC,4.6\n", named, two, ""},
	{"local time and UTC", "Local time,Time (UTC),t\n2026-03-14 10:00,2026-03-14 08:00,4.5\n2026-03-14 10:10,2026-03-14 08:10,4.6\n", named, two, ""},
	{"date of export", "Export date,Time,t\n2026-03-20 10:01,2026-03-14 08:00,4.5\n2026-03-20 10:01,2026-03-14 08:10,4.6\n", inUTC,
		`d 03-14 08:00 {"t":4.5,"Export date":"2026-03-20 10:01"}|d 03-14 08:10 {"t":4.6,"Export date":"2026-03-20 10:01"}`, ""},
	{"side by side, in step", "Time,a,Time,b\n2026-03-14 08:00,1,2026-03-14 08:00,2\n", inUTC, `d 03-14 08:00 {"a":1,"b":2}`, ""},
	{"unnamed time", "Site,North\n,t\n2026-03-14 08:00,4.5\n2026-03-14 08:10,4.6\n", inUTC, two, ""},
	{"no header", "2026-03-14 08:00,4.5\n", inUTC, `d 03-14 08:00 {"column 2":4.5}`, "named by their places"},
	{"midnight dropped", "time,t\n3/13/2026 23:00,1\n3/14/2026,2\n", inUTC, `d 03-13 23:00 {"t":1}|d 03-14 00:00 {"t":2}`, ""},
	{"days", "day,t\n2026-03-14,1\n", inUTC, `d 03-14 00:00 {"t":1}`, "midnight"},
	{"name over two lines", "time,\"air\ntemp\",note\n2026-03-14 08:00,1,\"5\"\" pipe,\nwest\"\n", inUTC, `d 03-14 08:00 {"note":"5\" pipe,\nwest","air temp":1}`, ""},
	{"repeated names", "time,t,t\n2026-03-14 08:00,1,2\n", inUTC, `d 03-14 08:00 {"t":1,"t (2)":2}`, ""},
	{"rising readings", "n,time\n5,2026-03-14 08:00\n6,2026-03-14 08:10\n7,2026-03-14 08:20\n", inUTC, `d 03-14 08:00 {"n":5}|d 03-14 08:10 {"n":6}|d 03-14 08:20 {"n":7}`, ""},
	{"stated count", "Data Points: 3\ntime,t\n2026-03-14 08:00,4.5\n2026-03-14 08:10,4.6\n", inUTC, two, "has 3 rows of readings, but it has 2"},
}

func TestLayouts(t *testing.T) { checkExamples(t, layouts) }

func TestWhatAFileStates(t *testing.T) {
	const rows = "time,t\n2026-03-14 09:00,4.5\n"
	const one = ` 03-14 08:00 {"t":4.5}`
	checkExamples(t, []example{
		{"serial and offset", "Serial No.;1234 5678\nTime zone;GMT +1\n" + strings.ReplaceAll(rows, ",", ";"), Options{}, "1234 5678" + one, ""},
		{"serial before a date", "S/N A1 2026-03-20\nTimezone: Europe/Paris\nDaylight saving: yes\n" + rows, Options{}, "A1" + one, ""},
		{"flags override", "S/N: A1\nTime Base: UTC+05:00\n" + rows, Options{Device: "d", Zone: "+0100"}, "d" + one, ""},
		{"zone not needed", "time,t\n2026-03-14T08:00Z,4.5\n", london, "d" + one, "is not used"},
		{"order in the header", "Time(DD/MM/YYYY H:mm:ss),t\n01/03/2026 8:00:00,1\n", inUTC, `d 03-01 08:00 {"t":1}`, ""},
		{"order above", "Date format: MM-dd-yy\ntime,t\n01-03-26 8:00,1\n", inUTC, `d 01-03 08:00 {"t":1}`, ""},
		{"order by flag", "time,t\n01/03/26 8:00,1\n", Options{Device: "d", Zone: "UTC", DateOrder: "dmy"}, `d 03-01 08:00 {"t":1}`, ""},
		{"serial in the first row", "Cellar,Time,t,Serial Number\n1,2026-03-14 08:00,1,0100\n2,2026-03-14 08:10,2\n3,2026-03-14 08:20,3", Options{Zone: "UTC"},
			`0100 03-14 08:00 {"t":1}|0100 03-14 08:10 {"t":2}|0100 03-14 08:20 {"t":3}`, ""},
		{"entities", "entity_id,state,last_changed\na,1.5,2026-03-14T08:10:00.5Z\nb,on,2026-03-14T08:00:00Z\na,unknown,2026-03-14T08:20Z\n", Options{},
			`a 03-14 08:10:00.5 {"state":1.5}|b 03-14 08:00 {"state":"on"}|a 03-14 08:20 {"state":"unknown"}`, `such as "unknown"`},
		{"numbered devices", "Logger,time,t\n7,2026-03-14T08:00Z,1\n8,2026-03-14T08:01Z,2\n", Options{}, `7 03-14 08:00 {"t":1}|8 03-14 08:01 {"t":2}`, ""},
		{"rows with serial numbers", "Serial no.,time,t\n1,2026-03-14T08:00Z,1\n2,2026-03-14T08:01Z,\n3,2026-03-14T08:02Z,\n", named, `d 03-14 08:00 {"t":1}`, ""},
		{"serials below the names", "time,a,b\n,S/N 11,S/N 22\n2026-03-14T08:00Z,1,2\n", Options{}, `11 03-14 08:00 {"a":1}|22 03-14 08:00 {"b":2}`, ""},
		{"a sensor's readings", "time,sensor\n2026-03-14 08:00,4.5\n", inUTC, `d 03-14 08:00 {"sensor":4.5}`, ""},
		{"a serial for each column", ",Time,1,2\nS/N,,11,22\nProperty,,t,h\n1,2026-03-14 08:00,1,2\n", Options{Zone: "UTC"}, `11 03-14 08:00 {"t":1}|22 03-14 08:00 {"h":2}`, ""},
		{"comments and Unix time", "# Date=2026-03-14T09:00:00\n# SensorId=0A:0B\n# Type=float,Unit=s\tType=string\tUnit=°C\nEpoch_UTC\tLocal_Date_Time\tt\n1773475200.25\t2026-03-14T09:00:00.25\t4.5\n",
			Options{}, `0A:0B 03-14 08:00:00.25 {"t":4.5}`, ""},
		{"code page", "time,t °C\n2026-03-14 08:00,Z\xfcrich\n", Options{Device: "d", Zone: "UTC", Encoding: "latin1"}, `d 03-14 08:00 {"t °C":"Zürich"}`, ""},
	})
}

func TestValues(t *testing.T) {
	row := func(cells string) string {
		return "time;" + "a;b;c;d;e;f"[:2*strings.Count(cells, ";")+1] + "\n2026-03-14 08:00;" + cells + "\n"
	}
	comma := Options{Device: "d", Zone: "UTC", Decimal: "comma"}
	checkExamples(t, []example{
		{"spelling", row("22.0;09.9;045;NAN;;−1e3"), inUTC, `d 03-14 08:00 {"a":22.0,"b":9.9,"c":45,"f":-1000.0}`, ""},
		{"identifiers", row("0012345;89440000000000000001;TRUE;1.2.3"), inUTC, `d 03-14 08:00 {"a":"0012345","b":"89440000000000000001","c":true,"d":"1.2.3"}`, ""},
		{"mark from another column", row("1,234;0,5"), inUTC, `d 03-14 08:00 {"a":1.234,"b":0.5}`, ""},
		{"mark from groups", row("1.234;1.234,567"), inUTC, `d 03-14 08:00 {"a":1234,"b":1234.567}`, ""},
		{"mark from the unit", "time;t (°C)\n2026-03-14 08:00;21.375\n", inUTC, `d 03-14 08:00 {"t (°C)":21.375}`, ""},
		{"mark by flag", row("1.234;1,234;1.4"), comma, `d 03-14 08:00 {"a":1234,"b":1.234,"c":1.4}`, ""},
		{"units in cells", row("4,5 °C;61%;1,5V;3 Main"), inUTC, `d 03-14 08:00 {"a":4.5,"b":61,"c":1.5,"d":"3 Main"}`, ""},
		{"dressed numbers", row("$4.5"), inUTC, `d 03-14 08:00 {"a":"$4.5"}`, `line 2: column "a" has no plain number, so "$4.5"`},
		{"text among numbers", "time,t\n2026-03-14 08:00,Err\n2026-03-14 08:10,4.6\n", inUTC, `d 03-14 08:00 {"t":"Err"}|d 03-14 08:10 {"t":4.6}`, `line 2: column "t" holds both numbers and text, such as "Err"`},
	})
}

func TestDescription(t *testing.T) {
	table := Must(open(`"Plot Title: Pond"
"#","Date Time, GMT-04:00","Temp, °F (LGR S/N: 11, SEN S/N: 99)","Light, lum/ft² (LGR S/N: 22)","Stopped (LGR S/N: 11)"
1,03/14/26 11:00:00 PM,40.1,7,
2,03/15/26 12:00:00 AM,NAN,,
3,03/15/26 01:00:00 AM,40.2,,
`, Options{}))(t)
	at := func(hour int) time.Time { return time.Date(2026, 3, 15, hour, 0, 0, 0, time.UTC) }
	const temp = "Temp, °F (LGR S/N: 11, SEN S/N: 99)"
	Equal(t, "devices", table.Devices, []Device{
		{"11", "11", []Field{{temp, "°F"}}, 2, at(3), at(5)},
		{"22", "22", []Field{{"Light, lum/ft² (LGR S/N: 22)", "lum/ft²"}}, 1, at(3), at(3)},
	})
	Equal(t, "zone", table.Zone, "-04:00")
	Equal(t, "left out", table.LeftOut, []string{"#"})
	var got []string
	for m, err := range table.Messages() {
		OK(t, err)
		if m.Reading == nil {
			got = append(got, fmt.Sprint(m.Line))
			continue
		}
		got = append(got, fmt.Sprint(m.Line, " ", m.Reading.Zone, " ", m.Reading.Units[temp]))
	}
	Equal(t, "messages", got, []string{"3 -04:00 °F", "3 -04:00 ", "4", "5 -04:00 °F"})

	table = Must(open("sep=,\nTOA5,Shed,CR1000,77,os,prog,1,Hourly\nTIMESTAMP,RECORD,Wind\nTS,RN,knots\n,,Avg\n2026-03-15 03:00:00,9,4\n", Options{Zone: "UTC"}))(t)
	Equal(t, "TOA5", table.Devices, []Device{{"77/Hourly", "Shed", []Field{{"Wind", "knots"}}, 1, at(3), at(3)}})
	table = Must(open("Note: All temperatures are in Degree Celsius.\nh = %rh\ntime,Temp,h,p [hPa],Door (inner)\n2026-03-15T03:00Z,1,2,3,4\n", named))(t)
	Equal(t, "units", table.Devices[0].Fields, []Field{{"Temp", "°C"}, {"h", "%rh"}, {"p [hPa]", "hPa"}, {"Door (inner)", ""}})
	Equal(t, "no zone", table.Zone, "")
}

func TestSavings(t *testing.T) {
	text := layouts[1].text
	wide := Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text))(t)
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	Must(io.WriteString(w, text))(t)
	OK(t, w.Close())
	legacy := Options{Device: "d", Zone: "UTC", Encoding: "windows-1252"}
	for _, saved := range []string{"\ufeff" + text, strings.ReplaceAll(text, "\n", "\r"), strings.ReplaceAll(text, "\n", "\r\n\r\n"), wide, zipped.String()} {
		checkExamples(t, []example{{"saved", saved, legacy, two, ""}})
	}
	Fails(t, ErrorOf(open(zipped.String()[:zipped.Len()-4], inUTC)), "cut short")
}

func TestALateRowSettlesTheOrder(t *testing.T) {
	text := "time,t\n"
	for i := range sampleLines + 1 {
		text += fmt.Sprintf("02/03/2026 %02d:%02d,1\n", i/60, i%60)
	}
	Equal(t, "day first", readings(t, Must(open(text+"13/03/2026 08:00,1\n", inUTC))(t))[0], `d 03-02 00:00 {"t":1}`)
	Equal(t, "month first", readings(t, Must(open(text+"02/13/2026 08:00,1\n", inUTC))(t))[0], `d 02-03 00:00 {"t":1}`)
}

func TestAChangedFileIsAnError(t *testing.T) {
	text := []byte("device,time,t\na,2026-03-14T08:00Z,1\n")
	table := Must(Open(bytes.NewReader(text), int64(len(text)), Options{}))(t)
	text[bytes.Index(text, []byte("\na,"))+1] = 'b'
	var last error
	for _, last = range table.Messages() {
		continue
	}
	Equal(t, "changed", errors.Is(last, errChanged), true)
}

func ExampleOpen() {
	file := strings.NewReader("Serial Number: EF01\nTime Base: UTC+01:00\n\nDate;Time;Temp (°C)\n14.03.2026;09:00;4,5\n")
	table, err := Open(file, file.Size(), Options{})
	if err != nil {
		panic(err)
	}
	for message, err := range table.Messages() {
		r := message.Reading
		fmt.Println(r.ID, r.Time, string(vtl.AppendJSON(nil, r.Values)), r.Units, err)
	}
	// Output: EF01 2026-03-14 08:00:00 +0000 UTC {"Temp (°C)":4.5} map[Temp (°C):°C] <nil>
}
