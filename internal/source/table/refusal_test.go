package table

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const (
	header = "time,t\n"
	first  = "2026-03-14 08:00,4.5\n"
	rest   = "2026-03-14 08:10,4.6\n2026-03-14 08:20,4.7\n"
)

func TestQuestions(t *testing.T) {
	utc := Options{Zone: "UTC"}
	for _, c := range []struct {
		text string
		opts Options
		want string // flag, line and choices
	}{
		{header + first, named, "zone 2 []"},
		{"Time zone: (UTC+01:00) Amsterdam, Berlin\n" + header + first, named, "zone 3 []"},
		{"Time zone: GMT Standard Time\n" + header + first, named, "zone 3 []"},
		{"Time zone: UTC+1\nDST: on\n" + header + first, named, "zone 4 []"},
		{"Time zone: UTC+1\nTime base: UTC+2\n" + header + first, named, "zone 4 []"},
		{"Time (AST/ADT),t\n" + first, named, "zone 2 []"},
		{header + "2026-03-29 01:30,1\n", london, "zone 2 []"},
		{header + "2026-03-14 08:00 EST,1\n", london, "zone 2 []"},
		{header + "2026-03-07 08:00 EST,1\n2026-03-14 08:00 EDT,1\n", Options{Device: "d", Zone: "-05:00"}, "zone 3 []"},
		{header + "01/01/2026 08:00,1\n01/02/2026 08:00,1\n", inUTC, "date-order 3 [dmy mdy]"},
		{header + "21.04.08 08:00,1\n", inUTC, "date-order 2 [ymd dmy]"},
		{header + "13/02/2026 08:00,1\n02/14/2026 08:00,1\n", inUTC, "date-order 3 [mdy]"},
		{header + "13/02/2026 08:00,1\n", Options{Device: "d", Zone: "UTC", DateOrder: "mdy"}, "date-order 2 [dmy]"},
		{header + first, utc, "device 1 []"},
		{"Serial Number,Model\n" + header + first, utc, "device 2 []"},
		{"S/N: 1001\nS/N: 1002\n" + header + first, utc, "device 3 []"},
		{"S/N,1001,1002\n\ntime,a,b\n2026-03-14 08:00,1,2\n", utc, "device 3 []"},
		{"S/N,1.02E+11\n" + header + first, utc, "device 2 []"},
		{"serial,time,t\n1.02E+11," + first, utc, "device 2 []"},
		{"device,time,t\n," + first + "a,2026-03-14 09:00,1\n", utc, "device 2 []"},
		{"time,t \xb0C\n" + first, inUTC, "encoding 1 []"},
		{header + "2026-03-14 08:00,Z\xfcrich\n", inUTC, "encoding 2 []"},
		{"device,time,t\n\xfc," + first, utc, "encoding 2 []"},
		{header + rest + first, inUTC, "any-order 4 []"},
		{header + first + "2026-03-14 08:00,4.6\n", inUTC, "any-order 3 []"},
		{"time;t\n2026-03-14 08:00;1.200\n", inUTC, "decimal 2 [point comma]"},
		{"time\tt\n14.03.2026 08:00\t1.200\n", inUTC, "decimal 2 [point comma]"},
		{"time;t\n2026-03-14 08:00;1,5\n2026-03-14 08:10;1.5\n", inUTC, "decimal 3 [point comma]"},
		{"time;t\n2026-03-14 08:00;1,234.5\n", Options{Device: "d", Zone: "UTC", Decimal: "comma"}, "decimal 2 [point comma]"},
	} {
		_, err := open(c.text, c.opts)
		q, isQuestion := errors.AsType[*QuestionError](err)
		if !isQuestion {
			t.Errorf("%q gives %v", c.text, err)
			continue
		}
		Equal(t, c.text, fmt.Sprint(q.Flag, " ", q.Line, " ", q.Choices), c.want)
		Fails(t, err, fmt.Sprintf("line %d: %s", q.Line, q.Problem))
		Fails(t, err, "--"+q.Flag)
		Equal(t, "the problem names a flag", strings.Contains(q.Problem, "--"), false)
	}
}

func TestAnyOrder(t *testing.T) {
	table := Must(open(header+rest+first+"2026-03-14 08:00,9\n", Options{Device: "d", Zone: "UTC", AnyOrder: true}))(t)
	d := table.Devices[0]
	Equal(t, "period", fmt.Sprint(d.Rows, d.First.Minute(), d.Last.Minute()), "4 0 20")
}

// Each of these would lose a reading, or give it another's time or name.
func TestDamage(t *testing.T) {
	const wide = "time,a,b\n2026-03-14 08:00,1,2\n2026-03-14 08:10,1,2\n"
	for text, want := range map[string]string{
		header + "2026-03-1x 08:00,4.5\n" + rest:                                 `line 2: "2026-03-1x 08:00" is not a time`,
		header + "never,4.5\n" + rest:                                            `line 2: "never, 4.5" has no time, yet the rows go on at line 3`,
		header + ",4.5\n" + rest:                                                 "line 2: the row has values, but no time",
		header + first + "#####,4.5\n" + rest:                                    "line 3",
		header + first + "Restarted\n" + rest:                                    `line 3: "Restarted" has no time`,
		header + rest + "2026-02-30 08:30,4.8\n":                                 "line 4",
		header + rest + "0001-01-01 00:00,4.8\n":                                 "line 4",
		header + rest + "2026-03-14 08:30,4,8\n":                                 "line 4: cell 3 has no column",
		"time,t,\n2026-03-14 08:30,4,8\n":                                        "line 2: cell 3 has no column",
		"time,t\n2026-03-14 08:00,\"4.5\n" + rest:                                "line 2: a quotation mark is never closed",
		"time,t\n" + rest + "2026-03-14 08:30,\"1\n2026-03-14 08:40,2\"\n":       "line 4: a quotation mark is never closed",
		wide + "2026-03-14 08:20,1":                                              "line 4: the file ends in the middle",
		wide + "Time,c\n" + rest + "2026-03-14 08:30,4.8\n":                      "line 2: it is a reading, but another table starts on line 4",
		"time,a,ok\n2026-03-14 08:00,1,y\ntime,b,ok\n2026-03-14 08:00,1,y\n":     "line 2: it is a reading",
		wide + "No,Time,c\n1,2026-03-14 08:00,1\n":                               "line 5",
		"k,time,a,b\nx,2026-03-14 08:00,1,2\ntime,c,ok\n2026-03-14 08:00,on,y\n": "line 3: another table with times",
		"S/N: 1\n" + header + first + "S/N: 2\n" + header + rest:                 `line 4: "S/N: 2" has no time`,
		"Title\n" + rest: "line 2: no line above this row names its columns",
		"Time,a,Time,b\n2026-03-14 08:00,1,2026-03-14 08:15,2\n": "line 2: the row has a second time",
		"A,a,B,b\n2026-03-14 08:00,1,2026-03-14 09:07,2\n":       "line 2: the row has a second time",
		"Date,Time A,a,Time B,b\n2026-03-14,08:00,1,08:05,2\n":   "line 2: the row has a second time",
		header + rest + "\x00\x002026-03-14 08:30,4.8\n":         "line 4",
		"Date,Hour,t\n2026-03-14,0800,1\n":                       `line 2: "0800" in the column "Hour" is not a time of day`,
		"Date,Time,t\n2026-03-14,10:30.5,1\n":                    "is not a time of day",
		"Date,Time,t\n2026-03-14,08:00,1\n2026-03-14,,2\n":       "line 3",
		"room,time,t\nn,,1\nn," + first:                          "line 2: the row has values, but no time",
		"room,time,t\nn," + first + "n,never,1\n":                `line 3: "never" is not a time`,
		"device,time,t\na," + first + "b," + first:               "line 3: the column \"device\" names several devices",
	} {
		Fails(t, ErrorOf(open(text, inUTC)), want)
	}
	utc := Options{Zone: "UTC"}
	Fails(t, ErrorOf(open("device,time,t\na,"+first+","+first+"b,"+first, utc)), "line 3: the row names no device, and the file has several")
	Fails(t, ErrorOf(open("device,time,t\n"+strings.Repeat("a", 256)+","+first, utc)), "line 2: a device's ID")
}

func TestNoTable(t *testing.T) {
	for _, text := range []string{
		"", "time,t\n", "a,b\n1,2\n", "%PDF-1.4", "\x00\x01\xff\n\x02", "pressure,t\n45000,1\n", "time,t\n2026-03-14 08:00,NAN\n",
		`{"time":"2026-03-14T08:00:00Z","t":1}`, "fridge,room=a t=4.5 1772352000000000000\n",
	} {
		if _, err := open(text, inUTC); !errors.Is(err, ErrNoTable) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestOptions(t *testing.T) {
	OK(t, Options{Zone: "utc-3:30", DateOrder: "DMY", Encoding: "cp850", Decimal: ","}.Check())
	for want, opts := range map[string]Options{
		`"Local" is not a time zone`: {Zone: "Local"}, `"localtime"`: {Zone: "localtime"}, `"+25:00"`: {Zone: "+25:00"}, `"Mars/Base"`: {Zone: "Mars/Base"},
		"order of dates": {DateOrder: "ydm"}, `"klingon"`: {Encoding: "klingon"}, `"iso-2022-jp"`: {Encoding: "iso-2022-jp"}, "point or comma": {Decimal: "dot"},
	} {
		Fails(t, ErrorOf(open(header+first, opts)), want)
	}
}

func TestLimits(t *testing.T) {
	try := func(text string) error { return ErrorOf(open(text, Options{Zone: "UTC"})) }
	const serial = "S/N: 1\n"
	Limit(t, "a line", 1<<20, "line 3: it is longer than 1 MiB", func(n int) error {
		return try(serial + header + first[:len(first)-1] + strings.Repeat(" ", n-len(first)+1) + "\r\n")
	})
	Limit(t, "lines above the header", 500, "500 lines", func(n int) error { return try(strings.Repeat(serial, n) + header + first) })
	Limit(t, "lines below the header", 20, "20 lines", func(n int) error { return try(serial + header + strings.Repeat("note\n", n) + first) })
	Limit(t, "columns", 1000, "1000 columns", func(n int) error {
		return try(serial + "time" + strings.Repeat(",t", n-1) + "\n2026-03-14 08:00" + strings.Repeat(",1", n-1) + "\n")
	})
	Limit(t, "devices", 2000, "2000 devices", func(n int) error {
		text := []byte("device," + header)
		for i := range n {
			text = fmt.Appendf(text, "d%d,%s", i, first)
		}
		return try(string(text))
	})
}
