package xlsx

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/xlsxtest"
)

func readAll(file []byte) (rows []string, err error) {
	book, err := Open(bytes.NewReader(file), int64(len(file)))
	if err != nil || len(book.Sheets) == 0 {
		return nil, err
	}
	sheet, err := book.Sheet(0)
	for err == nil {
		var number int64
		var cells []string
		if number, cells, err = sheet.Next(); err == nil {
			rows = append(rows, fmt.Sprint(number, " ", strings.Join(cells, "|")))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return rows, err
}

const cells = `<row r="2"><c r="B2" t="s"><v>1</v></c><c t="inlineStr"><is><t>a_x000D_&amp;</t></is></c><c r="E2" t="b"><v>1</v></c><c t="e"><f>1/0</f><v>#DIV/0!</v></c><c s="1"/></row>` +
	`<row><c><v>22.100000000000001</v></c><c><v>22.0</v></c><c s="3"><v>0.455</v></c><c s="4"><v>4.5</v></c><c s="5"><v>1.5</v></c><c><v>1773500640000000001</v></c></row>` +
	`<row><c s="1"><v>46095.6277777778</v></c><c s="2"><v>46095</v></c><c s="2"><v>0.5</v></c><c s="2"><v>46095.50000002</v></c></row>`

func TestCells(t *testing.T) {
	book := xlsxtest.Book{Shared: `<si><t>x</t></si><si><r><t>Te</t></r><r><t>mp</t></r><rPh><t>no</t></rPh></si>`, Sheets: []string{cells}}
	Equal(t, "rows", Must(readAll(book.Bytes(t)))(t), []string{
		"2 |Temp|a\r&||true|#DIV/0!", "3 22.1|22.0|45.5%|4.5|1.5|1773500640000000001", "4 2026-03-14 15:04:00|2026-03-14|12:00:00|2026-03-14 12:00:00",
	})
	book = xlsxtest.Book{From1904: true, Sheets: []string{`<row><c s="1"><v>44633</v></c></row>`}}
	Equal(t, "from 1904", Must(readAll(book.Bytes(t)))(t), []string{"1 2026-03-14"})
}

func TestDamage(t *testing.T) {
	for rows, want := range map[string]string{
		`<row><c t="s"><v>0</v></c></row>`:                  "line 1: the workbook is damaged or cut short: a cell's text is missing",
		`<row><c r="B1"><v>1</v></c><c r="A1"><v>2</v></c>`: "out of place",
		`<row><c r="ZZZZ1"><v>1</v></c></row>`:              "out of place",
		`<row><c><v>1`:                                      "damaged",
	} {
		Fails(t, ErrorOf(readAll(xlsxtest.Book{Sheets: []string{rows}}.Bytes(t))), want)
	}
	file := xlsxtest.Book{Sheets: []string{`<row><c><v>4.5</v></c></row>`}}.Bytes(t)
	Fails(t, ErrorOf(readAll(bytes.Replace(file, []byte("4.5"), []byte("9.5"), 1))), "checksum")
	Fails(t, ErrorOf(readAll(file[:len(file)-30])), "cut short")
	Fails(t, ErrorOf(readAll(bytes.ReplaceAll(file, []byte("xl/workbook.xml"), []byte("xl/document.xml")))), "no .xlsx workbook")
}

func TestLimits(t *testing.T) {
	try := func(book xlsxtest.Book) error { return ErrorOf(readAll(book.Bytes(t))) }
	Limit(t, "sheets", 100, "100 sheets", func(n int) error { return try(xlsxtest.Book{Sheets: make([]string, n)}) })
	Limit(t, "a row", 1<<20, "1 MiB", func(n int) error {
		return try(xlsxtest.Book{Sheets: []string{`<row><c t="str"><v>a</v></c><c t="str"><v>` + strings.Repeat("a", n-1) + `</v></c></row>`}})
	})
	Limit(t, "a sheet", 1<<30, "1024 MiB", func(n int) error {
		file := xlsxtest.Book{Sheets: []string{""}}.Bytes(t)
		book := Must(Open(bytes.NewReader(file), int64(len(file))))(t)
		book.parts[book.paths[0]].UncompressedSize64 = uint64(n)
		return ErrorOf(book.Sheet(0))
	})
	Fails(t, try(xlsxtest.Book{Sheets: []string{"<!--" + strings.Repeat("a", 9<<20) + "-->"}}), "too long")
}

func TestLimitOfSharedText(t *testing.T) {
	FullSize(t)
	item := func(size int) string { return "<si><t>" + strings.Repeat("a", size-4) + "</t></si>" }
	Limit(t, "shared text", 64<<20, "64 MiB", func(n int) error {
		return ErrorOf(readAll(xlsxtest.Book{Shared: strings.Repeat(item(1<<20), 63) + item(n-63<<20)}.Bytes(t)))
	})
}

// The limit on a sheet rests on this.
func TestAPartCannotOutgrowItsStatedSize(t *testing.T) {
	file := xlsxtest.Book{Sheets: []string{`<row/>`}}.Bytes(t)
	book := Must(Open(bytes.NewReader(file), int64(len(file))))(t)
	book.parts[book.paths[0]].UncompressedSize64 = 10
	_, _, err := Must(book.Sheet(0))(t).Next()
	Fails(t, err, "damaged")
}

func FuzzWorkbook(f *testing.F) {
	f.Add(cells, `<si><t>x</t></si><si><r><t>y</t></r></si>`)
	f.Fuzz(func(t *testing.T, rows, shared string) {
		_, _ = readAll(xlsxtest.Book{Shared: shared, Sheets: []string{rows}}.Bytes(t))
		_, _ = readAll([]byte(rows))
		formatOf(shared)
	})
}
