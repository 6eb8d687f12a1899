package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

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
	case looksLikeReading(row, first), isPlainReading(row), r.fillsColumns(row), hasGarbledTime(row, first):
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

var timeOfDay = regexp.MustCompile(`\d:\d\d`)

// hasGarbledTime reports whether a row has numbers, and a time with junk around it, as a power cut leaves.
func hasGarbledTime(row Row, column int) bool {
	return !isLabelled(row) && timeOfDay.MatchString(row.cell(column)) && !isSummary(row) && shape{column: column}.numbers(row) > 0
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
