package table

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// A cellReader gives cells their JSON types.
type cellReader struct {
	decimal byte // the decimal mark, once known
	told    bool // the user named it
	// european is set for a table with semicolons, where "1.200" may well be 1200.
	european bool
	// takesEither lets a number that leaves no doubt have the mark that was not named.
	takesEither bool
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
	case ok && c.told && c.takesEither && !n.doubtful():
		return n, true, nil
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
	whole, fraction, hasFraction := strings.Cut(cell, string(c.decimal))
	digits := strings.Map(func(r rune) rune {
		if strings.ContainsRune(".,'’ \u00a0\u202f", r) {
			return -1
		}
		return r
	}, whole)
	if hasFraction {
		digits += string(c.decimal) + fraction
	}
	// In "1,234.5" with a decimal comma, a mark is left in the fraction.
	n, ok := parseNumber(digits)
	if !ok || !inThousands.MatchString(whole) {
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
	text           string // the first, quoted
	textLine       int64
}

// note takes a cell and its JSON, and returns a warning for the first that makes both.
func (m *mix) note(line int64, name, cell string, value []byte) (warning string) {
	if value[0] == '"' && m.textLine == 0 {
		m.text, m.textLine = fmt.Sprintf("%.40q", cell), line
	}
	m.number = m.number || value[0] == '-' || isDigit(value[0])
	if m.warned || !m.number || m.textLine == 0 {
		return ""
	}
	m.warned = true
	return fmt.Sprintf("line %d: column %.40q holds both numbers and text, such as %s, which is kept as text", m.textLine, name, m.text)
}
