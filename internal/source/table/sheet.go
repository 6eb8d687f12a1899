package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/source/table/xlsx"
)

// WorkbookStart is how an .xlsx file starts, as does any zip archive.
const WorkbookStart = "PK\x03\x04"

func isWorkbook(file io.ReaderAt) bool {
	var start [len(WorkbookStart)]byte
	n, _ := file.ReadAt(start[:], 0) // reading it as text meets any error again
	return string(start[:n]) == WorkbookStart
}

type sheetGrid struct {
	sheet *xlsx.Sheet
	ahead []Row
	size  int // of the text that has been ahead
}

func (*sheetGrid) delimiters() string { return "," }

func (*sheetGrid) endsAbruptly() bool { return false }

func (g *sheetGrid) read() (row Row, err error) {
	for row.filled() == 0 {
		if row.Line, row.Cells, err = g.sheet.Next(); err != nil {
			return Row{}, err
		}
		row.last = row.Line
		if len(row.Cells) > MaxColumns {
			return Row{}, atLine(row.Line, errManyColumns)
		}
		for i, cell := range row.Cells {
			row.Cells[i] = Trim(cell)
		}
	}
	return row, nil
}

func (g *sheetGrid) sample(count int, _ byte) ([]Row, error) {
	for len(g.ahead) < count && g.size < sampleSize {
		row, err := g.read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		g.ahead, g.size = append(g.ahead, row), g.size+len(strings.Join(row.Cells, ","))
	}
	return g.ahead[:min(count, len(g.ahead))], nil
}

func (g *sheetGrid) next(from int64, _ byte) (Row, error) {
	for len(g.ahead) > 0 {
		row := g.ahead[0]
		g.ahead = g.ahead[1:]
		if row.Line >= from {
			return row, nil
		}
	}
	return g.read()
}

// chooseSheet returns the sheet that has the readings, and the facts on sheets that have none.
func chooseSheet(file io.ReaderAt, size int64, opts Options) (grid, facts, error) {
	book, err := xlsx.Open(file, size)
	if errors.Is(err, xlsx.ErrNotWorkbook) {
		return nil, nil, fmt.Errorf("%w: %w", ErrNoTable, err)
	} else if err != nil {
		return nil, nil, err
	}
	var withText, withReadings []string
	var around facts
	for i, name := range book.Sheets {
		sheet, err := book.Sheet(i)
		if err != nil {
			return nil, nil, err
		}
		g := &sheetGrid{sheet: sheet}
		rows, err := g.sample(sampleLines, 0)
		if err != nil {
			return nil, nil, fmt.Errorf("sheet %.40q: %w", name, err)
		}
		if len(rows) > 0 {
			withText = append(withText, name)
		}
		if hasReadings(g, opts) {
			withReadings = append(withReadings, name)
		} else if name != opts.Sheet && len(around) < MaxPreamble {
			around = append(around, factsOf(rows)...)
		}
	}
	choices := withReadings
	if len(choices) == 0 {
		choices = withText
	}
	switch {
	case len(choices) == 0:
		return nil, nil, fmt.Errorf("%w: the workbook is empty", ErrNoTable)
	case opts.Sheet == "" && len(choices) > 1:
		return nil, nil, &QuestionError{Flag: "sheet", Choices: choices, Problem: "more than one sheet of the workbook may hold the readings"}
	case opts.Sheet != "" && !slices.Contains(book.Sheets, opts.Sheet):
		return nil, nil, &QuestionError{Flag: "sheet", Choices: choices, Problem: fmt.Sprintf("the workbook has no sheet %.40q", opts.Sheet)}
	}
	sheet, err := book.Sheet(slices.Index(book.Sheets, cmp.Or(opts.Sheet, choices[0])))
	return &sheetGrid{sheet: sheet}, around, err
}

// hasReadings tells a table from a summary, which has times too.
func hasReadings(g grid, opts Options) bool {
	rows, _ := g.sample(sampleLines, 0)
	if slices.ContainsFunc(rows, isPlainReading) {
		return true
	}
	l, err := findLayout(g, sampleLines)
	if err != nil {
		return false
	}
	r, err := newReader(g, l, nil, opts)
	return err == nil && r.clock != nil && !isLabelled(l.header) && timeName.MatchString(r.label(r.clock.columns[0])) &&
		slices.ContainsFunc(l.body, func(row Row) bool {
			return shapeOf(row).numbers(row) > 0 || slices.ContainsFunc(row.Cells, numberWithUnit.MatchString)
		})
}
