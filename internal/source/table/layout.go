package table

import (
	"errors"
	"fmt"
	"regexp"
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
	timed    bool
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
	l := &layout{comma: best.comma, body: best.rows[start:], timed: true}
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

// findHeader returns the places of the header, or -1, and of the body's first row. The
// body may start above the run, if a damaged row or a repeat of the header breaks it.
func (r run) findHeader() (header, start int) {
	s := r.shapes[r.start]
	var columns []int // those that need a name
	for _, row := range r.rows[r.start:r.end] {
		for i, cell := range row.Cells {
			if i != s.column && cell != "" && !slices.Contains(columns, i) {
				columns = append(columns, i)
			}
		}
	}
	fits := func(row Row) bool {
		named := 0
		for _, i := range columns {
			if row.cell(i) != "" {
				named++
			}
		}
		return named > 0 && 2*named >= len(columns) || row.filled() > 1 && timeName.MatchString(row.cell(s.column))
	}
	header, start = -1, r.start
	for i := r.start - 1; i >= 0; i-- {
		row := r.rows[i]
		switch {
		case header < 0 && (r.shapes[i] == s && !isLabelled(row) || looksLikeReading(row, s.column) || lacksOnlyTime(row, s.column)):
			start = i
		case header < 0 && (!fits(row) || isRule(row)):
		case header < 0 || fits(row) && r.shapes[i] != s && isBelowHeader(r.rows[header], row, s.column):
			header = i
		default:
			return r.firstCopy(r.skipUnnamed(header, start, s.column), start)
		}
	}
	return r.firstCopy(r.skipUnnamed(header, start, s.column), start)
}

// skipUnnamed returns the header to take, where the search has passed a row that leaves
// the time unnamed and has met only a line such as "Site,North".
func (r run) skipUnnamed(header, start, column int) int {
	if header < 0 || header+1 == start || timeName.MatchString(r.rows[header].cell(column)) {
		return header
	}
	if next := r.rows[header+1]; next.cell(column) == "" && !isUnits(next) && len(next.used()) >= len(r.rows[header].used()) && next.cell(0) == "" {
		return header + 1
	}
	return header
}

// firstCopy moves up to an earlier copy of the header, as joined files have.
func (r run) firstCopy(header, start int) (int, int) {
	if header < 0 {
		return header, start
	}
	first := slices.IndexFunc(r.rows, r.rows[header].equal)
	if !slices.Contains(r.shapes[first:header], r.shapes[r.start]) {
		return header, start
	}
	return first, first + slices.Index(r.shapes[first:header], r.shapes[r.start])
}

func isLabelled(row Row) bool { return strings.HasSuffix(row.cell(0), ":") }

// isRule reports whether a row only draws a line.
func isRule(row Row) bool { return strings.Trim(strings.Join(row.Cells, ""), "-=_:") == "" }

// looksLikeReading tells a row whose time is damaged or missing from a title or a total.
func looksLikeReading(row Row, timeColumn int) bool {
	first := row.cell(slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" }))
	when := row.cell(timeColumn)
	return shape{column: timeColumn}.numbers(row) > 0 &&
		(isNumber(first) || strings.HasPrefix(when, "##") || strings.ContainsAny(when, "0123456789") && (timeColumn == 0 || !isLabelled(row)) && !timeName.MatchString(when) && isDigit(when[0]))
}

// lacksOnlyTime reports whether a row has numbers, and for its time some text that names nothing.
func lacksOnlyTime(row Row, timeColumn int) bool {
	when := row.cell(timeColumn)
	return when != "" && !timeName.MatchString(when) && !serialName.MatchString(when) && !isLabelled(row) && shape{column: timeColumn}.numbers(row) > 0
}

// isPlainReading reports whether a row has a date, and otherwise only times and numbers.
func isPlainReading(row Row) bool {
	return slices.ContainsFunc(row.Cells, isDate) && slices.ContainsFunc(row.Cells[1:], isNumber) &&
		!slices.ContainsFunc(row.Cells, func(cell string) bool {
			_, isTime := parseStamp(cell)
			return !isNoReading(cell) && !isTime && !isNumber(cell)
		})
}

var timeFormat = regexp.MustCompile(`(?i)^[(\[]?(TS|yy+[^a-z]|dd?[^a-z]+m|mm?[^a-z]+d|hh?:mm)`)

// isBelowHeader reports whether a row only adds to the names in the row above it.
func isBelowHeader(row, above Row, timeColumn int) bool {
	name, nameAbove := row.cell(timeColumn), above.cell(timeColumn)
	switch {
	case name == "" || name == nameAbove || serialName.MatchString(name) || unitsLabel.MatchString(name):
		return true
	case isLabelled(above), timeName.MatchString(name) && !timeName.MatchString(nameAbove), len(above.used()) < len(row.used()):
		return false
	}
	return timeFormat.MatchString(name) || isUnits(row) && (!timeName.MatchString(name) || statedZone(name) != "")
}

var unitsLabel = regexp.MustCompile(`(?i)^(units?|einheit(en)?|unités?):?$`)

// isUnits reports whether a row is labelled as units, or half of its cells are known ones.
func isUnits(row Row) bool {
	known := 0
	for _, cell := range row.Cells {
		if _, ok := asUnit(cell); ok {
			known++
		}
	}
	first := row.cell(0)
	return first == "TS" || unitsLabel.MatchString(first) || known > 0 && 2*known >= row.filled()-1
}
