package frames

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/unicode"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/table"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// savedForms returns text as editors, Windows and gzip save it.
func savedForms(tb testing.TB, text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return Must(unicode.UTF16(order, mark).NewEncoder().String(crlf))(tb)
	}
	forms := map[string]string{
		"clean": text, "BOM": "\ufeff" + crlf, "CR": strings.ReplaceAll(text, "\n", "\r"), "no last newline": strings.TrimSpace(text),
		"blank lines": "\n" + strings.ReplaceAll(text, "\n", "\n \n"), "UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE": utf16(unicode.BigEndian, unicode.UseBOM), "UTF-16 with no mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	Must(io.WriteString(w, forms["UTF-16LE"]))(tb)
	OK(tb, w.Close())
	forms["gzip"] = zipped.String()
	return forms
}

// tableForms adds the ways in which spreadsheets save a table of three columns.
func tableForms(tb testing.TB, text string) map[string]string {
	forms := savedForms(tb, text)
	forms["semicolons"] = "sep=;\n" + strings.ReplaceAll(text, ",", ";")
	forms["tabs"] = strings.ReplaceAll(text, ",", "\t")
	forms["spaces"] = strings.ReplaceAll(text, ",", " , ")
	forms["quoted"] = `"` + strings.NewReplacer(",", `","`, "\n", "\"\n\"").Replace(strings.TrimSpace(text)) + `"`
	forms["title"] = "North field, March,\n,,\n" + text + ",,\n"
	forms["empty column"] = strings.ReplaceAll(text, "\n", ",\n")
	forms["two files joined"] = strings.Replace(text, "\n", "\n\ufeff"+text[:strings.Index(text, "\n")+1], 1)
	return forms
}

func TestFrameFiles(t *testing.T) {
	digests := func(text string) (all []vtl.Digest) {
		for block, err := range vtl.Blocks(Must(Open(iotest.HalfReader(strings.NewReader(text)), WithTimes))(t), true) {
			OK(t, err)
			for line := range block.Lines() {
				all = append(all, line.Digest)
			}
		}
		return all
	}
	capture := string(ReadFile(t, Vector("telemetry", "capture.log")))
	var want []vtl.Digest
	for line := range strings.Lines(string(ReadFile(t, Vector("telemetry", "outcomes.ndjson")))) {
		want = append(want, vtl.Digest{})
		OK(t, want[len(want)-1].UnmarshalText([]byte(strings.Split(line, `"`)[3])))
	}
	for name, text := range savedForms(t, capture) {
		Equal(t, name, digests(text), want)
	}
	zipped := savedForms(t, capture)["gzip"]
	_, err := io.ReadAll(Must(Open(strings.NewReader(zipped[:len(zipped)-4]), WithTimes))(t))
	Fails(t, err, "gzip data is cut short")
}

func TestWrongKindOfFile(t *testing.T) {
	const frame = `{"hdr":{"dev_id":1},"nonce":""}` + "\n"
	for _, c := range []struct {
		text  string
		times Times
		want  string
	}{
		{"2026-03-01T12:00:00Z " + frame, NoTimes, "with --capture"},
		{"1772366400.5\t" + frame, NoTimes, "with --capture"},
		{frame, WithTimes, "without --capture"},
		{"2026-03-01 12:00:00 " + frame, WithTimes, "has no zone"},
		{"[\n" + frame + "]", NoTimes, "JSON array"},
		{"[ " + frame, AnyTimes, "JSON array"},
		{"{\n  \"hdr\": {\n", NoTimes, "indented JSON"},
		{"dev_id;temp\n1;2\n", NoTimes, "CSV"},
		{"dev_id,key,salt8\n", WithTimes, "device import"},
		{`{"dev_id":1,"temp":2}`, NoTimes, "daybook emit"},
		{"PK\x03\x04", NoTimes, "zip archive"},
		{"\x89PNG\r\n\x1a\n\x00\x00", NoTimes, "not text"},
	} {
		_, err := Open(strings.NewReader(c.text), c.times)
		Fails(t, err, c.want)
		Equal(t, "its kind", errors.Is(err, source.ErrWrongKind), true)
	}
	for _, junk := range []string{"", "junk\n", "[]\n", "{}\n{}\n", "a,b\nc,d\n" + frame, "{\n" + frame, "\x00\xffnoise\n"} {
		Equal(t, "junk is let through", string(Must(io.ReadAll(Must(Open(strings.NewReader(junk), NoTimes))(t)))(t)), junk)
	}
}

func TestDevices(t *testing.T) {
	key := strings.Repeat("ab", 32)
	const header = "dev_id,key,salt8\n"
	clean := header + "101," + key + ",0011223344556677\n"
	want := []Credential{{Device: 101, Key: vtl.Key(bytes.Repeat([]byte{0xab}, 32)), Salt: vtl.Salt{0, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77}}}
	forms := tableForms(t, clean)
	forms["capitals"] = strings.ToUpper(clean)
	forms["other columns"] = "Place,Salt8,Key,Dev ID\n\"Caf\xe9, 5\"\" pipe\nwest\",=\"0011223344556677\",0x" + key + ",101.0\n"
	for name, text := range forms {
		Equal(t, name, Must(Devices(strings.NewReader(text)))(t), want)
	}
	for text, want := range map[string]string{
		"101," + key + ",0011223344556677\n":                  "no line names the columns",
		header:                                                "lists no device",
		header + "\n1," + key + ",1.12233E+13\n":              "line 3: a spreadsheet has turned the salt8",
		header + "1," + key + ",11223344556677\n":             "leading zeros",
		header + key + ",1,0011223344556677\n":                "dev_id is not",
		header + "1," + key[1:] + "g,0011223344556677":        "not a hex digit",
		clean + "101," + key + ",0011223344556678\n":          "line 3: device 101 is on line 2 too",
		clean + "102," + key + ",0011223344556678,9\n":        "line 3: cell 4 has no column",
		clean + "102,\"" + key + ",0011223344556678\n":        "line 3: a quotation mark is never closed",
		"dev_id,key,Key,salt8\n":                              "twice",
		"PK\x03\x04":                                          "save the sheet as CSV",
		header + strings.Repeat("x", table.MaxLineSize) + "x": "line 2: it is longer than 1 MiB",
	} {
		_, err := Devices(strings.NewReader(text))
		Fails(t, err, want)
		Equal(t, "the error shows a key", strings.Contains(err.Error(), "abab"), false)
	}
}

func readAll(text string, opts ReadingOptions) (all []string, err error) {
	for r, err := range Readings(strings.NewReader(text), opts) {
		if err != nil {
			return nil, err
		}
		line := string(r.Payload)
		if r.Device != nil {
			line = fmt.Sprint(*r.Device, " ", line)
		}
		if r.Counter != nil && r.Kind != nil && r.Time != nil {
			line += fmt.Sprint(" ", *r.Counter, " ", *r.Kind, " ", *r.Time)
		}
		all = append(all, line)
	}
	return all, nil
}

func TestReadings(t *testing.T) {
	want := []string{`7 {"temp":21.5,"place":"Zürich"}`, `8 {"temp":-3}`}
	forms := tableForms(t, "dev_id,temp,place\n7,21.5,Zürich\n8,-3,\n")
	forms["decimal commas"] = "DEV_ID;temp;place\n7;21,5;Zürich\n8;−3\n"
	for name, text := range savedForms(t, `{"dev_id":7,"temp":21.5,"place":"Zürich"}`+"\n"+`{"payload":{"temp":-3},"dev_id":"8"}`+"\n") {
		forms["JSON, "+name] = text
	}
	for name, text := range forms {
		Equal(t, name, Must(readAll(text, ReadingOptions{}))(t), want)
	}

	for _, c := range []struct {
		text string
		opts ReadingOptions
		want string
	}{
		{"a,b,c,d,e,f,g\n007,TRUE,1.5E+03,.5,+4,1.2.3,22.0\n", ReadingOptions{}, `{"a":"007","b":true,"c":1.5E+03,"d":0.5,"e":4,"f":"1.2.3","g":22.0}`},
		{"Title;;\na;b;c\n1,5;1,234;12e3\n", ReadingOptions{Text: []string{"C"}}, `{"a":1.5,"b":1.234,"c":"12e3"}`},
		{"a;b\n1.234;1.234,5\n", ReadingOptions{Table: table.Options{Decimal: "comma"}}, `{"a":1234,"b":1234.5}`},
		{"temp\n21,5\n", ReadingOptions{}, `{"temp":21.5}`},
		{"time,v\nnoon,1\n", ReadingOptions{}, `{"time":"noon","v":1}`},
		{"at,FC,msg_type,v\n2026-03-01 13:00:00+0100,9,health,1\n", ReadingOptions{Times: true, Columns: map[Role]string{RoleTime: "AT"}}, `{"v":1} 9 Health 2026-03-01T12:00:00Z`},
	} {
		Equal(t, c.text, Must(readAll(c.text, c.opts))(t), []string{c.want})
	}
	for text, want := range map[string]string{
		"dev_id;a\n1;1,234\n":                  `line 2: column "a": "1,234" may have its thousands marked`,
		"dev_id,a\n1,\"1,234.5\"\n":            "thousands",
		"dev_id;a\n1;1,5\n1;1.234\n":           "line 3",
		"dev_id;a\n1;1.200\n":                  "thousands",
		"dev_id,a\n1,21,5\n":                   "cell 3 has no column",
		"dev_id,a\n1,Z\xfcrich\n":              "CSV UTF-8",
		"dev_id,time\n1,2026-03-01 12:00:00\n": "no zone",
		"1,2\n3,4\n":                           "no line names the columns",
		"dev_id,key,salt8\n1,2,3\n":            "list of devices",
		"{\"a\":1}\n{\"a\":1,\"a\":2}\n":       "line 2",
		`[{"a":1}]`:                            "JSON array",
	} {
		_, err := readAll(text, ReadingOptions{Times: true})
		Fails(t, err, want)
	}
}

func TestMixedColumnIsWarnedOfOnce(t *testing.T) {
	var warnings []string
	Must(readAll("dev_id,t\n1,2.5\n1,(3.25)\n1,n/a\n", ReadingOptions{Warn: func(w string) { warnings = append(warnings, w[:18]) }}))(t)
	Equal(t, "warnings", warnings, []string{`line 3: column "t"`})
}

func FuzzTables(f *testing.F) {
	for _, text := range tableForms(f, "dev_id,key,salt8\n1,"+strings.Repeat("ab", 32)+",0011223344556677\n") {
		f.Add(text)
	}
	f.Add("a;b\n\"1,5\n\";-.5e3\n")
	f.Add(`{"dev_id":1,"payload":{"a":[1]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		if list, err := Devices(strings.NewReader(text)); err == nil {
			var again bytes.Buffer
			OK(t, WriteDevices(&again, list))
			Equal(t, "devices", Must(Devices(&again))(t), list)
		}
		for _, opts := range []ReadingOptions{{}, {Times: true, Table: table.Options{Decimal: "comma", Zone: "Europe/London"}}, {Live: true}} {
			for r, err := range Readings(strings.NewReader(text), opts) {
				if err == nil && !jsontext.Value(r.Payload).IsValid() {
					t.Fatalf("%q gives the payload %s", text, r.Payload)
				}
			}
		}
		if frames, err := Open(strings.NewReader(text), AnyTimes); err == nil {
			_, _ = io.CopyN(io.Discard, frames, 1<<20)
		}
	})
}
