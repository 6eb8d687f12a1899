package console

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/scrolls"
)

// A plot is a unit to the minute across, and keeps the lowest and highest reading of
// each slot. An average would hide the very spike that a dispute is about.
const (
	slotMinutes = 5
	slotsPerDay = 24 * 60 / slotMinutes
	plotHeight  = 100
	plotMargin  = 8
)

func slotOf(t scrolls.Time) int { return int(t-t.Date().Start()) / (60 * slotMinutes) }

// fields is the fold of one device's payloads: a series for each of the first numeric
// members that it meets, at any depth of objects.
type fields struct {
	limit   int
	series  map[jsontext.Pointer]*series
	full    bool
	decoder *jsontext.Decoder
}

type series struct {
	count     uint64
	low, high extreme
	slots     [slotsPerDay]struct {
		used      bool
		low, high float64
	}
}

// An extreme keeps its spelling, since a float cannot hold every integer.
type extreme struct {
	value float64
	Text  string
	At    scrolls.Time
}

func (f *fields) add(at scrolls.Time, payload []byte) error {
	if f.series == nil {
		f.series, f.decoder = make(map[jsontext.Pointer]*series), new(jsontext.Decoder)
	}
	f.decoder.Reset(bytes.NewBuffer(payload))
	for {
		var err error
		switch f.decoder.PeekKind() {
		case '[': // a list's members have no names to follow from frame to frame
			err = f.decoder.SkipValue()
		case '0':
			var number jsontext.Value
			if number, err = f.decoder.ReadValue(); err == nil {
				f.note(string(number), f.decoder.StackPointer(), at)
			}
		default:
			_, err = f.decoder.ReadToken()
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the payload of a record at %s: %w", at, err)
		}
	}
}

func (f *fields) note(number string, name jsontext.Pointer, at scrolls.Time) {
	value, err := strconv.ParseFloat(number, 64)
	if err != nil || name == "/pod_time" {
		return
	}
	s := f.series[name]
	if s == nil {
		if len(f.series) == f.limit {
			f.full = true
			return
		}
		s = &series{}
		f.series[name] = s
	}
	if s.count == 0 || value < s.low.value {
		s.low = extreme{value, number, at}
	}
	if s.count == 0 || value > s.high.value {
		s.high = extreme{value, number, at}
	}
	s.count++
	if slot := &s.slots[slotOf(at)]; slot.used {
		slot.low, slot.high = min(slot.low, value), max(slot.high, value)
	} else {
		slot.used, slot.low, slot.high = true, value, value
	}
}

// A plot is a series, ready to draw.
type plot struct {
	Name       string
	Count      uint64
	Low, High  extreme
	Flat       bool
	Line, Dots string // SVG paths
}

func (f *fields) plots() (plots []plot) {
	// Shorter names first, as in the record itself.
	for _, name := range slices.SortedFunc(maps.Keys(f.series), func(a, b jsontext.Pointer) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	}) {
		s := f.series[name]
		p := plot{Name: shorten(strings.Join(slices.Collect(name.Tokens()), "."), 60), Count: s.count, Low: s.low, High: s.high, Flat: s.low.value == s.high.value}
		p.Line, p.Dots = s.paths()
		plots = append(plots, p)
	}
	return plots
}

// paths joins the slots that follow at the series' usual pace, and leaves a break
// wherever it paused. A sparse series also gets a dot for each slot.
func (s *series) paths() (line, dots string) {
	var used, steps []int
	for i, slot := range s.slots {
		if !slot.used {
			continue
		}
		if len(used) > 0 {
			steps = append(steps, i-used[len(used)-1])
		}
		used = append(used, i)
	}
	longest := 0
	slices.Sort(steps)
	if len(steps) > 0 {
		longest = steps[(len(steps)-1)/2]*3/2 + 1
	}
	var joined, dotted strings.Builder
	for n, i := range used {
		x, low, high := i*slotMinutes+slotMinutes/2, s.y(s.slots[i].low), s.y(s.slots[i].high)
		starts, ends := n == 0 || i-used[n-1] > longest, n == len(used)-1 || used[n+1]-i > longest
		command := 'L'
		if starts {
			command = 'M'
		}
		fmt.Fprintf(&joined, "%c%d %d", command, x, low)
		if high != low {
			fmt.Fprintf(&joined, "V%d", high)
		}
		if starts && ends || len(used) <= slotsPerDay/4 {
			fmt.Fprintf(&dotted, "M%d %dh0", x, high)
		}
	}
	return joined.String(), dotted.String()
}

func (s *series) y(value float64) int {
	// Halves, because the span between two floats may be too large for a float.
	span := s.high.value/2 - s.low.value/2
	if span == 0 {
		return plotHeight / 2
	}
	return plotMargin + int(math.Round((s.high.value/2-value/2)/span*(plotHeight-2*plotMargin)))
}

// Short spells the value in the room of an axis.
func (e extreme) Short() string {
	if len(e.Text) <= 7 {
		return e.Text
	}
	if text := strconv.FormatFloat(e.value, 'g', 4, 64); len(text) <= 7 {
		return text
	}
	return strconv.FormatFloat(e.value, 'g', 2, 64)
}
