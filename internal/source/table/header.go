package table

import (
	"regexp"
	"slices"
	"strings"
)

// headerTest returns a test of whether a row names the run's time, or half of its other columns.
func (r run) headerTest() func(Row) bool {
	timeColumn := r.shapes[r.start].column
	filled := make(map[int]bool)
	for _, row := range r.rows[r.start:r.end] {
		for i, cell := range row.Cells {
			if i != timeColumn && cell != "" {
				filled[i] = true
			}
		}
	}
	return func(row Row) bool {
		named := 0
		for i, cell := range row.Cells {
			if cell != "" && filled[i] {
				named++
			}
		}
		return named > 0 && 2*named >= len(filled) || row.filled() > 1 && timeName.MatchString(row.cell(timeColumn))
	}
}

// findHeader returns the places of the header, or -1, and of the body's first row. The
// body may start above the run, if a damaged row or a repeat of the header breaks it.
func (r run) findHeader() (header, start int) {
	s := r.shapes[r.start]
	fits := r.headerTest()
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
	if (shape{column: timeColumn}).numbers(row) == 0 {
		return false
	}
	first := row.cell(slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" }))
	when := row.cell(timeColumn)
	// A spreadsheet fills a column that is too narrow with #.
	return isNumber(first) || strings.HasPrefix(when, "##") || when != "" && isDigit(when[0]) && !isLabelled(row)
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
