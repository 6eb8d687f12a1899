package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A timeKind is how a column spells its times.
type timeKind int

const (
	noTime     timeKind = iota
	textTime            // a date
	unixTime            // seconds since 1970, or thousandths, millionths or billionths of them
	serialTime          // a spreadsheet's days since 1899
)

// numericKind returns the kind of time that a number may be, from about 1990 to 2100.
func numericKind(cell string) timeKind {
	n, ok := parseNumber(cell)
	switch digits := len(n.whole); {
	case !ok || n.negative || n.exponent != "":
	case digits == 5 && n.whole >= "32874" && n.whole < "73051":
		return serialTime
	case digits == 9 && n.whole >= "63", digits >= 10 && digits <= 19 && digits%3 == 1 && n.whole >= "1" && n.whole < "41":
		return unixTime
	}
	return noTime
}

// A clock reads the time of a row.
type clock struct {
	kind    timeKind
	columns []int // the date, then any that go on from it
	// atMidnight says that the dates are written with 00:00, though another column has the time.
	atMidnight bool
	orders     orders
	zone       *zone
	// zoneName is the abbreviation that the times have had, under a fixed offset.
	zoneName string
}

// A moment is a row's time. Where clocks went back it may be either of two.
type moment struct {
	time  time.Time
	later time.Time // zero if there is only one
	local bool      // it was read in the clock's zone
}

func (c *clock) text(row Row) string {
	text := row.cell(c.columns[0])
	if len(c.columns) == 1 || text == "" {
		return text
	}
	for _, i := range c.columns[1:] {
		text += " " + row.cell(i)
	}
	return text
}

func (c *clock) stamp(row Row) (stamp, bool) {
	text := c.text(row)
	if c.kind == textTime && !c.atMidnight {
		s, ok := parseStamp(text)
		return s, ok && s.orders != 0 && (len(c.columns) == 1 || s.hasClock)
	}
	first := row.cell(c.columns[0])
	s, ok := c.kind.parse(first)
	if !ok || len(c.columns) == 1 {
		return s, ok
	}
	whole, ok := parseStamp(text[len(first):])
	ok = ok && whole.orders == 0 && s.clock == 0
	whole.date, whole.orders = s.date, s.orders
	return whole, ok
}

func (k timeKind) parse(cell string) (stamp, bool) {
	if k == textTime {
		s, ok := parseStamp(cell)
		return s, ok && s.orders != 0
	}
	if numericKind(cell) != k {
		return stamp{}, false
	}
	n, _ := parseNumber(cell)
	if k == unixTime {
		s := stampAt(unixInstant(n))
		s.hasOffset = true
		return s, true
	}
	const daysTo1970 = 25569
	days, _ := strconv.ParseFloat(n.whole+"."+n.fraction, 64)
	return stampAt(time.Unix(int64(math.Round((days-daysTo1970)*86400)), 0)), true
}

func unixInstant(n number) time.Time {
	digits, split := n.whole+n.fraction+"000000000", min(len(n.whole), 10)
	seconds, _ := strconv.ParseInt(digits[:split], 10, 64)
	nanos, _ := strconv.ParseInt(digits[split:split+9], 10, 64)
	return time.Unix(seconds, nanos)
}

func stampAt(t time.Time) stamp {
	year, month, day := t.UTC().Date()
	return stamp{date: [3]int{year, int(month), day}, orders: ymd, hasClock: true, clock: t.Sub(t.Truncate(24 * time.Hour))}
}

// narrow rules out the orders in which a stamp is no date, unless that leaves none.
func (c *clock) narrow(s stamp) {
	if left := c.orders & s.possible(); left != 0 && !s.orders.single() {
		c.orders = left
	}
}

func (c *clock) moment(row Row, s stamp) (m moment, err error) {
	wall, err := s.dayIn(c.orders, row.cell(c.columns[0]))
	if err != nil {
		return m, atLine(row.Line, err)
	}
	wall += int64(s.clock / time.Second)
	at := func(unix int64) time.Time { return time.Unix(unix, int64(s.clock%time.Second)).UTC() }
	if s.hasOffset {
		return moment{time: at(wall - int64(s.offset))}, nil
	}
	if c.zone == nil {
		return m, askZone(row.Line, fmt.Sprintf("the time %q has no zone, and the file states none that can be used", c.text(row)))
	}
	found, count := c.zone.instants(wall)
	instants := found[:count]
	if count == 0 {
		return m, askZone(row.Line, fmt.Sprintf("the clocks of %s skipped %q, so the logger may keep one offset all year", c.zone.name, c.text(row)))
	}
	if s.zoneName != "" {
		instants = slices.DeleteFunc(slices.Clone(instants), func(unix int64) bool { return !c.goesBy(s.zoneName, unix) })
	}
	switch len(instants) {
	case 0:
		return m, askZone(row.Line, fmt.Sprintf("the time %q is not in the zone %s", c.text(row), c.zone.name))
	case 2:
		m.later = at(instants[1])
	}
	m.time, m.local = at(instants[0]), true
	return m, nil
}

// goesBy reports whether the zone has an abbreviation at an instant. An offset has any one.
func (c *clock) goesBy(name string, unix int64) bool {
	if c.zone.location != time.UTC && c.zone.fixed {
		if c.zoneName == "" {
			c.zoneName = strings.Clone(name)
		}
		return name == c.zoneName
	}
	own, _ := time.Unix(unix, 0).In(c.zone.location).Zone()
	return own == name
}

func askZone(line int64, problem string) error {
	return &QuestionError{Flag: "zone", Line: line, Problem: problem}
}
