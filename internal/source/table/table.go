// Package table reads the tables that data loggers and spreadsheets write.
//
// It finds the body of a table by its times, and then the header that fits the body.
// From the lines around them it takes the serial number, the zone and the units. What a
// file leaves in doubt is refused with a [QuestionError], never guessed.
//
// [Open] reads a whole file before it gives any reading. A [Reader] gives rows as they
// come, and so suits a pipe. Neither keeps more than the first lines in memory.
package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A Table is a file that has been read to its end, with nothing left in doubt.
type Table struct {
	Devices []Device // in the order of their first rows
	// Zone is the one that the times were read in. It is empty if each gives its own.
	Zone     string
	Warnings []string
	// LeftOut names the columns that are no fields: a row number, or the time over again.
	LeftOut []string

	file    io.ReaderAt
	size    int64
	opts    Options
	orders  orders
	devices map[string]*device
}

// A Device is a logger, or an entity of a hub, with readings in a table.
type Device struct {
	ID, Name    string
	Fields      []Field // those that have a value in some row
	Rows        uint64  // with a value
	First, Last time.Time
}

// A Field is a column of values. Its unit is empty if the file states none.
type Field struct{ Name, Unit string }

var errChanged = errors.New("the file has changed since it was opened")

// Open reads text in any saving, gzip or an .xlsx workbook, and refuses it or settles everything.
func Open(file io.ReaderAt, size int64, opts Options) (*Table, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	t := &Table{file: file, size: size, opts: opts, orders: anyOrder, devices: make(map[string]*device)}
	p, err := t.start()
	if err == nil && p.orderIsOpen() {
		t.orders = p.findOrder()
		p, err = t.start()
	}
	if err != nil {
		return nil, err
	}
	p.Warn = func(warning string) { t.Warnings = append(t.Warnings, warning) }
	if err := t.describe(p); err != nil {
		return nil, err
	}
	if err := t.survey(p); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Table) start() (*pass, error) {
	r, err := t.reader()
	if err != nil {
		return nil, err
	}
	p, err := newPass(r, t.opts)
	if err == nil {
		p.clock.orders &= t.orders
	}
	return p, err
}

func (t *Table) reader() (*Reader, error) {
	g, around, err := t.grid()
	if err != nil {
		return nil, err
	}
	l, err := findLayout(g, sampleLines)
	if err != nil {
		return nil, err
	}
	return newReader(g, l, around, t.opts)
}

func (t *Table) grid() (grid, facts, error) {
	if isWorkbook(t.file) {
		return chooseSheet(t.file, t.size, t.opts)
	}
	lines, err := NewLines(io.NewSectionReader(t.file, 0, t.size), t.opts.Encoding)
	if errors.Is(err, textfile.ErrNotText) {
		err = fmt.Errorf("%w: %w", ErrNoTable, err)
	}
	return &textGrid{lines: lines}, nil, err
}

// orderIsOpen reports whether the sample's dates leave a choice that later rows may settle.
func (p *pass) orderIsOpen() bool {
	return !p.clock.orders.single() && slices.ContainsFunc(p.layout.body, func(row Row) bool {
		s, ok := p.clock.stamp(row)
		return ok && !s.orders.single()
	})
}

// findOrder reads on until one order is left. The next pass meets any error again.
func (p *pass) findOrder() orders {
	for row, err := range p.rows() {
		if err != nil || p.clock.orders.single() {
			break
		}
		p.clock.narrow(row.stamp)
	}
	return p.clock.orders
}

// Messages reads the file again, in its order. A row gives one message for each device that
// has a value in it, or one with no reading. The readings of a device share their Units.
func (t *Table) Messages() iter.Seq2[relay.Message, error] {
	return func(yield func(relay.Message, error) bool) {
		p, err := t.start()
		if err == nil {
			err = p.each(func(e entry) error {
				message, err := t.message(e)
				if err == nil && !yield(message, nil) {
					return errStopped
				}
				return err
			})
		}
		if err != nil && !errors.Is(err, errStopped) {
			yield(relay.Message{}, err)
		}
	}
}

func (t *Table) message(e entry) (relay.Message, error) {
	message := relay.Message{Source: relay.Table, Line: e.row.Line}
	if e.columns == nil {
		return message, nil
	}
	d := t.devices[e.id]
	if d == nil {
		return message, atLine(e.row.Line, errChanged)
	}
	at, err := d.choose(e.moment, e.row.Line)
	message.Reading = &relay.Reading{ID: d.ID, Name: d.Name, Time: at, Values: slices.Clone(e.values), Units: d.units}
	if e.moment.local {
		message.Reading.Zone = t.Zone
	}
	return message, err
}
