package frames

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/daybook-ledger/daybook/internal/source/table"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/xlsxtest"
)

// describe gives each reading's time, if any, and payload, and then the warnings.
func describe(text string, opts ReadingOptions) (string, error) {
	var all, warnings []string
	opts.Warn = func(warning string) { warnings = append(warnings, warning) }
	for r, err := range Readings(strings.NewReader(text), opts) {
		if err != nil {
			return "", err
		}
		if r.Time != nil {
			all = append(all, r.Time.String())
		}
		all = append(all, string(r.Payload))
	}
	for _, warning := range warnings {
		all = append(all, strings.Join(strings.Fields(warning)[:5], " "))
	}
	return strings.Join(all, " "), nil
}

func TestLoggersTables(t *testing.T) {
	const logger = "Time Base: UTC+01:00\n\nZone,Allowed,Kind\nHigh,0s,single\n\nDate,Time,t\n2026/03/14,09:00:00, 4.5\n"
	timed := ReadingOptions{Times: true}
	paris := ReadingOptions{Times: true, Table: table.Options{Zone: "Europe/Paris", DateOrder: "dmy", Encoding: "cp1252"}}
	for _, c := range []struct {
		text string
		opts ReadingOptions
		want string
	}{
		{logger, timed, `2026-03-14T08:00:00Z {"t":4.5}`},
		{string(xlsxtest.Book{Sheets: []string{xlsxtest.Rows(logger)}}.Bytes(t)), timed, `2026-03-14T08:00:00Z {"t":4.5}`},
		{logger, ReadingOptions{}, `{"Date":"2026/03/14","Time":"09:00:00","t":4.5} line 6: "Date" holds times,`},
		{logger + "Average,,4.5\n", timed, `2026-03-14T08:00:00Z {"t":4.5} line 8: the table has`},
		{`{"time":1773475200}`, ReadingOptions{}, `{"time":1773475200} line 1: "time" holds times,`},
		{"TOA5,a,b\nTIMESTAMP,RECORD,t\nTS,RN,C\n,,Avg\n2026-03-14 09:00:00,0,4.5\n", paris, `2026-03-14T08:00:00Z {"RECORD":0,"t":4.5}`},
		{"time;\xb0C\n02/03/26 9:00;09,9\n01/03/26 9:00;NAN\n", paris, `2026-03-02T08:00:00Z {"°C":9.9} 2026-03-01T08:00:00Z {}`},
		{",time,t\n1,1773475200,007\n2,1773475200,1\n3,1773475200,\n4,60,2\n", timed, `2026-03-14T08:00:00Z {"t":"007"} 2026-03-14T08:00:00Z {"t":1} 2026-03-14T08:00:00Z {} 1970-01-01T00:01:00Z {"t":2} line 2: column "t" holds`},
		{"dev_id,t\n,°C\n1,4.5\n", ReadingOptions{}, `{"t":4.5}`},
		{"Zone,Kind\nHigh,single\n\na,b\n1,2\n3,4\n", ReadingOptions{}, `{"a":1,"b":2} {"a":3,"b":4}`},
		{"dev_id,1,2\n1,3,4\n", ReadingOptions{}, `{"1":3,"2":4}`},
		{"dev_id;v;t\n1.0;1.2;1,5\n", ReadingOptions{Text: []string{"v"}}, `{"v":"1.2","t":1.5}`},
		// Rows that lack a date are readings too.
		{"a,seen\nx,\ny,2026-03-14\n", ReadingOptions{}, `{"a":"x"} {"a":"y","seen":"2026-03-14"} line 1: "seen" holds times,`},
		{"a,seen\nx,soon\ny,2026-03-14\n", ReadingOptions{}, `{"a":"x","seen":"soon"} {"a":"y","seen":"2026-03-14"}`},
		{"date,t\n2026-03-14,1\nunknown,2\n", ReadingOptions{}, `{"date":"2026-03-14","t":1} {"date":"unknown","t":2} line 1: "date" holds times,`},
	} {
		for _, c.opts.Live = range []bool{false, true} {
			Equal(t, c.text, Must(describe(c.text, c.opts))(t), c.want)
		}
	}
	for text, want := range map[string]string{
		"# a comment\nfridge,room=a t=4.5,ok=true 1772352000000000000\n": `line protocol; give it to "daybook import"`,
		`cold\ room note="a b",n=1i`:                                     "line protocol",
		"time,t\n2026-10-25 02:30,1\n":                                   `line 2: the clocks of Europe/Paris showed "2026-10-25 02:30" twice`,
		"time,t\n2026-03-14,1\n":                                         "no time of day",
		"time,t\n2026-03-14 08:00,1\nnoon,1\n":                           `line 3: column "time": "noon" is not a time`,
	} {
		Fails(t, ErrorOf(describe(text, paris)), want)
	}
	Fails(t, ErrorOf(describe(`{"up":{"n":1}}`, ReadingOptions{Columns: map[Role]string{RoleCounter: "up.n"}})), `line 1: it has no member "up.n"`)
}

func TestAPipeIsNotWaitedFor(t *testing.T) {
	for _, text := range []string{"dev_id,t\n1,2\n", "time,t\n" + strings.Repeat("2026-03-14T08:00:00Z,1\n", 20), "{\"t\":1}\n"} {
		pipe := io.MultiReader(strings.NewReader(text), iotest.ErrReader(fmt.Errorf("it waited after %q", text)))
		for _, err := range Readings(pipe, ReadingOptions{Live: true}) {
			OK(t, err)
			break
		}
	}
}

func TestLimitOfAWorkbook(t *testing.T) {
	book := string(xlsxtest.Book{Sheets: []string{xlsxtest.Rows("a,b\n1,2\n")}}.Bytes(t))
	Limit(t, "a workbook", 64<<20, "64 MiB", func(n int) error {
		// An archive is found from its end.
		return ErrorOf(readAll(table.WorkbookStart+strings.Repeat(" ", n-len(book)-len(table.WorkbookStart))+book, ReadingOptions{}))
	})
}
