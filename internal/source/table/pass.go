package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A pass is one reading of a logger's table, from its first row to its last.
type pass struct {
	*Reader
	*plan
	opts Options
	// groups are the columns of each logger that the header names, or else all of them.
	groups [][]column
	units  map[string]map[string]string // by owner, then by field

	mixesOf   map[string][]mix // by the device that rows name
	named     string           // the device that a row last named
	several   bool             // the rows have named more than one
	unnamedAt int64            // the first row that named none

	json     []byte
	payloads vtl.PayloadEncoder
}

// An entry is what a row holds for one device.
type entry struct {
	row     Row
	id      string
	columns []column // nil if the row has no value at all
	moment  moment
	values  []byte // lasts until the next entry
}

func newPass(r *Reader, opts Options) (*pass, error) {
	if r.clock == nil {
		return nil, fmt.Errorf(`%w: no column has dates, or numbers under a name such as "time"`, ErrNoTable)
	}
	if err := checkText(slices.Concat(r.layout.preamble, []Row{r.layout.header}, r.layout.below)...); err != nil {
		return nil, err
	}
	r.needsTimes = true
	plan, err := r.plan(opts)
	if err != nil {
		return nil, err
	}
	p := &pass{Reader: r, plan: plan, opts: opts, mixesOf: make(map[string][]mix), units: make(map[string]map[string]string)}
	for _, c := range plan.columns {
		at := slices.IndexFunc(p.groups, func(group []column) bool { return group[0].owner == c.owner })
		if at < 0 {
			at, p.groups = len(p.groups), append(p.groups, nil)
		}
		p.groups[at] = append(p.groups[at], c)
		if c.Unit == "" {
			continue
		} else if p.units[c.owner] == nil {
			p.units[c.owner] = make(map[string]string)
		}
		p.units[c.owner][c.Name] = c.Unit
	}
	p.settleMark()
	return p, nil
}

// settleMark takes the decimal mark from what the sample shows, unless it was named.
func (p *pass) settleMark() {
	for _, c := range p.columns {
		// Degrees and percentages do not run to tens of thousands.
		isSmall := strings.ContainsAny(c.Unit, "°º℃℉%") || strings.HasPrefix(strings.ToLower(c.Unit), "deg")
		for _, row := range p.layout.body {
			cell := Trim(strings.TrimSuffix(row.cell(c.at), c.suffix))
			n, ok := parseNumber(cell)
			if ok && (!n.doubtful() || isSmall && len(n.whole) > 1) {
				p.cells.decimal = cmp.Or(p.cells.decimal, n.mark)
			} else if mark := markAfterGroups(cell); !ok && mark != 0 && !p.cells.told {
				p.cells.decimal, p.cells.told = mark, true
			}
		}
	}
	p.cells.takesEither = p.opts.Decimal != ""
	// Where dates have points, numbers often have them between thousands.
	date, _, _ := strings.Cut(p.clock.text(p.layout.body[0]), ":")
	p.cells.european = p.cells.european || p.layout.comma != ',' && strings.Count(date, ".") >= 2
}

var errStopped = errors.New("stopped")

// each calls visit for each entry, until that fails.
func (p *pass) each(visit func(entry) error) error {
	for row, err := range p.rows() {
		if err == nil {
			err = p.checkTwins(row)
		}
		if err == nil {
			err = p.visitRow(row, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *pass) visitRow(row stampedRow, visit func(entry) error) (err error) {
	e := entry{row: row.Row}
	for _, group := range p.groups {
		if e.values, err = p.encode(e.values[:0], row.Row, group); err != nil {
			return err
		} else if len(e.values) == 0 {
			continue
		}
		if e.columns == nil {
			if e.moment, err = p.clock.moment(row.Row, row.stamp); err != nil {
				return err
			}
		}
		if e.id, err = p.deviceOf(row.Row, group[0].owner); err != nil {
			return err
		}
		e.columns = group
		if err := visit(e); err != nil {
			return err
		}
	}
	if e.columns == nil {
		return visit(e)
	}
	return nil
}

// encode appends the values in some columns as a CBOR map, or nothing if they have none.
func (p *pass) encode(dst []byte, row Row, columns []column) (_ []byte, err error) {
	text := p.json[:0]
	for i := range columns {
		c := &columns[i]
		cell := row.cell(c.at)
		if isNoReading(cell) {
			continue
		}
		if bare, found := strings.CutSuffix(cell, c.suffix); c.suffix != "" && found && isNumber(Trim(bare)) {
			cell = Trim(bare)
		}
		text = append(append(text, ','), c.key...)
		start := len(text)
		if text, err = p.cells.appendValue(text, cell, c.paddedIsText); err != nil {
			return nil, InColumn(row.Line, c.Name, err)
		}
		if isTooLong(text[start:]) {
			text, _ = appendText(text[:start], cell)
		}
		p.noteType(row, c, cell, text[start:])
	}
	if len(text) == 0 {
		return dst, nil
	}
	text = append(text, '}')
	text[0], p.json = '{', text
	if dst, err = p.payloads.Append(slices.Grow(dst, len(p.json)), p.json); err != nil {
		return nil, atLine(row.Line, err)
	}
	return dst, nil
}

// noteType warns once of each column in which one device has both numbers and text.
func (p *pass) noteType(row Row, c *column, cell string, value []byte) {
	if p.Warn == nil || p.mixes[c.at].warned {
		return
	}
	m := &p.mixes[c.at]
	if p.device >= 0 {
		id := cmp.Or(row.cell(p.device), p.named)
		if p.mixesOf[id] == nil {
			p.mixesOf[strings.Clone(id)] = make([]mix, len(p.mixes))
		}
		m = &p.mixesOf[id][c.at]
	}
	p.warn(m.note(row.Line, c.Name, cell, value))
	p.mixes[c.at].warned = m.warned
}

// isTooLong reports whether a value is a whole number too long to be one, such as a SIM's.
func isTooLong(value []byte) bool {
	const mostDigits = 19
	return len(value) > mostDigits && !slices.ContainsFunc(value, func(c byte) bool { return !isDigit(c) })
}
