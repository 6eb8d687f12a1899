package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A column holds one field of one device, or of whichever its row names.
type column struct {
	Field
	at     int
	key    []byte // the name in JSON, with its colon
	owner  string // the serial that its heading gives
	suffix string // a unit that each cell repeats
	// paddedIsText is set if its numbers all have leading zeros, and so are identifiers.
	paddedIsText bool
}

// A plan says what each column of a logger's table is for.
type plan struct {
	columns []column
	// device is the column that names each row's device, or -1.
	device int
	// twins are the times of tables that stand beside the first.
	twins    []*clock
	id, name string // of the file's one device
	idErr    error  // why it has none
}

func (r *Reader) plan(opts Options) (*plan, error) {
	p := &plan{device: r.findDeviceColumn()}
	r.index = r.findIndex(p.device)
	skipped := append([]int{p.device, r.index}, r.clock.columns...)
	for i := range r.profiles {
		kind := r.timeKind(i)
		if slices.Contains(skipped, i) {
			continue
		}
		if kind == noTime {
			if held := r.profiles[i]; held.mostly(held.clocks) && len(r.clock.columns) > 1 && r.standsBeside(i) {
				p.twins = append(p.twins, &clock{kind: r.clock.kind, columns: []int{r.clock.columns[0], i}, atMidnight: r.clock.atMidnight})
			}
			continue
		}
		other, _ := r.clockAt(i, kind)
		if r.standsBeside(i) {
			p.twins = append(p.twins, other)
		} else if !r.restates(r.clock, other) {
			continue
		}
		skipped = append(skipped, other.columns...)
	}
	for i := range r.profiles {
		if !slices.Contains(skipped, i) && (r.layout.header.cell(i) != "" || r.layout.header.Cells == nil) {
			p.columns = append(p.columns, r.column(i))
		}
	}
	if len(p.columns) == 0 {
		return nil, fmt.Errorf("%w: it has no column of values", ErrNoTable)
	}
	p.nameApart()
	p.identify(r, opts)
	return p, nil
}

// standsBeside reports whether a column of times has readings on both sides, and so starts another table.
func (r *Reader) standsBeside(i int) bool {
	hasNumbers := func(p profile) bool { return p.numbers > p.unix+p.serials }
	first := r.clock.columns[0]
	name := r.label(i)
	isTwin := timeName.MatchString(name) || !timeName.MatchString(r.label(first))
	return isTwin && !eventName.MatchString(name) && !durationName.MatchString(name) && slices.ContainsFunc(r.profiles[min(i, first)+1:max(i, first)], hasNumbers) &&
		slices.ContainsFunc(r.profiles[max(i, first)+1:], hasNumbers)
}

// findIndex returns a column that numbers the rows. Its numbers change from one read-out
// to the next, so they would make the same reading seem another.
func (r *Reader) findIndex(device int) int {
	for i, p := range r.profiles {
		name := r.layout.header.cell(i)
		whole := !slices.ContainsFunc(r.layout.body, func(row Row) bool {
			n, ok := parseNumber(row.cell(i))
			return ok && strings.Trim(n.fraction, "0") != "" && !n.doubtful()
		})
		named := indexName.MatchString(name) && (i <= slices.Max(r.clock.columns)+1 || r.countsRows(i)) && (!strings.EqualFold(name, "no") || i == 0)
		if i != device && !r.IsTime(i) && whole && p.mostly(p.numbers) && (named || i == 0 && (name == "" || r.countsRows(i))) {
			return i
		}
	}
	return -1
}

// countsRows reports whether a column goes up or down by one in each row of the sample.
func (r *Reader) countsRows(i int) bool {
	var numbers []int
	for _, row := range r.layout.body {
		if n, err := strconv.Atoi(row.cell(i)); err == nil {
			numbers = append(numbers, n)
		} else if isNumber(row.cell(i)) {
			return false
		}
	}
	if len(numbers) == 0 {
		return false
	}
	if numbers[0] > numbers[len(numbers)-1] {
		slices.Reverse(numbers)
	}
	for at, n := range numbers {
		if n != numbers[0]+at {
			return false
		}
	}
	const enough = 5 // fewer may be readings that rise by chance
	return numbers[0] == 1 && len(numbers) >= 3 || len(numbers) >= enough
}

var propertyLabel = regexp.MustCompile(`(?i)^(property|parameter|measurement|quantity):?$`)

func (r *Reader) column(i int) column {
	c := column{at: i}
	c.Name = cmp.Or(strings.Join(strings.Fields(r.layout.header.cell(i)), " "), fmt.Sprintf("column %d", i+1))
	c.owner = firstGroup(serialInName, c.Name)
	for _, row := range r.layout.below {
		switch cell := row.cell(i); {
		case serialName.MatchString(row.cell(0)):
			c.owner = cell
		case serialFact.MatchString(cell):
			c.owner = firstGroup(serialFact, cell)
		case propertyLabel.MatchString(row.cell(0)) && isNumber(c.Name):
			c.Name = cmp.Or(cell, c.Name)
		case c.Unit == "" && isUnits(row):
			c.Unit, _ = asUnit(strings.Trim(cell, "-–—"))
		}
	}
	if n := len(r.layout.preamble); n > 0 && c.Unit == "" {
		c.Unit = firstGroup(unitProperty, r.layout.preamble[n-1].cell(i))
	}
	c.suffix = r.unitInCells(i)
	c.Unit = cmp.Or(c.Unit, c.suffix, firstGroup(unitBeforeSerial, c.Name), firstGroup(unitInName, c.Name), r.facts.unit(c.Name))

	const longestPadded = 4 // as in a bearing of 045
	p := r.profiles[i]
	c.paddedIsText = p.padded == p.numbers && slices.ContainsFunc(r.layout.body, func(row Row) bool {
		return len(row.cell(i)) > longestPadded && isNumber(row.cell(i)) || p.numbers < p.filled/2
	})
	return c
}

var numberWithUnit = regexp.MustCompile(`^[+\-−]?\d+(?:[.,]\d+)?\s*([°%℃℉].*)$|^[+\-−]?\d+(?:[.,]\d+\s*|\s+)(\pL\S*)$`)

// unitInCells returns the unit that follows each number of a column, as in "4.5 °C".
func (r *Reader) unitInCells(i int) (unit string) {
	if r.profiles[i].numbers > 0 {
		return ""
	}
	for _, row := range r.layout.body {
		found := firstGroup(numberWithUnit, row.cell(i))
		if found != "" && (unit != "" && found != unit || !bareUnit.MatchString(found)) {
			return ""
		}
		unit = cmp.Or(unit, found)
	}
	return unit
}

// nameApart numbers the repeats of a name.
func (p *plan) nameApart() {
	taken := make(map[string]bool)
	for i := range p.columns {
		c := &p.columns[i]
		for n, name := 2, c.Name; taken[c.Name]; n++ {
			c.Name = fmt.Sprintf("%s (%d)", name, n)
		}
		taken[c.Name] = true
		c.key, _ = appendText(nil, c.Name) // the header has been checked
		c.key = append(c.key, ':')
	}
}

// checkTwins refuses a row in which a table beside the first has another time.
func (p *plan) checkTwins(row stampedRow) error {
	for _, twin := range p.twins {
		if s, _ := twin.stamp(row.Row); twin.text(row.Row) != "" && s != row.stamp {
			return atLine(row.Line, errors.New("the row has a second time, with readings of its own; save each table as a file of its own"))
		}
	}
	return nil
}
