// Package xlsxtest writes small Excel workbooks for tests.
package xlsxtest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"io"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A Book has the sheets "Sheet 1" and so on. Its styles are 0 for a plain number, 1 and 2 for
// dates, 3 for a percentage, 4 for degrees and 5 for elapsed time.
type Book struct {
	Sheets   []string // the XML of each one's rows
	Shared   string   // the XML of the shared strings
	From1904 bool
}

const styles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-409]dd/mm/yyyy\ hh:mm:ss.000"/>` +
	`<numFmt numFmtId="165" formatCode="0.0&quot; degrees&quot;;[Red]-0.0"/><numFmt numFmtId="166" formatCode="[h]:mm"/></numFmts>` +
	`<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="10"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs></styleSheet>`

// Bytes returns the file, with nothing compressed.
func (b Book) Bytes(tb testing.TB) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	add := func(name, text string) {
		part := testenv.Must(archive.CreateHeader(&zip.FileHeader{Name: "xl/" + name}))(tb)
		testenv.Must(io.WriteString(part, text))(tb)
	}
	var sheets, relations []byte
	for i, rows := range b.Sheets {
		sheets = fmt.Appendf(sheets, `<sheet name="Sheet %d" sheetId="0" r:id="r%d"/>`, i+1, i)
		relations = fmt.Appendf(relations, `<Relationship Id="r%d" Type="x/worksheet" Target="/xl/worksheets/%d.xml"/>`, i, i)
		add(fmt.Sprintf("worksheets/%d.xml", i), "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	add("workbook.xml", fmt.Sprintf(`<workbook xmlns:r="x"><workbookPr date1904="%t"/><sheets>%s</sheets></workbook>`, b.From1904, sheets))
	add("_rels/workbook.xml.rels", `<Relationships>`+string(relations)+
		`<Relationship Type="x/styles" Target="styles.xml"/><Relationship Type="x/sharedStrings" Target="shared.xml"/></Relationships>`)
	add("styles.xml", styles)
	add("shared.xml", "<sst>"+b.Shared+"</sst>")
	testenv.OK(tb, archive.Close())
	return file.Bytes()
}

// Rows returns the XML of lines with commas between their cells, each of which is text.
func Rows(text string) string {
	var rows []byte
	for line := range strings.Lines(text) {
		rows = append(rows, "<row>"...)
		for cell := range strings.SplitSeq(strings.TrimSpace(line), ",") {
			rows = fmt.Appendf(rows, `<c t="inlineStr"><is><t>%s</t></is></c>`, html.EscapeString(cell))
		}
		rows = append(rows, "</row>"...)
	}
	return string(rows)
}
