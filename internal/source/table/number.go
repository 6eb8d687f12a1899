package table

import (
	"errors"
	"regexp"
	"strings"
)

// grouped has its thousands marked, and perhaps a fraction.
var grouped = regexp.MustCompile(`^` + thousands + `(?:[.,]\d+)?$`)

var inThousands = regexp.MustCompile(`^` + thousands + `$`)

const thousands = `[+\-−]?[1-9]\d{0,2}(?:[.,'’ \x{a0}\x{202f}]\d{3})+`

func parseMark(name string) (byte, error) {
	mark, known := map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}[name]
	if !known {
		return 0, errors.New("--decimal is point or comma")
	}
	return mark, nil
}

// A number is a cell with at most one mark among its digits.
type number struct {
	negative                  bool
	whole, fraction, exponent string
	mark                      byte
}

func cutDigits(s string) (digits, rest string) {
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return s[:n], s[n:]
}

func parseNumber(cell string) (n number, ok bool) {
	switch {
	case cell == "":
		return n, false
	case cell[0] == '-' || cell[0] == '+':
		n.negative, cell = cell[0] == '-', cell[1:]
	default:
		cell, n.negative = strings.CutPrefix(cell, "−")
	}
	if n.whole, cell = cutDigits(cell); cell != "" && (cell[0] == '.' || cell[0] == ',') {
		n.mark = cell[0]
		n.fraction, cell = cutDigits(cell[1:])
	}
	if len(cell) > 1 && (cell[0] == 'e' || cell[0] == 'E') {
		power := cell[1:]
		if power[0] == '+' || power[0] == '-' {
			power = power[1:]
		}
		if digits, rest := cutDigits(power); digits != "" && rest == "" {
			n.exponent, cell = cell, ""
		}
	}
	return n, cell == "" && len(n.whole)+len(n.fraction) > 0
}

// isNumber reports whether a person would take a cell for a number.
func isNumber(cell string) bool {
	_, ok := parseNumber(cell)
	return ok || isGrouped(cell)
}

func isGrouped(cell string) bool {
	return len(cell) > 4 && isDigit(cell[len(cell)-1]) && grouped.MatchString(cell)
}

// markAfterGroups returns the decimal mark of a number such as "1,234.5", or 0.
func markAfterGroups(cell string) byte {
	at := strings.LastIndexAny(cell, ".,")
	if at < 0 || strings.IndexByte(cell, cell[at]) != at || !isGrouped(cell) || !isGrouped(cell[:at]) {
		return 0
	}
	return cell[at]
}

// doubtful reports whether the mark may as well be that of thousands.
func (n number) doubtful() bool {
	return len(n.fraction) == 3 && n.exponent == "" && len(n.whole) >= 1 && len(n.whole) <= 3 && n.whole[0] != '0'
}

// padded reports whether it is a whole number with leading zeros, as identifiers are.
func (n number) padded() bool { return n.mark == 0 && len(n.whole) > 1 && n.whole[0] == '0' }

func (n number) appendJSON(dst []byte) []byte {
	if n.negative {
		dst = append(dst, '-')
	}
	dst = append(dst, max(strings.TrimLeft(n.whole, "0"), "0")...)
	if n.mark != 0 {
		dst = append(append(dst, '.'), max(n.fraction, "0")...)
	}
	return append(dst, n.exponent...)
}
