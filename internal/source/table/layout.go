package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A layout is where the parts of a table lie in a sample of its rows.
type layout struct {
	comma    byte
	preamble []Row
	header   Row   // has no cells if the table has none
	below    []Row // between the header and the body, such as units
	body     []Row // the first rows
	timed    bool  // it was found by its times, which have this shape
	shape    shape
}

// start returns the line from which the body is read.
func (l *layout) start() int64 {
	if len(l.below) > 0 {
		return l.below[len(l.below)-1].last + 1
	}
	return l.header.last + 1
}

// A shape is what the rows of one table have in common: where their time is.
type shape struct {
	column int
	kind   timeKind
}

// shapeOf prefers a date to a number that may be a time.
func shapeOf(row Row) shape {
	if i := slices.IndexFunc(row.Cells, isDate); i >= 0 {
		return shape{i, textTime}
	}
	for _, kind := range []timeKind{unixTime, serialTime} {
		if i := slices.IndexFunc(row.Cells, func(cell string) bool { return numericKind(cell) == kind }); i >= 0 {
			return shape{i, kind}
		}
	}
	return shape{}
}

// fits reports whether a row has a time where the shape has.
func (s shape) fits(row Row) bool {
	cell := row.cell(s.column)
	return s.kind == textTime && isDate(cell) || numericKind(cell) == s.kind
}

// numbers counts a row's numbers, but for one that is its time.
func (s shape) numbers(row Row) (n int) {
	for i, cell := range row.Cells {
		if i != s.column && isNumber(cell) {
			n++
		}
	}
	return n
}

// A run is a series of rows of one shape.
type run struct {
	comma      byte
	rows       []Row // the whole sample
	shapes     []shape
	start, end int
	score      int
}

// bestRun returns the run with the most readings, and of equals the last.
func bestRun(rows []Row, comma byte) (best run) {
	shapes := make([]shape, len(rows))
	var current run
	for i, row := range rows {
		if shapes[i] = shapeOf(row); i == 0 || shapes[i] != shapes[i-1] {
			current = run{comma: comma, rows: rows, shapes: shapes, start: i}
		}
		if shapes[i].kind == noTime || len(row.Cells) < 2 {
			continue
		}
		// A label with a time, such as "Start:", counts for little.
		current.end, current.score = i+1, current.score+1
		if n := shapes[i].numbers(row); n > 0 {
			current.score += 20 + min(n, 10)
		}
		// Decimal commas cut a row too, but leave its true delimiter in the cells.
		if !strings.ContainsAny(strings.Join(row.Cells, ""), ";\t") {
			current.score++
		}
		if current.score >= best.score {
			best = current
		}
	}
	return best
}

// findLayout finds the body of a table by its times, and then the header that fits it.
func findLayout(g grid, lines int) (*layout, error) {
	var best run
	for _, comma := range []byte(g.delimiters()) {
		rows, err := g.sample(lines, comma)
		if err != nil {
			return nil, err
		}
		if r := bestRun(rows, comma); r.score > best.score {
			best = r
		}
	}
	if best.score == 0 {
		return nil, fmt.Errorf("%w: no row has a date, with up to %d lines above the header", ErrNoTable, MaxPreamble)
	}
	header, start := best.findHeader()
	l := &layout{comma: best.comma, body: best.rows[start:], timed: true, shape: best.shapes[best.start]}
	switch {
	case header >= 0:
		l.preamble, l.header, l.below = best.rows[:header], best.rows[header], best.rows[header+1:start]
	case start > 0 && best.shapes[best.start].kind == textTime:
		return nil, atLine(best.rows[start].Line, errors.New("no line above this row names its columns"))
	case start > 0:
		return nil, fmt.Errorf("%w: no row has a date", ErrNoTable)
	}
	return l, nil
}
