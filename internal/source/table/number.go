package table

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// grouped has its thousands marked, and perhaps a fraction.
var grouped = regexp.MustCompile(`^[+\-−]?[1-9]\d{0,2}(?:([.,'’ \x{a0}\x{202f}])\d{3})+([.,]\d+)?$`)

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

// A cellReader gives cells their JSON types.
type cellReader struct {
	decimal byte // the decimal mark, once known
	told    bool // the user named it
	// european is set for a table with semicolons, where "1.200" may well be 1200.
	european bool
}

// isNoReading reports whether a cell is what loggers write for a missing value.
func isNoReading(cell string) bool {
	return cell == "" || cell == "NAN" || cell == "NaN" || cell == "nan"
}

// appendValue appends a cell as a JSON number, boolean or string.
func (c *cellReader) appendValue(dst []byte, cell string, paddedIsText bool) ([]byte, error) {
	n, ok, err := c.number(cell)
	switch {
	case err != nil:
		return nil, err
	case ok && (!paddedIsText || !n.padded()):
		return n.appendJSON(dst), nil
	case strings.EqualFold(cell, "true"), strings.EqualFold(cell, "false"):
		return append(dst, strings.ToLower(cell)...), nil
	}
	return appendText(dst, cell)
}

func appendText(dst []byte, cell string) ([]byte, error) {
	dst, err := jsontext.AppendQuote(dst, cell)
	if err != nil {
		return nil, notUTF8()
	}
	return dst, nil
}

func notUTF8() error {
	return &QuestionError{Flag: "encoding", Problem: "it is not UTF-8, nor in an encoding that was named"}
}

func (c *cellReader) number(cell string) (n number, ok bool, err error) {
	n, ok = parseNumber(cell)
	switch {
	case ok && (n.mark == 0 || n.mark == c.decimal):
		return n, true, nil
	case !ok && !isGrouped(cell):
		return n, false, nil
	case c.told && (!ok || n.doubtful()):
		return c.ungroup(cell)
	case !ok, n.doubtful() && c.decimal == 0 && (n.mark == ',' || c.european):
		return n, false, askMark(fmt.Sprintf("%.40q may have its thousands marked", cell))
	case c.decimal != 0:
		return n, false, askMark(fmt.Sprintf("%.40q has %q where other numbers have the decimal mark %q", cell, string(n.mark), string(c.decimal)))
	}
	c.decimal = n.mark
	return n, true, nil
}

func (c *cellReader) ungroup(cell string) (number, bool, error) {
	match := grouped.FindStringSubmatch(cell)
	group := match[1]
	if group == string(c.decimal) && match[2] == "" { // "1.234,567" ends like a group
		group = string(cell[max(strings.IndexAny(cell, ".,' "), 0)])
	}
	n, ok := parseNumber(strings.ReplaceAll(cell, group, ""))
	if !ok || group == string(c.decimal) || n.mark != 0 && n.mark != c.decimal {
		return n, false, askMark(fmt.Sprintf("%.40q is no number with the decimal mark %q", cell, string(c.decimal)))
	}
	return n, true, nil
}

func askMark(problem string) error {
	return &QuestionError{Flag: "decimal", Choices: []string{"point", "comma"}, Problem: problem}
}

// InColumn adds to an error the column and line of its cell.
func InColumn(line int64, name string, err error) error {
	if q, isQuestion := errors.AsType[*QuestionError](err); isQuestion {
		q.Problem = fmt.Sprintf("column %.40q: %s", name, q.Problem)
		return atLine(line, q)
	}
	return atLine(line, fmt.Errorf("column %.40q: %w", name, err))
}

// A mix notes whether a column has had both numbers and text.
type mix struct {
	number, warned bool
	text           string // the first
	textLine       int64
}

// note takes a cell and its JSON, and returns a warning for the first that makes both.
func (m *mix) note(line int64, name, cell string, value []byte) (warning string) {
	if value[0] == '"' && m.textLine == 0 {
		m.text, m.textLine = cell, line
	}
	m.number = m.number || value[0] == '-' || isDigit(value[0])
	if m.warned || !m.number || m.textLine == 0 {
		return ""
	}
	m.warned = true
	return fmt.Sprintf("line %d: column %.40q holds both numbers and text, such as %.40q, which is kept as text", m.textLine, name, m.text)
}
