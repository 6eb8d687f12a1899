package table

import (
	"slices"
	"strings"
)

// A profile counts what one column of the sample holds.
type profile struct {
	filled, numbers, padded int
	dates, clocks, offsets  int // a cell may count as all three
	unix, serials           int
	halves, zones           int // cells such as "PM", and "+01:00"
}

func (p profile) mostly(count int) bool { return 2*count > p.filled }

func (p *profile) add(cell string) {
	if isNoReading(cell) {
		return
	}
	count := func(n *int, is bool) {
		if is {
			*n++
		}
	}
	n, plain := parseNumber(cell)
	s, isStamp := parseStamp(cell)
	_, isHalf := halvesOfDay[strings.ToLower(cell)]
	p.filled++
	count(&p.numbers, isNumber(cell))
	count(&p.padded, plain && n.padded())
	count(&p.dates, isStamp && s.orders != 0)
	count(&p.clocks, isStamp && s.hasClock)
	count(&p.offsets, isStamp && s.hasOffset)
	count(&p.unix, numericKind(cell) == unixTime)
	count(&p.serials, numericKind(cell) == serialTime)
	count(&p.halves, isHalf)
	count(&p.zones, cell == "UTC" || cell == "Z" || !plain && offsetText.MatchString(cell))
}

// timeKind returns the kind of time in a column. A number is one only under a name that says so.
func (r *Reader) timeKind(i int) timeKind {
	name := r.label(i)
	switch p := r.profiles[i]; {
	case p.mostly(p.dates):
		return textTime
	case !timeName.MatchString(name) || durationName.MatchString(name):
	case p.mostly(p.unix):
		return unixTime
	case p.mostly(p.serials):
		return serialTime
	}
	return noTime
}

// clockAt returns a clock that starts at a column, and how well it tells the time.
func (r *Reader) clockAt(i int, kind timeKind) (c *clock, rank int) {
	const hasZone, hasClock, isFull, isNamed = 2, 4, 8, 16
	c = &clock{kind: kind, columns: []int{i}}
	p := r.profiles[i]
	if j := r.timeOfDayColumn(i); j >= 0 && kind != unixTime && r.isAllMidnight(i, kind) {
		c.atMidnight = p.clocks > 0
		c.columns, p = append(c.columns, j), r.profiles[j]
	}
	for j := slices.Max(c.columns) + 1; j < len(r.profiles) && kind == textTime && p.clocks > 0; j++ {
		next := r.profiles[j]
		if !next.mostly(next.halves+next.zones) || p.offsets > 0 {
			break
		}
		c.columns, p.offsets = append(c.columns, j), next.zones
	}
	if kind == unixTime || p.offsets > 0 || statedZone(r.label(i)) != "" {
		rank += hasZone
	}
	if kind != textTime || p.clocks > 0 {
		rank += hasClock
	}
	if 2*r.profiles[i].filled > len(r.layout.body) {
		rank += isFull
	}
	if timeName.MatchString(r.label(i)) && r.varies(c) {
		rank += isNamed
	}
	if kind == textTime {
		rank++
	}
	return c, rank
}

func (r *Reader) isAllMidnight(i int, kind timeKind) bool {
	return !slices.ContainsFunc(r.layout.body, func(row Row) bool {
		s, ok := kind.parse(row.cell(i))
		return ok && (s.clock != 0 || s.hasOffset)
	})
}

// varies tells the times of readings from one that each row repeats, such as that of the export.
func (r *Reader) varies(c *clock) bool {
	body := r.layout.body
	return slices.ContainsFunc(body, func(row Row) bool { return c.text(row) != c.text(body[0]) })
}

// timeOfDayColumn returns the nearest column to a date's that has only times of day, or -1.
func (r *Reader) timeOfDayColumn(date int) int {
	for _, j := range []int{date + 1, date - 1, date + 2, date - 2} {
		if j < 0 || j >= len(r.profiles) || durationName.MatchString(r.label(j)) {
			continue
		}
		if p := r.profiles[j]; p.mostly(p.clocks) && p.dates == 0 {
			return j
		}
	}
	return -1
}

// findClock returns the columns that best tell each row's time, or nil. Of several it takes
// the first, unless a later one is the same time with its zone.
func (r *Reader) findClock() (best *clock) {
	bestRank := -1
	for i := range r.profiles {
		kind := r.timeKind(i)
		if kind == noTime {
			continue
		}
		c, rank := r.clockAt(i, kind)
		if rank > bestRank && (rank/4 > bestRank/4 || best == nil || r.restates(c, best)) {
			best, bestRank = c, rank
		}
	}
	return best
}

// restates reports whether two clocks differ only as zones do, in each row of the sample.
func (r *Reader) restates(a, b *clock) bool {
	return !slices.ContainsFunc(r.layout.body, func(row Row) bool {
		first, okA := a.stamp(row)
		second, okB := b.stamp(row)
		return okA && okB && !zonesApart(first, second)
	})
}

func zonesApart(a, b stamp) bool {
	const quarter, widest = 15 * 60, 14 * 3600
	for first := range a.days() {
		for second := range b.days() {
			apart := first - second + int64((a.clock - b.clock).Seconds())
			if apart = max(apart, -apart) + 1; apart <= widest+2 && apart%quarter <= 2 {
				return true
			}
		}
	}
	return false
}

// hasTimesOfDay reports whether any row of the sample has more than a date. A spreadsheet
// may then have dropped the 00:00 from others.
func (r *Reader) hasTimesOfDay() bool {
	return slices.ContainsFunc(r.layout.body, func(row Row) bool {
		s, _ := r.clock.stamp(row)
		return s.hasClock && (r.clock.kind != serialTime || s.clock != 0)
	})
}

// label returns the names of columns, with what the rows below the header add to them.
func (r *Reader) label(columns ...int) string {
	var parts []string
	for _, i := range columns {
		parts = append(parts, r.layout.header.cell(i))
		for _, row := range r.layout.below {
			parts = append(parts, row.cell(i))
		}
	}
	return Trim(strings.Join(parts, " "))
}
