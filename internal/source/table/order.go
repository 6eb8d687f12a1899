package table

import (
	"fmt"
	"iter"
	"math/bits"
	"strings"
	"time"
)

// orders is a set of the orders that year, month and day may have.
type orders uint8

const (
	ymd orders = 1 << iota
	dmy
	mdy
	anyOrder = ymd | dmy | mdy
)

var orderNames = []string{"ymd", "dmy", "mdy"}

func parseOrder(name string) (orders, error) {
	if name == "" {
		return anyOrder, nil
	}
	for i, known := range orderNames {
		if strings.EqualFold(name, known) {
			return 1 << i, nil
		}
	}
	return 0, fmt.Errorf("%.20q is not an order of dates; use ymd, dmy or mdy", name)
}

func (o orders) single() bool { return bits.OnesCount8(uint8(o)) == 1 }

func (o orders) names() (names []string) {
	for i, name := range orderNames {
		if o&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// day returns the start of a stamp's date, if the calendar has it in one order.
func (s *stamp) day(order orders) (unix int64, ok bool) {
	year, month, day := s.date[0], s.date[1], s.date[2]
	switch order {
	case dmy:
		year, day = day, year
	case mdy:
		month, day, year = year, month, day
	default:
	}
	switch {
	case year < 70:
		year += 2000
	case year < 100:
		year += 1900
	}
	if month < 1 || month > 12 || day < 1 || day > 31 {
		return 0, false
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t.Unix(), day <= 28 || t.Day() == day
}

// possible returns the orders in which a stamp is a date.
func (s *stamp) possible() (possible orders) {
	for order := ymd; order <= mdy; order <<= 1 {
		if s.orders&order == 0 {
			continue
		}
		if _, ok := s.day(order); ok {
			possible |= order
		}
	}
	return possible
}

// days yields the start of a stamp's date in each order that it may have.
func (s *stamp) days() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for order := ymd; order <= mdy; order <<= 1 {
			if day, ok := s.day(order); ok && s.orders&order != 0 && !yield(day) {
				return
			}
		}
	}
}

// dayIn returns the start of a stamp's date, if the orders that a file may have agree
// on it. A date that spells out its own order needs none.
func (s *stamp) dayIn(open orders, text string) (unix int64, err error) {
	if s.orders.single() {
		open = s.orders
	}
	found := false
	for order := ymd; order <= mdy; order <<= 1 {
		if s.orders&open&order == 0 {
			continue
		}
		day, ok := s.day(order)
		if ok && found && day != unix {
			return 0, &QuestionError{Flag: "date-order", Choices: (open & s.possible()).names(),
				Problem: fmt.Sprintf("the order of day, month and year in %q is not known", text)}
		} else if ok {
			unix, found = day, true
		}
	}
	if !found {
		return 0, &QuestionError{Flag: "date-order", Choices: s.possible().names(),
			Problem: fmt.Sprintf("%q is no date in the order %s, in which the file is read", text, strings.Join(open.names(), " or "))}
	}
	return unix, nil
}
