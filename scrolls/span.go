package scrolls

import (
	"cmp"
	"slices"
)

// A Span is the numbers from From up to, but not including, To.
type Span struct {
	_    struct{} `cbor:",toarray"`
	From uint64   `json:"from"`
	To   uint64   `json:"to"`
}

// A spanSet is a set of entry indexes or frame counters, as ascending spans that
// do not touch. Numbers that come in order cost no space.
type spanSet []Span

// search returns the place of the first span that ends after n.
func (s spanSet) search(n uint64) int {
	if len(s) == 0 || n >= s[len(s)-1].To {
		return len(s)
	}
	i, _ := slices.BinarySearchFunc(s, n+1, func(span Span, end uint64) int { return cmp.Compare(span.To, end) })
	return i
}

func (s spanSet) has(n uint64) bool {
	i := s.search(n)
	return i < len(s) && s[i].From <= n
}

// last returns the highest number of a set that is not empty.
func (s spanSet) last() uint64 { return s[len(s)-1].To - 1 }

func (s spanSet) size() (n uint64) {
	for _, span := range s {
		n += span.To - span.From
	}
	return n
}

func (s *spanSet) add(n uint64) {
	set := *s
	i := set.search(n)
	if i < len(set) && set[i].From <= n {
		return
	}
	extendsLeft, extendsRight := i > 0 && set[i-1].To == n, i < len(set) && set[i].From == n+1
	switch {
	case extendsLeft && extendsRight:
		set[i-1].To = set[i].To
		*s = slices.Delete(set, i, i+1)
	case extendsLeft:
		set[i-1].To++
	case extendsRight:
		set[i].From--
	default:
		*s = slices.Insert(set, i, Span{From: n, To: n + 1})
	}
}

// addRoughly adds a number that is no less than any in the set. To keep the set small, it may add
// those in between too.
func (s *spanSet) addRoughly(n uint64) {
	if len(*s) < maxListedSpans {
		s.add(n)
	} else {
		(*s)[len(*s)-1].To = n + 1
	}
}

func (s *spanSet) remove(n uint64) {
	set := *s
	i := set.search(n)
	if i == len(set) || set[i].From > n {
		return
	}
	switch span := set[i]; {
	case span.To-span.From == 1 && i == 0:
		*s = set[1:] // emptying a set from the front stays linear
	case span.To-span.From == 1:
		*s = slices.Delete(set, i, i+1)
	case span.From == n:
		set[i].From++
	case span.To == n+1:
		set[i].To--
	default:
		set[i].To = n
		*s = slices.Insert(set, i+1, Span{From: n + 1, To: span.To})
	}
}

// dropBelow removes every number under n.
func (s *spanSet) dropBelow(n uint64) {
	for len(*s) > 0 && (*s)[0].To <= n {
		*s = (*s)[1:]
	}
	if len(*s) > 0 {
		(*s)[0].From = max((*s)[0].From, n)
	}
}

// unionOf returns the numbers that lie in any of spans, which it reorders.
func unionOf(spans []Span) (set spanSet) {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	for _, span := range spans {
		if last := len(set) - 1; last >= 0 && span.From <= set[last].To {
			set[last].To = max(set[last].To, span.To)
		} else {
			set = append(set, span)
		}
	}
	return set
}
