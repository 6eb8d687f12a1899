package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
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

var errNoTime = errors.New("the row has values, but no time")

// judge tells a row of the body from a line around it, and refuses a damaged one.
func (r *Reader) judge(row Row) (s stamp, isRow bool, err error) {
	if r.clock == nil {
		return s, !r.isRepeat(row), nil
	}
	s, hasTime := r.clock.stamp(row)
	first := r.clock.columns[0]
	label := row.cell(r.index)
	switch {
	case hasTime:
		return s, label == "" || strings.ContainsAny(label, "0123456789"), nil
	case r.isRepeat(row):
		return s, false, nil
	case !r.layout.timed, !r.needsTimes && !isSummary(row):
		return stamp{}, true, nil
	case row.cell(first) == "" && looksLikeReading(row, first):
		return s, false, errNoTime
	case looksLikeReading(row, first), isPlainReading(row), r.fillsColumns(row):
		return s, false, fmt.Errorf("%.40q is not a time as the other rows have", r.clock.text(row))
	}
	return s, false, nil
}

var summaryLabel = regexp.MustCompile(`(?i)^(#|(totals?|sum|average|avg|mean|min(imum)?|max(imum)?|highest|lowest|mkt|std\.? ?dev|count)\.?$)`)

// isSummary tells a footer from a row that may do without a time.
func isSummary(row Row) bool {
	first := row.cell(0)
	return isLabelled(row) || summaryLabel.MatchString(first) && !strings.HasPrefix(first, "##") || row.filled() == 1 && first != "" && !isNumber(first)
}

// hasLabel reports whether a row starts with text where the others have a number or a time.
func (r *Reader) hasLabel(row Row) bool {
	p := r.profiles[0]
	_, isTime := parseStamp(row.cell(0))
	return row.cell(0) != "" && !isTime && !isNumber(row.cell(0)) && p.mostly(p.numbers+p.dates+p.clocks)
}

// fillsColumns reports whether a row has a number, and starts with the text of a row in the sample.
func (r *Reader) fillsColumns(row Row) bool {
	return slices.ContainsFunc(row.Cells, isNumber) && row.cell(0) != "" &&
		slices.ContainsFunc(r.layout.body, func(other Row) bool { return other.cell(0) == row.cell(0) })
}

// isRepeat reports whether a row is one from above the body again, as joined files and pages have.
func (r *Reader) isRepeat(row Row) bool {
	return row.equal(r.layout.header) || slices.ContainsFunc(r.layout.below, row.equal) ||
		r.layout.timed && (isRule(row) || slices.ContainsFunc(r.layout.preamble, row.equal))
}

func (r *Reader) checkCells(row Row) error {
	names := r.layout.header
	for i, cell := range row.Cells {
		if cell != "" && (i >= len(r.profiles) || names.cell(i) == "" && names.Cells != nil && i != r.index && (!r.needsTimes || !r.IsTime(i))) {
			return fmt.Errorf("cell %d has no column in the header; if a value holds a %q, put it in quotes", i+1, cmp.Or(r.layout.comma, ','))
		}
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
