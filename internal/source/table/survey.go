package table

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// A device is what the first pass learns of one.
type device struct {
	Device
	sequence
	columns []column
	units   map[string]string
	used    []bool // by place in columns
	// held has a hash of each field's cell among the rows with the time heldAt, or 0.
	held   []uint64
	heldAt time.Time
}

var seed = maphash.MakeSeed()

// survey reads the file to its end, and refuses it or settles its devices.
func (t *Table) survey(p *pass) error {
	var all []*device
	var rows uint64
	var line int64
	err := p.each(func(e entry) (err error) {
		if e.row.Line != line {
			rows, line = rows+1, e.row.Line
		}
		if e.columns == nil {
			return nil
		}
		d := t.devices[e.id]
		if d == nil {
			if len(all) == MaxDevices {
				return atLine(line, fmt.Errorf("the file has more than the limit of %d devices", MaxDevices))
			}
			d = newDevice(e, p)
			t.devices[e.id], all = d, append(all, d)
		}
		if e.moment.local {
			t.Zone = p.clock.zone.name
		}
		return d.add(e, t.opts.AnyOrder)
	})
	if err != nil {
		return err
	}
	if len(all) == 0 {
		return fmt.Errorf("%w: no row has a value", ErrNoTable)
	}
	for _, d := range all {
		if err := d.finish(t.opts.AnyOrder); err != nil {
			return err
		}
		t.Devices = append(t.Devices, d.Device)
	}
	if stated, found := p.facts.count(); found && stated != rows {
		p.warn(fmt.Sprintf("the file says that it has %d rows of readings, but it has %d", stated, rows))
	}
	if t.opts.Zone != "" && t.Zone == "" {
		p.warn("each time gives its own offset, so the zone that was named is not used")
	}
	return nil
}

func newDevice(e entry, p *pass) *device {
	d := &device{columns: e.columns, used: make([]bool, len(e.columns)), held: make([]uint64, len(e.columns))}
	if d.ID, d.Name = e.id, e.id; p.device < 0 {
		d.Name = cmp.Or(p.name, e.id)
	}
	d.units = p.units[e.columns[0].owner]
	return d
}

func (d *device) add(e entry, anyOrder bool) error {
	at := e.moment.time
	// Only a row that is large or new can be past the limits of a reading.
	if d.Rows == 0 || len(e.values) > 64<<10 || at.Year() < 1 || at.Year() > 9999 {
		if err := relay.Check(relay.Table, &relay.Reading{ID: d.ID, Name: d.Name, Time: at, Values: e.values, Units: d.units}); err != nil {
			return atLine(e.row.Line, err)
		}
	}
	d.Rows++
	repeats, differs := d.hold(e)
	if e.moment.later.IsZero() {
		d.cover(at)
		if differs && !anyOrder {
			return &QuestionError{Flag: "any-order", Line: e.row.Line, Problem: "the row has the time of the one before, but other values, " +
				"as it does if a spreadsheet dropped the seconds, the clocks went back, or the rows are of several loggers"}
		}
	}
	if err := d.sequence.add(e.moment, e.row.Line, repeats); err != nil || anyOrder {
		return err
	}
	return d.turn
}

// hold notes a row's fields, and compares them with those of the rows just before that have its time.
func (d *device) hold(e entry) (repeats, differs bool) {
	if !e.moment.time.Equal(d.heldAt) {
		clear(d.held)
		d.heldAt = e.moment.time
	}
	for i := range d.columns {
		cell := e.row.cell(d.columns[i].at)
		if isNoReading(cell) {
			continue
		}
		hash := maphash.String(seed, cell) | 1
		repeats, differs = repeats || d.held[i] != 0, differs || d.held[i] != 0 && d.held[i] != hash
		d.held[i], d.used[i] = hash, true
	}
	return repeats, differs
}

func (d *device) cover(at time.Time) {
	if d.First.IsZero() || at.Before(d.First) {
		d.First = at
	}
	if at.After(d.Last) {
		d.Last = at
	}
}

func (d *device) finish(anyOrder bool) error {
	if err := d.settle(); err != nil {
		return err
	}
	if d.turn != nil && !anyOrder {
		return d.turn
	}
	for _, f := range d.folds {
		first, _ := d.choose(moment{time: f.first, later: f.first.Add(f.shift)}, f.line)
		last, _ := d.choose(moment{time: f.last, later: f.last.Add(f.shift)}, 1<<63-2)
		d.cover(first)
		d.cover(last)
	}
	for i, c := range d.columns {
		if d.used[i] {
			d.Fields = append(d.Fields, c.Field)
		}
	}
	d.Fields, d.held, d.used = slices.Clip(d.Fields), nil, nil
	return nil
}

var dressedNumber = regexp.MustCompile(`^[^\pL\pN]{0,3}\pN+[.,．]\pN+\PN{0,10}$`)

// describe notes what is unusual about the columns.
func (t *Table) describe(p *pass) error {
	for i, name := range p.layout.header.Cells {
		if name != "" && i != p.device && !p.IsTime(i) && !slices.ContainsFunc(p.columns, func(c column) bool { return c.at == i }) {
			t.LeftOut = append(t.LeftOut, name)
		}
	}
	for _, c := range p.columns {
		at := slices.IndexFunc(p.layout.body, func(row Row) bool { return dressedNumber.MatchString(row.cell(c.at)) })
		if at >= 0 && c.suffix == "" && p.profiles[c.at].numbers == 0 {
			row := p.layout.body[at]
			p.warn(fmt.Sprintf("line %d: column %.40q has no plain number, so %.40q and the like are kept as text", row.Line, c.Name, row.cell(c.at)))
		}
	}
	if p.layout.header.Cells == nil {
		p.warn("no line names the columns, so they are named by their places")
	}
	if p.hasTimesOfDay() {
		return nil
	}
	for _, c := range p.columns {
		if timeOfDayName.MatchString(c.Name) {
			return atLine(p.layout.body[0].Line, fmt.Errorf("%.40q in the column %.40q is not a time of day, such as 14:30", p.layout.body[0].cell(c.at), c.Name))
		}
	}
	p.warn("the dates have no time of day, so each is read as the midnight that starts it")
	return nil
}
