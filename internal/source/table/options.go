package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// Limits of a table.
const (
	MaxLineSize = 1 << 20
	MaxColumns  = 1000
	MaxDevices  = 2000
	// MaxPreamble is how many lines may stand above the header.
	MaxPreamble = 500
	// maxBelow is how many lines with text may stand between the header and the body.
	maxBelow = 20
)

// Options settle what a file does not say, and override what it does. Each is a flag.
type Options struct {
	Device    string // the ID of the one device
	Zone      string // an IANA name, or ±HH:MM
	DateOrder string // ymd, dmy or mdy
	Encoding  string // of text that is not Unicode
	Decimal   string // point or comma
	Sheet     string // of a workbook
	AnyOrder  bool   // a device's time may turn back or repeat
}

// Check reports an unknown zone, order, decimal mark or encoding.
func (o Options) Check() error {
	_, zoneErr := loadZone(o.Zone)
	_, orderErr := parseOrder(o.DateOrder)
	_, markErr := parseMark(o.Decimal)
	_, encodingErr := codePage(o.Encoding)
	return errors.Join(zoneErr, orderErr, markErr, encodingErr)
}

// codePage returns nil for Unicode, which is told by its content.
func codePage(name string) (encoding.Encoding, error) {
	if name == "" || strings.HasPrefix(strings.ToLower(name), "utf") {
		return nil, nil
	}
	page, err := htmlindex.Get(name)
	if err != nil {
		page, err = ianaindex.IANA.Encoding(name)
	}
	if err == nil && page != nil {
		// Lines are cut before they are decoded, so ASCII must stand for itself.
		const ascii = "a,1\n\x1b$B~{"
		if text, err := page.NewDecoder().String(ascii); err == nil && text == ascii {
			return page, nil
		}
	}
	return nil, fmt.Errorf("%.40q is not an encoding that can be read; give one such as windows-1252 or shift_jis", name)
}

var errManyColumns = fmt.Errorf("it has more than the limit of %d columns", MaxColumns)

// ErrNoTable means that a file is no table with times at all.
var ErrNoTable = errors.New("it is not a table of readings with times")

// A QuestionError is a refusal that a flag can settle.
type QuestionError struct {
	Flag    string   // zone, date-order, device, encoding, any-order, decimal or sheet
	Choices []string // if they are few
	Line    int64    // 0 if no one line is the cause
	Problem string   // the cause alone
}

var advice = map[string]string{
	"zone":      "give the logger's zone with --zone, as a name such as Europe/London or an offset such as +01:00",
	"device":    "name the device with --device",
	"encoding":  `name its encoding with --encoding, such as windows-1252, or save the file as "CSV UTF-8"`,
	"any-order": "if the times are right as they stand, give --any-order",
}

func (q *QuestionError) Error() string {
	next, found := advice[q.Flag]
	if !found {
		choices := slices.Clone(q.Choices)
		for i, choice := range choices {
			if q.Flag == "sheet" {
				choice = strconv.Quote(choice)
			}
			choices[i] = "--" + q.Flag + " " + choice
		}
		next = "give " + strings.Join(choices, " or ")
	}
	if q.Line == 0 {
		return q.Problem + "; " + next
	}
	return fmt.Sprintf("line %d: %s; %s", q.Line, q.Problem, next)
}

// atLine gives an error its line.
func atLine(line int64, err error) error {
	if q, isQuestion := errors.AsType[*QuestionError](err); isQuestion {
		q.Line = line
		return q
	}
	return fmt.Errorf("line %d: %w", line, err)
}
