package console

import (
	"net/http"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

const monthLayout = "2006-01"

type calendarPage struct {
	scrolls.Tally
	Closed, Independent int
	Concerns            []concern

	Month          time.Time
	Earlier, Later *time.Time // the nearest months with a day in the ledger
	Weeks          [][]cell
	Legend         []badge
}

// A cell is a place in a month's grid.
type cell struct {
	scrolls.Day
	Number   int // in the month, or zero outside it
	Today    bool
	Standing *badge // nil if the ledger has nothing of the day
}

func (c *console) calendar(v *visit) error {
	days, err := c.site.Days()
	if err != nil {
		return err
	}
	closed, err := c.site.ClosedDays()
	if err != nil {
		return err
	}
	today := c.site.Today()
	p := calendarPage{Closed: len(closed), Month: monthOf(today), Legend: legend}
	if text := v.r.URL.Query().Get("month"); text != "" {
		if p.Month, err = time.Parse(monthLayout, text); err != nil {
			return refuse(http.StatusBadRequest, "That is not a month", "A month is written as its year and its number.", "Write it like 2026-03.")
		}
	} else if len(days) > 0 {
		p.Month = monthOf(min(today, days[len(days)-1].Date))
	}
	if p.Tally, err = c.site.Tally(); err != nil {
		return err
	}
	if p.Concerns, err = c.concerns(v, closed); err != nil {
		return err
	}
	p.layOut(days, closed, today)
	return render(c, v, http.StatusOK, "calendar", "Days", p)
}

func monthOf(date scrolls.Date) time.Time {
	t := date.Start().UTC()
	return t.AddDate(0, 0, 1-t.Day())
}

func (p *calendarPage) layOut(days []scrolls.Day, closed []projections.DaySummary, today scrolls.Date) {
	first, end := vtl.TimeOf(p.Month).Date(), vtl.TimeOf(p.Month.AddDate(0, 1, 0)).Date()
	lead := (int(p.Month.Weekday()) + 6) % 7 // weeks start on Monday
	cells := make([]cell, (lead+int(end-first)+6)/7*7)
	at := func(date scrolls.Date) *cell { return &cells[lead+int(date-first)] }
	for date := first; date < end; date++ {
		*at(date) = cell{Day: scrolls.Day{Date: date}, Number: int(date-first) + 1, Today: date == today}
	}
	for _, day := range days {
		switch {
		case day.Date < first:
			p.Earlier = new(monthOf(day.Date))
		case day.Date < end:
			at(day.Date).Day = day
			if !day.Past {
				at(day.Date).Standing = &stillOpen
			}
		case p.Later == nil:
			p.Later = new(monthOf(day.Date))
		}
	}
	for _, day := range closed {
		s := badgeOf(day.Anchors)
		if s == independent {
			p.Independent++
		}
		if first <= day.Date && day.Date < end {
			at(day.Date).Standing = &s
		}
	}
	p.Weeks = slices.Collect(slices.Chunk(cells, 7))
}
