package frames

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
)

// A Reading is one row or line of a file of readings. What it does not give is nil.
type Reading struct {
	Line    int
	Device  *vtl.DeviceID
	Counter *uint32
	Kind    *vtl.Kind
	Time    *vtl.Time
	Payload []byte // a JSON object of every other field
}

// A Role is a part of a frame that a field can give, by its usual name.
type Role string

// The roles.
const (
	RoleDevice  Role = "dev_id"
	RoleCounter Role = "fc"
	RoleKind    Role = "msg_type"
	RoleTime    Role = "time"
)

// ReadingOptions say how to take the fields of readings.
type ReadingOptions struct {
	// Times makes the time field a capture time. Otherwise it is part of the payload.
	Times bool
	// Columns names the fields that play a role under another name.
	Columns map[Role]string
	// Text lists CSV columns that are text even where they look like numbers.
	Text []string
	// Decimal is '.' or ',', or 0 to tell it from the numbers.
	Decimal rune
	// Warn, if not nil, is told of what may be a mistake.
	Warn func(string)
}

func (o ReadingOptions) names(role Role) []string {
	switch name, renamed := o.Columns[role]; {
	case renamed:
		return []string{columnName(name)}
	case role == RoleDevice:
		return deviceColumn[:3] // "device" alone may well be a model's name
	}
	return []string{string(role)}
}

// role returns the role that a field plays, or "" if it is part of the payload.
func (o ReadingOptions) role(field string) Role {
	for _, role := range []Role{RoleDevice, RoleCounter, RoleKind, RoleTime} {
		if slices.Contains(o.names(role), columnName(field)) && (role != RoleTime || o.Times) {
			return role
		}
	}
	return ""
}

// Readings yields the readings in a CSV table, or in lines of JSON objects.
func Readings(r io.Reader, opts ReadingOptions) iter.Seq2[Reading, error] {
	return func(yield func(Reading, error) bool) {
		if err := eachReading(r, opts, func(reading Reading) bool { return yield(reading, nil) }); err != nil {
			yield(Reading{}, err)
		}
	}
}

func eachReading(r io.Reader, opts ReadingOptions, yield func(Reading) bool) error {
	lines, err := newLineReader(r)
	if err == nil {
		err = lines.skipEmpty()
	}
	if errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return err
	}
	if format, found := source.Detect(lines.sample()); found && opts.Warn != nil {
		opts.Warn(fmt.Sprintf(`it is a log of %s; give it to "daybook import" instead, which knows its devices, counters and rejoins`, relay.Title(format.Name)))
	}
	switch first := strings.TrimSpace(lines.ahead[0]); {
	case strings.Contains(first, `"hdr"`) && strings.Contains(first, `"nonce"`):
		return source.WrongKind(`it holds frames already; give it to "daybook ingest"`)
	case first == "[" || first == "{" || strings.HasPrefix(first, "[{"):
		return source.WrongKind("it is a JSON array or indented JSON, but readings come one on each line; convert it with jq -c")
	case first[0] == '{':
		return eachJSONReading(lines, opts, yield)
	}
	return eachCSVReading(lines, opts, yield)
}

func (r *Reading) setRole(role Role, text string) (err error) {
	switch role {
	case RoleDevice:
		r.Device = new(vtl.DeviceID)
		*r.Device, err = vtl.ParseDeviceID(wholeNumber(text))
	case RoleKind:
		r.Kind = new(vtl.Kind)
		*r.Kind, err = vtl.ParseKind(wholeNumber(text))
	case RoleTime:
		r.Time = new(vtl.Time)
		*r.Time, err = vtl.ParseTime([]byte(text))
	case RoleCounter:
		n, parseErr := strconv.ParseUint(wholeNumber(text), 10, 32)
		r.Counter = new(uint32(n))
		if parseErr != nil {
			err = fmt.Errorf("the counter %.20q is not a whole number from 0 to 4294967295", text)
		}
	}
	return err
}

// addField adds a member to the payload, which stays a whole JSON object.
func (r *Reading) addField(name string, value []byte) {
	if r.Payload = r.Payload[:len(r.Payload)-1]; len(r.Payload) > 1 {
		r.Payload = append(r.Payload, ',')
	}
	r.Payload, _ = jsontext.AppendQuote(r.Payload, name) // names are checked to be UTF-8
	r.Payload = append(append(append(r.Payload, ':'), value...), '}')
}

func eachJSONReading(lines *lineReader, opts ReadingOptions, yield func(Reading) bool) error {
	for {
		if err := lines.skipEmpty(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := lines.next() // peeked above
		reading := Reading{Line: lines.taken, Payload: []byte("{}")}
		if err := reading.fromJSON(strings.TrimFunc(line, isBlank), opts); err != nil {
			return lineError(reading.Line, err)
		}
		if !yield(reading) {
			return nil
		}
	}
}

// fromJSON takes the payload from a member of that name if it is the only member
// without a role, and otherwise from all such members.
func (r *Reading) fromJSON(line string, opts ReadingOptions) error {
	if value := jsontext.Value(line); value.Kind() != '{' || !value.IsValid() {
		return errors.New("it is not one JSON object in UTF-8, with each name once")
	}
	// The line is valid, so the decoder cannot fail.
	dec := jsontext.NewDecoder(strings.NewReader(line))
	_, _ = dec.ReadToken()
	var whole jsontext.Value
	for fields := 0; dec.PeekKind() != '}'; {
		token, _ := dec.ReadToken()
		name := token.String()
		value, _ := dec.ReadValue()
		if role := opts.role(name); role != "" {
			if value.Kind() == '"' {
				value, _ = jsontext.AppendUnquote(nil, value)
			}
			if err := r.setRole(role, string(value)); err != nil {
				return err
			}
			continue
		}
		r.addField(name, value)
		if fields, whole = fields+1, nil; fields == 1 && name == "payload" && value.Kind() == '{' {
			whole = value.Clone()
		}
	}
	if whole != nil {
		r.Payload = whole
	}
	return nil
}

var errNotUTF8 = errors.New(`it is not UTF-8; save the file as "CSV UTF-8"`)

func findReadings(lines *lineReader, opts ReadingOptions) (*table, error) {
	t, err := findTable(lines,
		func(row []string) bool { return column(row, opts.names(RoleDevice)...) >= 0 },
		func(row, next []string) bool { return len(row) > 1 && len(row) == len(next) && isHeader(row) })
	if errors.Is(err, errNoHeader) && isHeader(lines.ahead[:1]) && !strings.ContainsAny(lines.ahead[0], string(delimiters)) {
		t, err = startTable(lines, 0, '\t', []string{strings.Trim(strings.TrimSpace(lines.ahead[0]), `"`)}), nil
	}
	if errors.Is(err, errNoHeader) {
		return nil, fmt.Errorf("no line names the columns, with up to %d lines above it; a table of readings starts with a header, such as: dev_id,temp_c", maxPreamble)
	} else if err != nil {
		return nil, err
	}
	if !utf8.ValidString(strings.Join(t.header, "")) {
		return nil, lineError(lines.taken, errNotUTF8)
	}
	if column(t.header, "key") >= 0 && column(t.header, saltColumn...) >= 0 {
		return nil, source.WrongKind("it is a list of devices and their keys, not readings")
	}
	wanted := slices.Clone(opts.Text)
	for _, name := range opts.Columns {
		wanted = append(wanted, name)
	}
	for _, name := range wanted {
		if column(t.header, columnName(name)) < 0 {
			return nil, lineError(lines.taken, fmt.Errorf("the header has no column %.40q", name))
		}
	}
	return t, t.checkHeader()
}

// isHeader tells names from values, and from a title that fills one cell.
func isHeader(row []string) bool {
	names := 0
	for _, cell := range row {
		if numberLike.MatchString(cell) {
			return false
		} else if cell != "" {
			names++
		}
	}
	return names >= min(len(row), 2)
}

func eachCSVReading(lines *lineReader, opts ReadingOptions, yield func(Reading) bool) error {
	t, err := findReadings(lines, opts)
	if err != nil {
		return err
	}
	values := cellReader{decimal: opts.Decimal, told: opts.Decimal != 0, european: t.comma == ';'}
	types := make([]columnTypes, len(t.header))
	roles, isText := make([]Role, len(t.header)), make([]bool, len(t.header))
	for i, name := range t.header {
		roles[i] = opts.role(name)
		isText[i] = column(opts.Text, columnName(name)) >= 0
	}
	for row, err := range t.rows() {
		if err != nil {
			return err
		}
		reading := Reading{Line: row.line, Payload: []byte("{}")}
		for i, cell := range row.cells {
			var value []byte
			switch {
			case cell == "": // the device had no such reading
			case roles[i] != "":
				err = reading.setRole(roles[i], cell)
			default:
				if value, err = values.read(cell, isText[i]); err == nil {
					reading.addField(t.header[i], value)
					if types[i].becomesMixed(value) && opts.Warn != nil {
						opts.Warn(fmt.Sprintf("line %d: column %.40q holds both numbers and text, and a cell that is no plain number is sent as text", row.line, t.header[i]))
					}
				}
			}
			if err != nil {
				return lineError(row.line, fmt.Errorf("column %.40q: %w", t.header[i], err))
			}
		}
		if !yield(reading) {
			break
		}
	}
	return nil
}
