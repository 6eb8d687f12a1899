package table

import (
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/xlsxtest"
)

func workbook(tb testing.TB, sheets ...string) string {
	for i, text := range sheets {
		sheets[i] = xlsxtest.Rows(text)
	}
	return string(xlsxtest.Book{Sheets: sheets}.Bytes(tb))
}

func TestWorkbooks(t *testing.T) {
	const summary = "Serial Number,d1,,Time Zone,UTC+01:00\nStart Time,2026-03-14 09:00,,Maximum,4.6\nStop Time,2026-03-14 09:10,,Minimum,4.5\n"
	const list = "No.,Time,t\n1,2026-03-14 09:00,4.5\n2,2026-03-14 09:10,4.6\n"
	both := workbook(t, header+"2026-03-14 08:00,9\n", "", list)
	checkExamples(t, []example{
		{"summary and list", workbook(t, summary, list), Options{}, strings.ReplaceAll(two, "d ", "d1 "), ""},
		{"named sheet", both, Options{Device: "d", Zone: "+01:00", Sheet: "Sheet 3"}, two, ""},
	})
	for _, e := range layouts {
		if !strings.ContainsAny(e.text, "\";|\t") {
			checkExamples(t, []example{{e.name, workbook(t, e.text), e.opts, e.want, e.warning}})
		}
	}
	Fails(t, ErrorOf(open(both, inUTC)), `give --sheet "Sheet 1" or --sheet "Sheet 3"`)
	Fails(t, ErrorOf(open(both, Options{Sheet: "List"})), `no sheet "List"`)
	Fails(t, ErrorOf(open(workbook(t, ""), inUTC)), "the workbook is empty")
	Limit(t, "columns", 1000, "1000 columns", func(n int) error {
		return ErrorOf(open(workbook(t, "time"+strings.Repeat(",t", n-1)+"\n"+first), inUTC))
	})
}
