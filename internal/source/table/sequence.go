package table

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A sequence follows one device's times through the file.
type sequence struct {
	last      time.Time // of the last row that had only one possible time
	lastLine  int64
	direction int // 1 for oldest first, -1 for newest first
	turn      error
	// step is the interval that most rows have, if there is one. It is found by majority vote.
	step  time.Duration
	votes int

	open  *fold
	folds map[int64]*fold // by the day
}

// A fold is a device's rows in an hour that came twice. Its times are the earlier choices.
type fold struct {
	line          int64
	shift         time.Duration // from the earlier choice to the later
	before, after time.Time     // the rows around it, if any
	first, last   time.Time
	// ups and downs are the lines at which its time did not fall, and did not rise. Two tell enough.
	ups, downs []int64

	// split is the first line of the second pass through the hour, in the file's order.
	split     int64
	direction int
}

func dayOf(t time.Time) int64 { return t.Unix() / 86400 }

// add takes the time of a device's next row, and whether that repeats a field of a row with the same time.
func (s *sequence) add(m moment, line int64, repeats bool) error {
	if !m.later.IsZero() {
		return s.addToFold(m, line, repeats)
	}
	if s.open != nil {
		s.open.after, s.open = m.time, nil
	} else if s.lastLine != 0 {
		s.vote(m.time.Sub(s.last).Abs())
	}
	if s.lastLine != 0 {
		s.move(m.time.Compare(s.last), line)
	}
	s.last, s.lastLine = m.time, line
	return nil
}

func (s *sequence) vote(step time.Duration) {
	switch {
	case step == 0:
	case s.votes == 0:
		s.step, s.votes = step, 1
	case step == s.step:
		s.votes++
	default:
		s.votes--
	}
}

func (s *sequence) move(direction int, line int64) {
	s.direction = cmp.Or(s.direction, direction)
	if direction == -s.direction && direction != 0 && s.turn == nil {
		s.turn = &QuestionError{Flag: "any-order", Line: line, Problem: "the time turns back here, as it does if the logger's clock was set, " +
			"the zone or the order of day and month is another, or the rows are of several loggers"}
	}
}

func (s *sequence) addToFold(m moment, line int64, repeats bool) error {
	f := s.open
	if f == nil || m.time.Sub(f.first).Abs() > f.shift {
		if s.folds[dayOf(m.time)] != nil {
			return unsettled(line)
		}
		f = &fold{line: line, shift: m.later.Sub(m.time), before: s.last, first: m.time, last: m.time}
		if s.folds == nil {
			s.folds = make(map[int64]*fold)
		}
		s.open, s.folds[dayOf(m.time)] = f, f
		return nil
	}
	order := m.time.Compare(f.last)
	if len(f.ups) < 2 && (order > 0 || order == 0 && repeats) {
		f.ups = append(f.ups, line)
	}
	if len(f.downs) < 2 && (order < 0 || order == 0 && repeats) {
		f.downs = append(f.downs, line)
	}
	s.vote(m.time.Sub(f.last).Abs())
	f.last = m.time
	return nil
}

func unsettled(line int64) error {
	return askZone(line, "the clocks went back and this time came twice, but the order of rows does not show which is meant; the logger may keep one offset all year")
}

// settle decides which pass through its hour each row of a fold belongs to.
func (s *sequence) settle() error {
	for _, day := range slices.Sorted(maps.Keys(s.folds)) {
		f := s.folds[day]
		if !f.settle(s.step) {
			return unsettled(f.line)
		}
		s.move(f.direction, f.line)
	}
	return nil
}

func (f *fold) settle(step time.Duration) bool {
	var from, to int
	if !f.before.IsZero() {
		from = f.first.Compare(f.before)
	}
	if !f.after.IsZero() {
		to = f.after.Compare(f.last)
	}
	if f.direction = cmp.Or(from, to); f.direction == 0 || from == -to {
		return false
	}
	turns := f.downs
	if f.direction < 0 {
		turns = f.ups
	}
	if len(turns) > 0 {
		f.split = turns[0]
		return len(turns) == 1
	}
	// The hour shows only once, so the logger's interval must say which it was.
	fits := func(shift time.Duration) bool {
		return step > 0 && (f.first.Add(shift).Sub(f.before).Abs() == step || f.after.Sub(f.last.Add(shift)).Abs() == step)
	}
	if fits(0) == (f.direction > 0) {
		f.split = 1<<63 - 1
	}
	return fits(0) != fits(f.shift)
}

// choose returns the time of a row, once the sequence is settled.
func (s *sequence) choose(m moment, line int64) (time.Time, error) {
	if m.later.IsZero() {
		return m.time, nil
	}
	f := s.folds[dayOf(m.time)]
	if f == nil {
		return m.time, fmt.Errorf("line %d: %w", line, errChanged)
	}
	if (line >= f.split) == (f.direction > 0) {
		return m.later, nil
	}
	return m.time, nil
}
