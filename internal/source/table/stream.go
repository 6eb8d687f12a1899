package table

import (
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"time"
)

// NewReader finds the header of a table in text. The table need not have times.
func NewReader(lines *Lines, opts Options, hints Hints) (*Reader, error) {
	return findReader(&textGrid{lines: lines}, nil, opts, hints)
}

// NewWorkbookReader finds the header of a table in an .xlsx workbook.
func NewWorkbookReader(file io.ReaderAt, size int64, opts Options, hints Hints) (*Reader, error) {
	g, around, err := chooseSheet(file, size, opts)
	if err != nil {
		return nil, err
	}
	return findReader(g, around, opts, hints)
}

func findReader(g grid, around facts, opts Options, hints Hints) (*Reader, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	lines, err := hints.enoughLines(g)
	if err != nil {
		return nil, err
	}
	l, err := hints.knownHeader(g, lines)
	switch {
	case err != nil:
		return nil, err
	case hints.Only && l == nil:
		return nil, ErrNoHeader
	case hints.Only:
		r, err := newReader(g, l, around, opts)
		if err == nil {
			r.clock = nil
		}
		return r, err
	}
	if timed, err := findLayout(g, lines); err == nil && (l == nil || l.header.Line == timed.header.Line || len(l.header.used()) != len(timed.header.used())) {
		if r, err := newReader(g, timed, around, opts); err == nil && r.isSure() && (l == nil || l.header.Line <= timed.header.Line) {
			if r.layout.header.cell(0) == "" && r.countsRows(0) {
				r.index = 0
			}
			return r, nil
		}
	}
	if l == nil {
		if l, err = anyHeader(g, lines); err != nil {
			return nil, err
		}
	}
	return newReader(g, l, around, opts)
}

// isSure reports whether a layout that was found by its times is that of the whole table.
// It may not be where only some rows have a date.
func (r *Reader) isSure() bool {
	l := r.layout
	if r.clock == nil || l.header.Cells == nil || len(l.preamble) > 0 && !timeName.MatchString(r.label(r.clock.columns[0])) {
		return false
	}
	return !slices.ContainsFunc(l.below, func(row Row) bool { return !isRule(row) && (row.filled() > 1 || !strings.HasPrefix(row.cell(0), "[")) }) ||
		slices.ContainsFunc(l.below, func(row Row) bool { return isUnits(row) || serialName.MatchString(row.cell(0)) })
}

// Header returns the row that names the columns.
func (r *Reader) Header() Row { return r.layout.header }

// CheckHeader refuses a header that is not UTF-8.
func (r *Reader) CheckHeader() error { return checkText(r.layout.header) }

// Rows yields the rows of the body, each with a cell for each named column. The cells last until the next row.
func (r *Reader) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		cells := make([]string, len(r.profiles))
		for row, err := range r.rows() {
			clear(cells[copy(cells, row.Cells):])
			if r.index >= 0 {
				cells[r.index] = ""
			}
			if !yield(Row{Line: row.Line, Cells: cells}, err) {
				return
			}
		}
	}
}

// AppendValue appends a cell as JSON, or nothing if it holds no reading. A whole number
// with leading zeros is an identifier, and stays text.
func (r *Reader) AppendValue(dst []byte, row Row, column int, isText bool) (_ []byte, err error) {
	cell, name, start := row.cell(column), r.layout.header.cell(column), len(dst)
	switch {
	case cell == "", isNoReading(cell) && !isText:
		return dst, nil
	case isText:
		dst, err = appendText(dst, cell)
	default:
		dst, err = r.cells.appendValue(dst, cell, true)
	}
	if err != nil {
		return nil, InColumn(row.Line, name, err)
	}
	r.warn(r.mixes[column].note(row.Line, name, cell, dst[start:]))
	return dst, nil
}

// TimeColumns returns the columns that give each row's time, if any do.
func (r *Reader) TimeColumns() []int {
	if r.clock == nil {
		return nil
	}
	return slices.Clone(r.clock.columns)
}

// TakeTimeFrom makes a column give each row's time, whatever its name.
func (r *Reader) TakeTimeFrom(column int, opts Options) {
	if r.IsTime(column) {
		return
	}
	kind := textTime
	if p := r.profiles[column]; p.mostly(p.unix) {
		kind = unixTime
	} else if p.mostly(p.serials) {
		kind = serialTime
	}
	c, _ := r.clockAt(column, kind)
	r.setClock(c, opts)
}

// Time returns a row's time, or the zero time if it has none that a table would have. Since
// rows may come in any order, it refuses one in an hour that came twice.
func (r *Reader) Time(row Row) (time.Time, error) {
	s, ok := stamp{}, false
	if r.clock != nil {
		s, ok = r.clock.stamp(row)
	}
	if !ok {
		return time.Time{}, nil
	}
	if !s.hasClock && !r.hasTimesOfDay() {
		return time.Time{}, atLine(row.Line, fmt.Errorf("the date %.40q has no time of day", r.clock.text(row)))
	}
	r.clock.narrow(s)
	m, err := r.clock.moment(row, s)
	if err == nil && !m.later.IsZero() {
		err = askZone(row.Line, fmt.Sprintf("the clocks of %s showed %q twice", r.clock.zone.name, r.clock.text(row)))
	}
	return m.time, err
}
