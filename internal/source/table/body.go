package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"
)

// checkPreamble refuses readings above the header, which would be lost.
func (r *Reader) checkPreamble() error {
	if !r.layout.timed {
		return nil
	}
	if i := slices.IndexFunc(r.layout.preamble, func(row Row) bool { return isPlainReading(row) || r.isLikeBody(row) }); i >= 0 {
		return atLine(r.layout.preamble[i].Line, fmt.Errorf("it is a reading, but another table starts on line %d; save each table as a file of its own", r.layout.header.Line))
	}
	if i := slices.IndexFunc(r.layout.below, r.fillsColumns); i >= 0 {
		return atLine(r.layout.below[i].Line, errNoTime)
	}
	for _, row := range slices.Concat(r.layout.preamble, r.layout.below) {
		if s := shapeOf(row); s.kind == textTime && s.numbers(row) > 0 && !isLabelled(row) {
			r.warn(fmt.Sprintf("line %d has a date and a number, but is above the table and was not read", row.Line))
			break
		}
	}
	return nil
}

// isLikeBody reports whether a row has a number, and a time and a width like those of the body.
func (r *Reader) isLikeBody(row Row) bool {
	_, hasTime := r.clock.stamp(row)
	return hasTime && !r.hasLabel(row) && !isLabelled(row) && shapeOf(row).numbers(row) > 0 && len(row.used()) == len(r.layout.body[0].used())
}

// A stampedRow is a row of the body. Its stamp is zero if it has no time.
type stampedRow struct {
	Row
	stamp stamp
}

// A footer is the lines that have come since the last row of the body.
type footer struct {
	first, last int64
	text        string // of the first
	dated       int    // how many start with a date, or a number and a date, as rows do
}

func (f *footer) add(row Row) {
	if f.last = row.Line; f.first == 0 {
		f.first, f.text = row.Line, strings.Join(row.used(), ", ")
	}
	if isDate(row.cell(0)) || isNumber(row.cell(0)) && isDate(row.cell(1)) {
		f.dated++
	}
}

// rows yields the body. Lines that are no rows may end it, but not interrupt it.
func (r *Reader) rows() iter.Seq2[stampedRow, error] {
	return func(yield func(stampedRow, error) bool) {
		err := r.checkPreamble()
		if err == nil {
			err = r.eachRow(func(row stampedRow) bool { return yield(row, nil) })
		}
		if err != nil {
			yield(stampedRow{}, err)
		}
	}
}

func (r *Reader) eachRow(yield func(stampedRow) bool) error {
	var below footer
	count, fewest := 0, MaxColumns // rows so far, and cells in any of them
	for {
		row, err := r.grid.next(r.layout.start(), r.layout.comma)
		if errors.Is(err, io.EOF) {
			return r.end(below, count)
		} else if err != nil {
			return err
		}
		s, isRow, err := r.judge(row)
		switch {
		case err != nil:
			return atLine(row.Line, err)
		case !isRow && r.isRepeat(row):
			continue
		case !isRow:
			below.add(row)
			continue
		case below.first != 0:
			return atLine(below.first, fmt.Errorf("%.40q has no time, yet the rows go on at line %d; remove it, or save each table as a file of its own", below.text, row.Line))
		case r.needsTimes && count > 1 && len(row.Cells) < fewest && r.grid.endsAbruptly():
			return atLine(row.Line, errors.New("the file ends in the middle of this row; copy the file again, or remove the row"))
		}
		count, fewest = count+1, min(fewest, len(row.Cells))
		if err := r.checkCells(row); err != nil {
			return atLine(row.Line, err)
		}
		if !yield(stampedRow{row, s}) {
			return nil
		}
	}
}

// end names what lies below the body. A list of alarms may, but not one half as long as the body.
func (r *Reader) end(below footer, rows int) error {
	if 2*below.dated > rows {
		return atLine(below.first, errors.New("another table with times starts here; save each table as a file of its own"))
	}
	if below.first != 0 {
		r.warn(fmt.Sprintf("line %d: the table has ended, and the rest was not read, from %.40q to line %d", below.first, below.text, below.last))
	}
	return nil
}

// checkText refuses rows that are not UTF-8.
func checkText(rows ...Row) error {
	for _, row := range rows {
		if slices.ContainsFunc(row.Cells, func(cell string) bool { return !utf8.ValidString(cell) }) {
			return atLine(row.Line, notUTF8())
		}
	}
	return nil
}
