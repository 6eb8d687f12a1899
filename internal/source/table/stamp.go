package table

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// A stamp is a date, a time of day or both, as a cell spells them.
type stamp struct {
	date      [3]int
	orders    orders // those that its spelling allows; none if it has no date
	hasClock  bool
	clock     time.Duration
	hasOffset bool
	offset    int    // seconds east of UTC
	zoneName  string // an abbreviation, such as CEST
}

// A stampParser takes the parts of a stamp in any sequence.
type stampParser struct {
	stamp
	rest      string
	parts     int    // of the date, so far
	digits    [3]int // of each part; 0 for a month's name
	afternoon bool
	twelve    bool
}

// firstYear is later than those that programs write for a time with no date.
const firstYear = 1901

var dottedHalves = strings.NewReplacer("a.m.", "am", "p.m.", "pm", "a. m.", "am", "p. m.", "pm", "A.M.", "am", "P.M.", "pm", "a.\u00a0m.", "am", "p.\u00a0m.", "pm")

func parseStamp(cell string) (stamp, bool) {
	const shortest, longest = len("1:00"), 80
	if len(cell) < shortest || len(cell) > longest {
		return stamp{}, false
	}
	if strings.Contains(cell, "m.") || strings.Contains(cell, "M.") {
		cell = dottedHalves.Replace(cell)
	}
	p := stampParser{rest: cell}
	for p.rest != "" {
		if !p.step() {
			return stamp{}, false
		}
	}
	ok := p.finishClock() && p.finishDate()
	return p.stamp, ok
}

func isDate(cell string) bool {
	s, ok := parseStamp(cell)
	return ok && s.orders != 0
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func (p *stampParser) step() bool {
	c := p.rest[0]
	switch {
	case isDigit(c):
		return p.numbers()
	case (c == '+' || c == '-') && p.hasClock && p.parts%3 == 0 && len(p.rest) > 1 && isDigit(p.rest[1]):
		return p.takeOffset()
	case strings.IndexByte(" /-.,'_()", c) >= 0:
		p.rest = p.rest[1:]
		return true
	}
	if r, size := utf8.DecodeRuneInString(p.rest); unicode.IsSpace(r) {
		p.rest = p.rest[size:]
		return true
	}
	end := strings.IndexFunc(p.rest, func(r rune) bool { return !unicode.IsLetter(r) })
	if end < 0 {
		end = len(p.rest)
	}
	word := p.rest[:end]
	p.rest = p.rest[end:]
	return word != "" && p.word(word)
}

func (p *stampParser) number() (n, digits int) {
	for digits < len(p.rest) && isDigit(p.rest[digits]) && digits < 9 {
		n = 10*n + int(p.rest[digits]-'0')
		digits++
	}
	p.rest = p.rest[digits:]
	return n, digits
}

// skip passes a mark that has a digit after it.
func (p *stampParser) skip(mark byte) bool {
	ok := len(p.rest) > 1 && p.rest[0] == mark && isDigit(p.rest[1])
	if ok {
		p.rest = p.rest[1:]
	}
	return ok
}

// skipDecimalMark takes a comma for one only after the date, since it may also lead to the date.
func (p *stampParser) skipDecimalMark() bool { return p.skip('.') || p.parts == 3 && p.skip(',') }

func (p *stampParser) numbers() bool {
	n, digits := p.number()
	switch {
	case digits <= 2 && p.skip(':'):
		return p.takeClock(n, ':')
	case digits <= 2 && p.skip('h'):
		return p.takeClock(n, 'h')
	case digits <= 2 && p.parts == 3 && p.skip('.'):
		return p.takeClock(n, '.')
	case digits == 6 && p.parts == 3:
		return p.setClock(n/10000, n/100%100, n%100)
	case digits == 8 && p.parts == 0 && n > firstYear*10000 && (p.skip('T') || p.skip(' ')):
		p.date, p.digits, p.parts = [3]int{n / 10000, n / 100 % 100, n % 100}, [3]int{4, 2, 2}, 3
		return true
	}
	return (digits <= 2 || digits == 4 && n >= firstYear) && p.addPart(n, digits)
}

func (p *stampParser) addPart(n, digits int) bool {
	if p.parts == 3 {
		return false
	}
	p.date[p.parts], p.digits[p.parts] = n, digits
	p.parts++
	return true
}

func (p *stampParser) takeClock(hour int, mark byte) bool {
	minute, digits := p.number()
	if digits > 2 || digits < 2 && mark != ':' {
		return false
	}
	if !p.skip(mark) {
		// A fraction would make them minutes and seconds, with the hour lost.
		return digits == 2 && !p.skipDecimalMark() && p.setClock(hour, minute, 0)
	}
	second, digits := p.number()
	return digits <= 2 && p.setClock(hour, minute, second)
}

func (p *stampParser) setClock(hour, minute, second int) bool {
	if p.hasClock || minute > 59 || second > 60 {
		return false
	}
	// Unix time has no leap seconds. Second 59 keeps one in its own day.
	p.hasClock, p.clock = true, time.Duration(hour*3600+minute*60+min(second, 59))*time.Second
	if p.skipDecimalMark() {
		fraction, digits := p.number()
		for range 9 - digits {
			fraction *= 10
		}
		p.clock += time.Duration(fraction)
	}
	return p.clock <= 24*time.Hour
}

// takeOffset reads +1, +01, +0100 or +01:00. It may follow UTC, but no other offset.
func (p *stampParser) takeOffset() bool {
	sign := 1
	if p.rest[0] == '-' {
		sign = -1
	}
	p.rest = p.rest[1:]
	hours, digits := p.number()
	minutes := 0
	switch {
	case digits == 4:
		hours, minutes = hours/100, hours%100
	case digits > 2:
		return false
	case p.skip(':'):
		minutes, digits = p.number()
		if digits != 2 {
			return false
		}
	}
	ok := p.offset == 0 && hours <= 14 && minutes <= 59
	p.hasOffset, p.offset = true, sign*(hours*3600+minutes*60)
	return ok
}

func (p *stampParser) word(word string) bool {
	switch word {
	case "T":
		return p.parts == 3
	case "Z", "z", "UTC", "GMT":
		p.hasOffset = true
		return p.hasClock
	}
	lower := strings.ToLower(word)
	if afternoon, found := halvesOfDay[lower]; found {
		first := !p.twelve
		p.twelve, p.afternoon = true, afternoon
		return first
	}
	if month, found := months[lower]; found {
		return p.addPart(month, 0)
	}
	if fillers[lower] {
		return true
	}
	p.zoneName = word
	return p.hasClock && len(word) >= 3 && len(word) <= 5 && word[len(word)-1] == 'T' && word == strings.ToUpper(word)
}

func (p *stampParser) finishClock() bool {
	const noon = 12 * time.Hour
	switch {
	case !p.twelve:
	case !p.hasClock:
		return false
	case p.clock >= noon+time.Hour:
		return p.afternoon
	case p.afternoon:
		p.clock = p.clock%noon + noon
	default:
		p.clock %= noon
	}
	return true
}

func (p *stampParser) finishDate() bool {
	if p.parts < 3 {
		return p.parts == 0 && p.hasClock
	}
	switch first, middle, last := p.digits[0], p.digits[1], p.digits[2]; {
	case middle == 4, last == 0, first == 4 && last == 4, first == 0 && middle == 0:
	case first == 4:
		p.orders = ymd
	case last == 1:
		if first == 2 {
			p.orders = ymd
		}
	case first == 0:
		p.orders = mdy
	case middle == 0 && last == 4:
		p.orders = dmy
	case middle == 0:
		p.orders = dmy | ymd
	case last == 4, first == 1:
		p.orders = dmy | mdy
	default:
		p.orders = dmy | mdy | ymd
	}
	return p.possible() != 0
}
