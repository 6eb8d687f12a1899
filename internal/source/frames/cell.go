package frames

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var (
	// numberLike matches what a person would take for a number, however spelled.
	numberLike = regexp.MustCompile(`^[+\-−]?(\d[\d.,'’ \x{a0}\x{202f}]*|[.,]\d+)([eE][+-]?\d+)?$`)
	// plainNumber has no grouping of digits, unless its one mark is that.
	plainNumber = regexp.MustCompile(`^([+\-−]?)(\d*)(?:([.,])(\d*))?([eE][+-]?\d+)?$`)
	// grouped has its thousands marked, and perhaps a fraction.
	grouped = regexp.MustCompile(`^[+\-−]?[1-9]\d{0,2}(([.,'’ \x{a0}\x{202f}])\d{3})+([.,]\d+)?$`)
)

// A cellReader gives CSV cells their JSON types.
type cellReader struct {
	decimal rune // the decimal mark, once known
	told    bool // the user named it
	// european is set for a table with semicolons, where "1.200" may well be 1200.
	european bool
}

// read returns a cell as a JSON number, boolean or string. A number with leading
// zeros is an identifier, and stays text.
func (c *cellReader) read(cell string, isText bool) ([]byte, error) {
	if !isText && (strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false")) {
		return []byte(strings.ToLower(cell)), nil
	}
	if !isText && numberLike.MatchString(cell) {
		if number, err := c.number(cell); number != "" || err != nil {
			return []byte(number), err
		}
	}
	quoted, err := jsontext.AppendQuote(nil, cell)
	if err != nil {
		return nil, errNotUTF8
	}
	return quoted, nil
}

// number returns "" for a cell that is no number after all, such as a version.
func (c *cellReader) number(cell string) (string, error) {
	if grouped.MatchString(cell) {
		if c.told {
			cell = strings.Map(func(r rune) rune {
				if r == c.decimal || '0' <= r && r <= '9' || strings.ContainsRune("+-−", r) {
					return r
				}
				return -1
			}, cell)
		} else if m := plainNumber.FindStringSubmatch(cell); m == nil || c.decimal == 0 && (m[3] == "," || c.european) {
			return "", fmt.Errorf("%q may have its thousands marked; say which mark is decimal with --decimal point or --decimal comma, or keep it with --text", cell)
		}
	}
	m := plainNumber.FindStringSubmatch(cell)
	if m == nil || len(m[2]) > 1 && m[2][0] == '0' {
		return "", nil
	}
	sign, whole, mark, fraction, exponent := m[1], m[2], m[3], m[4], m[5]
	if sign != "" {
		sign = strings.NewReplacer("+", "", "−", "-").Replace(sign)
	}
	if mark == "" {
		return sign + whole + exponent, nil
	}
	if c.decimal != 0 && mark != string(c.decimal) {
		return "", fmt.Errorf("%q has %q where other numbers have the decimal mark %q; use one mark, or name it with --decimal point or --decimal comma", cell, mark, c.decimal)
	}
	c.decimal = rune(mark[0])
	return sign + max(whole, "0") + "." + max(fraction, "0") + exponent, nil
}

// columnTypes are the JSON types that a column's cells have had.
type columnTypes struct{ number, text bool }

// becomesMixed notes a value, and reports whether it is the first to make both.
func (c *columnTypes) becomesMixed(value jsontext.Value) bool {
	before := *c
	c.number, c.text = c.number || value.Kind() == '0', c.text || value.Kind() == '"'
	return c.number && c.text && *c != before
}
