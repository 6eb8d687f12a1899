package table

import (
	"errors"
	"slices"
	"strings"
)

// ErrNoHeader means that no line names the columns.
var ErrNoHeader = errors.New("no line names the columns")

// Hints say how to find the header of a table that need not have times.
type Hints struct {
	// IsHeader knows a header by its names.
	IsHeader func(cells []string) bool
	// Only refuses any other header.
	Only bool
	// Live waits for as few lines as it can, since the next may be long in coming.
	Live bool
}

// knownHeader returns the layout below the first row that the hints know, or nil.
func (h Hints) knownHeader(g grid, lines int) (best *layout, err error) {
	for _, comma := range []byte(g.delimiters()) {
		rows, err := g.sample(lines, comma)
		if err != nil {
			return nil, err
		}
		at := slices.IndexFunc(rows, func(row Row) bool { return h.IsHeader(row.Cells) && (h.Only || row.filled() != 2 || isNames(row)) })
		if at >= 0 && (best == nil || rows[at].Line < best.header.Line) {
			best = plainLayout(rows, at, comma)
		}
	}
	return best, nil
}

// enoughLines returns how many lines show the layout.
func (h Hints) enoughLines(g grid) (int, error) {
	const patience = 21
	for lines := 1; h.Live && lines < sampleLines; lines++ {
		if lines > patience {
			lines += patience - 1
		}
		known, err := h.knownHeader(g, lines)
		if err != nil || known != nil && hasBegun(known.body) || lines >= patience && isSteady(g, lines, lines > 3*patience) {
			return lines, err
		}
	}
	return sampleLines, nil
}

// hasBegun reports whether the rows below a header are more than its units.
func hasBegun(rows []Row) bool {
	return len(rows) > 2 || slices.ContainsFunc(rows, func(row Row) bool { return slices.ContainsFunc(row.Cells, isNumber) })
}

// isSteady reports whether the last rows of a sample are alike, as those of a body are.
func isSteady(g grid, lines int, mayBeText bool) bool {
	const enough = 8
	for _, comma := range []byte(g.delimiters()) {
		rows, _ := g.sample(lines, comma) // has been read before
		if len(rows) < enough {
			continue
		}
		last := rows[len(rows)-1]
		if !slices.ContainsFunc(rows[len(rows)-enough:], func(row Row) bool {
			isData := slices.ContainsFunc(row.Cells, isNumber) || mayBeText && row.filled() > 1
			return !isData || isLabelled(row) || len(row.Cells) != len(last.Cells)
		}) {
			return true
		}
	}
	return false
}

// isNames tells names from values, and from a title that fills one cell.
func isNames(row Row) bool {
	return row.filled() >= min(len(row.Cells), 2) && !slices.ContainsFunc(row.Cells, func(cell string) bool { return isNumber(cell) || isDate(cell) })
}

func plainLayout(rows []Row, header int, comma byte) *layout {
	l := &layout{comma: comma, preamble: rows[:header], header: rows[header], body: rows[header+1:]}
	if len(l.body) > 1 && isUnitsOf(l.body[0], l.body[1]) {
		l.below, l.body = l.body[:1], l.body[1:]
	}
	return l
}

// isUnitsOf reports whether a row has only known units, each above a number.
func isUnitsOf(row, next Row) bool {
	for i, cell := range row.Cells {
		if _, known := asUnit(cell); cell != "" && cell != "-" && (!known || !isNumber(next.cell(i))) {
			return false
		}
	}
	return !isRule(row)
}

// anyHeader finds a header by its shape: the first row of names that is as wide as the next,
// unless a later table, after a gap, has more rows. Otherwise the table may have one column.
func anyHeader(g grid, lines int) (best *layout, err error) {
	most := 0
	for _, comma := range []byte(g.delimiters()) {
		rows, err := g.sample(lines, comma)
		if err != nil {
			return nil, err
		}
		starts := tableStarts(rows)
		for n, at := range starts {
			size := append(starts, len(rows))[n+1] - at
			if size > most && (best == nil || best.comma == comma || rows[at].Line != best.header.Line) {
				best, most = plainLayout(rows, at, comma), size
			}
		}
	}
	if best != nil {
		return best, nil
	}
	rows, err := g.sample(lines, '\t')
	if err != nil || len(rows) == 0 || len(rows[0].Cells) > 1 || !isNames(rows[0]) || strings.ContainsAny(rows[0].Cells[0], Delimiters) {
		return nil, errors.Join(err, ErrNoHeader)
	}
	return plainLayout(rows, 0, '\t'), nil
}

func tableStarts(rows []Row) (starts []int) {
	for i := 0; i+1 < len(rows); i++ {
		row, next := rows[i], rows[i+1]
		if len(row.Cells) < 2 || len(row.Cells) != len(next.Cells) || !isNames(row) {
			continue
		}
		afterGap := i > 0 && row.Line > rows[i-1].last+1 && next.Line == row.last+1
		if len(starts) == 0 || afterGap && !isNames(next) && !row.equal(rows[starts[0]]) {
			starts = append(starts, i)
		}
	}
	return starts
}
