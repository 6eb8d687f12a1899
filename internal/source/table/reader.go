package table

import (
	"cmp"
	"fmt"
	"slices"
)

// A Reader reads the rows of a table once, knowing only what its first lines show.
type Reader struct {
	// Warn, if not nil, is told of what may be a mistake.
	Warn func(string)

	grid     grid
	layout   *layout
	facts    facts
	profiles []profile // one for each column
	clock    *clock    // nil if the rows have no times
	cells    cellReader
	mixes    []mix
	// index is a column that only numbers the rows, or -1.
	index int
	// needsTimes refuses a row whose time is empty.
	needsTimes bool
}

func newReader(g grid, l *layout, around facts, opts Options) (*Reader, error) {
	width := len(l.header.Cells)
	if width == 0 {
		width = len(l.body[0].Cells)
	}
	if width > MaxColumns {
		return nil, atLine(l.header.Line, errManyColumns)
	}
	if l.header.Line > MaxPreamble+1 {
		return nil, atLine(l.header.Line, fmt.Errorf("the header has more than the limit of %d lines above it", MaxPreamble))
	}
	if len(l.below) > maxBelow {
		return nil, atLine(l.header.Line, fmt.Errorf("the header is more than the limit of %d lines above its rows", maxBelow))
	}
	r := &Reader{grid: g, layout: l, facts: append(factsOf(l.preamble), around...), index: -1, profiles: make([]profile, width), mixes: make([]mix, width)}
	if l.timed {
		// Footers and repeats of the header say nothing of the columns.
		l.body = slices.DeleteFunc(slices.Clone(l.body), func(row Row) bool { return !l.shape.fits(row) })
	}
	for _, row := range l.body {
		for i := range r.profiles {
			r.profiles[i].add(row.cell(i))
		}
	}
	r.cells.decimal, _ = parseMark(opts.Decimal)
	r.cells.told, r.cells.european = r.cells.decimal != 0, l.comma == ';'
	r.setClock(r.findClock(), opts)
	return r, nil
}

// setClock gives a clock its zone and order. The options have been checked.
func (r *Reader) setClock(c *clock, opts Options) {
	if r.clock = c; c == nil {
		return
	}
	label := r.label(c.columns...)
	c.zone, _ = loadZone(cmp.Or(opts.Zone, r.facts.zone(label)))
	if c.orders, _ = parseOrder(opts.DateOrder); opts.DateOrder == "" {
		c.orders = r.facts.orders(label)
	}
	for _, row := range r.layout.body {
		if s, ok := c.stamp(row); ok {
			c.narrow(s)
		}
	}
}

// FindMark takes the decimal mark from the first number in some columns that leaves no doubt.
func (r *Reader) FindMark(columns []int) {
	for _, row := range r.layout.body {
		for _, i := range columns {
			if n, ok := parseNumber(row.cell(i)); ok && !n.doubtful() {
				r.cells.decimal = cmp.Or(r.cells.decimal, n.mark)
			}
		}
	}
}

// IsTime reports whether a column is one of those that give each row's time.
func (r *Reader) IsTime(column int) bool {
	return r.clock != nil && slices.Contains(r.clock.columns, column)
}

func (r *Reader) warn(warning string) {
	if r.Warn != nil && warning != "" {
		r.Warn(warning)
	}
}
