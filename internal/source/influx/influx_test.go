package influx

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const noon, noonText = "1772366400", "2026-03-01T12:00:00Z"

// show returns a message's ID, values and time, or else its fault.
func show(m relay.Message) string {
	r := m.Reading
	switch {
	case r == nil:
		return m.Fault
	case r.Time.IsZero():
		return fmt.Sprintf("%s %s", r.ID, vtl.AppendJSON(nil, r.Values))
	}
	return fmt.Sprintf("%s %s %s", r.ID, vtl.AppendJSON(nil, r.Values), r.Time.Format(time.RFC3339Nano))
}

func parsed(text string, precision Precision) (shown []string) {
	for _, m := range Parse([]byte(text), precision) {
		shown = append(shown, show(m))
	}
	return shown
}

func filed(text io.Reader) (shown []string, _ error) {
	for m, err := range File(text) {
		if err != nil {
			return shown, err
		}
		shown = append(shown, show(m))
	}
	return shown, nil
}

// The cases follow InfluxDB's reference for line protocol, and Telegraf's for its JSON.
var goodPoints = map[string]string{
	"m,b=2,a=1 f=1.5 " + noon:                                 `m,a=1,b=2 {"f":1.5} ` + noonText,
	"m a=1,b=1.0,c=1i,d=1u,e=-1.5e3,f=.5,g=007":               `m {"a":1,"b":1.0,"c":1,"d":1,"e":-1500.0,"f":0.5,"g":7}`,
	"m a=-9223372036854775808i,b=18446744073709551615u":       `m {"a":-9223372036854775808,"b":18446744073709551615}`,
	"m a=18446744073709551615":                                `m {"a":18446744073709551615}`,
	"m a=t,b=T,c=true,d=True,e=TRUE,f=f,g=False":              `m {"a":true,"b":true,"c":true,"d":true,"e":true,"f":false,"g":false}`,
	`my\ m\,x,t\ k\==v\,\ \= f\ k\==1`:                        `my\ m\,x,t\ k\==v\,\ \= {"f k=":1}`,
	`m s="a \"b\", c=\\ \d",t="1"`:                            `m {"s":"a \"b\", c=\\ \\d","t":"1"}`,
	"m s=\"one\nm f=2\n\",t=\"\n\" " + noon:                   `m {"s":"one\nm f=2\n","t":"\n"} ` + noonText,
	`m,t="a f=1`:                                              `m,t="a {"f":1}`,
	`m,path=C:\dir f=1`:                                       `m,path=C:\\dir {"f":1}`,
	"\ufeff# a \"comment\r\n\r\n  °C  value=4  \r\n":          `°C {"value":4}`,
	"m f=1 " + noon + "123":                                   `m {"f":1} 2026-03-01T12:00:00.123Z`,
	"m f=1 " + noon + "123456":                                `m {"f":1} 2026-03-01T12:00:00.123456Z`,
	"m f=1 " + noon + "123456789":                             `m {"f":1} 2026-03-01T12:00:00.123456789Z`,
	`{"name":"m","fields":{"f":1.0},"tags":{"a":"","b":"}"}}`: `m,b=} {"f":1.0}`,
	"{\"metrics\": [\n{\"name\": \"m\", \"fields\": {\"f\": 1}, \"timestamp\": " + noon + "000}\n]}": `m {"f":1} ` + noonText,
	`{"name":"m","fields":{"f":1},"timestamp":"2026-03-01T13:00:00+01:00"}`:                          `m {"f":1} 2026-03-01T13:00:00+01:00`,
}

func TestPoints(t *testing.T) {
	for text, want := range goodPoints {
		Equal(t, text, parsed(text, Unstated), []string{want})
		Equal(t, "as a file, "+text, Must(filed(iotest.OneByteReader(strings.NewReader(text))))(t), []string{want})
		Equal(t, "it fits: "+text, Fits([]byte(text)), true)
	}
	huge := Parse([]byte("m f=1"+strings.Repeat("0", 30)), Unstated)[0]
	Equal(t, "a float with no fraction", show(huge), show(Parse([]byte("m f=1e30"), Unstated)[0]))
}

var badPoints = map[string]string{
	"m":                            "no fields",
	"m,t=secret":                   "no fields",
	",t=1 f=1":                     "at byte 1, its measurement",
	"m,secret f=1":                 "at byte 3, a tag",
	"m,t= f=1":                     "a tag",
	"m,t=\xff f=1":                 "a tag",
	"m,t=1,t=2 f=1":                "a tag twice",
	"m f=secret":                   "at byte 5, a field",
	"m f=NaN":                      "a field",
	`m f="secret`:                  "a field",
	"m f=1,":                       "a field",
	"m e=1,f=1secret":              "field 2",
	"m f=-Inf":                     "field 1",
	"m f=1e999":                    "field 1",
	"m f=0x1p4":                    "field 1",
	"m f=9223372036854775808i":     "field 1",
	"m f=-1u":                      "field 1",
	"m f=1,f=2":                    "its fields cannot be recorded",
	"m f=1 secret":                 "not just a time",
	"m f=1 " + noon + ".5":         "not just a time",
	"m f=1\rm f=2":                 "not just a time",
	"m f=1 99999999999999999999":   "no whole number",
	"m f=1 1772366":                "the unit of its time is unknown",
	"m f=1 " + noon + "0":          "the unit of its time is unknown",
	`{"name":"m","fields":{"f":`:   "not whole",
	`{"name":"secret`:              "not whole",
	`{"temperature":1}`:            "no metric of Telegraf",
	`{"fields":{"f":1}}`:           "no metric of Telegraf",
	`{"name":"m","fields":[1]}`:    "no metric of Telegraf",
	`{"name":"m","fields":{}}`:     "no values",
	`{"metrics":[{"name":"m"}]}`:   "metric 1: it is no metric",
	`{"metrics":[],"secret":true}`: "no metric of Telegraf",
	`{"name":"m","fields":{"f":1},"time":` + noon + `}`:               "no metric of Telegraf",
	`{"name":"m","fields":{"f":1},"timestamp":1.5}`:                   "no whole number",
	`{"name":"m","fields":{"f":1},"timestamp":"2026-03-01T12:00:00"}`: "with a zone",
}

func TestABadPointCostsNoOther(t *testing.T) {
	for _, good := range []string{`m s="x",f=1`, `{"name":"m","fields":{"s":"x","f":1}}`} {
		const want = `m {"f":1,"s":"x"}`
		for bad, cause := range badPoints {
			text := good + "\n" + bad + "\n" + good + "\n"
			got := parsed(text, Unstated)
			Equal(t, "the count of "+text, [2]int{len(got), Count([]byte(text))}, [2]int{3, 3})
			Equal(t, "the points around "+bad, [2]string{got[0], got[2]}, [2]string{want, want})
			if !strings.HasPrefix(got[1], "line 2") || !strings.Contains(got[1], cause) || strings.Contains(got[1], "secret") {
				t.Errorf("%q gives %q, want %q", bad, got[1], cause)
			}
			Fails(t, ErrorOf(filed(strings.NewReader(text))), got[1])
		}
	}
	Equal(t, "after a string of two lines", Parse([]byte("m s=\"\n\"\nm"), Unstated)[1].Line, 3)
	const metric = `{"name":"m","fields":{"f":1}}`
	Equal(t, "between two halves of a string", parsed(`{"a":"x`+"\n"+metric+"\n"+`"}`, Unstated)[1], `m {"f":1}`)
	nested := func(depth int) int { return Count([]byte(strings.Repeat("{\n", depth) + strings.Repeat("}", depth))) }
	Equal(t, "an object is followed 63 deep", [2]bool{nested(63) == 1, nested(64) == 1}, [2]bool{true, false})
	Equal(t, "in a batch", parsed(`{"metrics":[7,{"name":"m","fields":{"f":1}}]}`, Unstated)[1], `m {"f":1}`)
}

func TestPrecisions(t *testing.T) {
	for name, count := range map[string]string{
		"": noon + "000000000", "n": noon + "000000000", "ns": noon + "000000000", "u": noon + "000000", "us": noon + "000000",
		"ms": noon + "000", "s": noon, "m": "29539440", "h": "492324",
	} {
		Equal(t, name, parsed("m f=1 "+count, Must(ParsePrecision(name))(t)), []string{`m {"f":1} ` + noonText})
	}
	Fails(t, ErrorOf(ParsePrecision("d")), "not a precision")
	seconds, nanoseconds := Precision(time.Second), Precision(time.Nanosecond)
	Equal(t, "a stated unit settles an old time", parsed("m f=1 -86400", seconds), []string{`m {"f":1} 1969-12-31T00:00:00Z`})
	Equal(t, "JSON has its own", parsed(`{"name":"m","fields":{"f":1},"timestamp":`+noon+`}`, nanoseconds), []string{`m {"f":1} ` + noonText})
	Fails(t, errors.New(parsed("m f=1 "+noon, nanoseconds)[0]), "precision=s")
	Fails(t, errors.New(parsed("m f=1 "+noon+"000", seconds)[0]), "precision=ms")
	Fails(t, errors.New(parsed("m f=1 "+noon+"0", seconds)[0]), "outside the years")
	Fails(t, errors.New(parsed("m f=1 -"+noon+"0", seconds)[0]), "outside the years")
}

func TestEachSeriesHasItsOwnID(t *testing.T) {
	long := strings.Repeat("é", relay.MaxIDLength)
	seen := make(map[string]bool)
	for _, series := range []string{
		`"name":"m,a=1"`, `"name":"m","tags":{"a":"1"}`, `"name":"m","tags":{"a":"1,b=2"}`, `"name":"m","tags":{"a":"1","b":"2"}`,
		`"name":"m","tags":{"a":"1\\","b":"2"}`, `"name":"m","tags":{"a=1":"2"}`, `"name":"m","tags":{"a":"1=2"}`,
		`"name":"` + long + `"`, `"name":"` + long + `1"`, `"name":"` + long + `2"`,
	} {
		r := Parse([]byte(`{"fields":{"f":1},`+series+`}`), Unstated)[0].Reading
		Equal(t, "another has "+r.ID, seen[r.ID], false)
		seen[r.ID] = true
	}
	cutAtEscape := Parse([]byte(strings.Repeat("a", 188)+`\ `+long+" f=1"), Unstated)[0].Reading.ID
	Equal(t, "the mark of a long ID is escaped", strings.Contains(cutAtEscape, `\ #`), false)
	Equal(t, "the longest ID is kept whole", seen[long], true)
	Equal(t, "a longer one", seen[fmt.Sprintf("%s #%x", long[:189*utf8.RuneLen('é')], sha256.Sum256([]byte(long+"1")))], true)
}

func TestNames(t *testing.T) {
	for series, want := range map[string]string{
		"°C,domain=sensor,entity_id=fridge":        "sensor.fridge",
		"°C,domain=sensor,entity_id=sensor.fridge": "sensor.fridge",
		`temp,room=cold\ store,host=pi`:            "temp pi cold store",
	} {
		Equal(t, series, Parse([]byte(series+" value=1"), Unstated)[0].Reading.Name, want)
	}
}

func TestFiles(t *testing.T) {
	const first = "m f=21.5 " + noon + "000\n"
	export := "# DDL\nCREATE DATABASE home WITH NAME autogen\n# DML\n" + first
	Equal(t, "an export", Must(filed(strings.NewReader(export)))(t), []string{`m {"f":21.5} ` + noonText})
	Fails(t, ErrorOf(filed(strings.NewReader(first+"m f=2"))), "line 2: it has no time and no line ending")
	Fails(t, ErrorOf(filed(strings.NewReader(first+"m f=2 "+noon))), "line 2: its time has the size of one in s, but those before it are in ms")
	got, err := filed(io.MultiReader(strings.NewReader("m f=2"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	Equal(t, "half a point before a failure", [2]bool{got == nil, errors.Is(err, io.ErrUnexpectedEOF)}, [2]bool{true, true})

	for sample, want := range map[string]bool{
		export: true, "m f=\n" + first + first: true, first + "x\ny\n": true,
		"": false, "time,temp\n2026-03-01 12:00,4\n": false, "Logger serial=42\ntime,temp\n1,2\n": false, `{"temp":1}`: false,
	} {
		Equal(t, "it fits: "+sample, Fits([]byte(sample)), want)
	}
}

func TestLimits(t *testing.T) {
	point := func(size int) string { return "m" + strings.Repeat(" ", size-len("mf=1")) + "f=1" }
	fault := func(messages []relay.Message) error {
		if last := messages[len(messages)-1]; last.Fault != "" {
			return errors.New(last.Fault)
		}
		return nil
	}
	Limit(t, "a point", 4<<20, "past the limit", func(n int) error { return fault(Parse([]byte(point(n)), Unstated)) })
	Limit(t, "a point in a file", 4<<20, "line 1: it is past the limit", func(n int) error { return ErrorOf(filed(strings.NewReader(point(n) + "\r\n"))) })
	Limit(t, "a batch", 4<<20, "past the limit", func(n int) error {
		const rest = `"metrics":[{"name":"m","fields":{"f":1}}]}`
		return fault(Parse([]byte("{"+strings.Repeat(" ", n-1-len(rest))+rest), Unstated))
	})
	Limit(t, "points", 50_000, "past the limit", func(n int) error { return fault(Parse([]byte(strings.Repeat("m f=1\n", n)), Unstated)) })
}

func TestBlame(t *testing.T) {
	ids := func(format string) (ids []string) {
		for i := range 30 {
			ids = append(ids, Parse(fmt.Appendf(nil, format+" f=1", i, i%2), Unstated)[0].Reading.ID)
		}
		return ids
	}
	for format, want := range map[string]string{
		`m\ 1,re\,q=%d,room=%d`:                          `the tag "re,q" of "m 1" has 30 values`,
		"m,a=" + strings.Repeat("x", 300) + ",b=%d,c=%d": `"m" has 30 sets`,
		"m%d,room=%d": "there are 30 measurements",
	} {
		Fails(t, errors.New(Blame(ids(format))), want)
	}
}

func TestTelegrafsOwnExamples(t *testing.T) {
	const docker = `docker,host=raynor {"field_1":30,"field_2":4,"field_N":59,"n_images":660} 2016-03-17T15:39:00Z`
	for name, want := range map[string]struct {
		points int
		has    []string
	}{
		"telegraf-json.ndjson": {3, []string{docker}},
		"telegraf-modbus.lp":   {7, []string{"Bitfield,name=EAP,resource=30KTL,slave_id=9,type=holding_register ", `"State1":32000`}},
		"telegraf-weather.lp":  {3, []string{`"scattered clouds"`, `"temperature":9.57`, `"sunrise":1556416455000000000`, "} 2019-04-28T09:35:55Z"}},
	} {
		text := ReadFile(t, Interop(t, "equipment", "influx", name))
		got := Must(filed(strings.NewReader(string(text))))(t)
		Equal(t, name, fmt.Sprint(Fits(text), len(got)), fmt.Sprint(true, want.points))
		for _, part := range want.has {
			Fails(t, errors.New(got[0]), part)
		}
	}
}
