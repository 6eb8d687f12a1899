package frames

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/table"
)

// A Reading is one row or line of a file of readings. What it does not give is nil.
type Reading struct {
	Line    int64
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
	// Text lists columns that are text even where they look like numbers.
	Text []string
	// Table settles what a table leaves in doubt.
	Table table.Options
	// Live says that the input is a pipe, whose next line may be long in coming.
	Live bool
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

// warnOfTimes says that readings have times which their frames will not.
func (o ReadingOptions) warnOfTimes(line int64, field string) {
	o.Warn(fmt.Sprintf("line %d: %.40q holds times, but these readings will be dated when they are ingested; to keep their own, give --capture to both emit and ingest", line, field))
}

// Readings yields the readings in a table, or in lines of JSON objects.
func Readings(r io.Reader, opts ReadingOptions) iter.Seq2[Reading, error] {
	return func(yield func(Reading, error) bool) {
		if err := eachReading(r, opts, func(reading Reading) bool { return yield(reading, nil) }); err != nil {
			yield(Reading{}, err)
		}
	}
}

func eachReading(r io.Reader, opts ReadingOptions, yield func(Reading) bool) error {
	if opts.Warn == nil {
		opts.Warn = func(string) {}
	}
	in := bufio.NewReader(r)
	if start, _ := in.Peek(len(table.WorkbookStart)); string(start) == table.WorkbookStart {
		return eachSheetReading(in, opts, yield)
	}
	lines, err := table.NewLines(in, opts.Table.Encoding)
	if err == nil {
		err = lines.SkipEmpty()
	}
	if errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return err
	}
	first, _ := lines.Peek(0) // SkipEmpty has read it
	if isLineProtocol(lines) {
		return source.WrongKind(`it is InfluxDB's line protocol; give it to "daybook import"`)
	}
	if format, found := source.Detect(sample(lines)); found && relay.IsLoRaWAN(format.Name) {
		opts.Warn(fmt.Sprintf(`it is a log of %s; give it to "daybook import" instead, which knows its devices, counters and rejoins`, relay.Title(format.Name)))
	}
	switch first = table.Trim(first); {
	case strings.Contains(first, `"hdr"`) && strings.Contains(first, `"nonce"`):
		return source.WrongKind(`it holds frames already; give it to "daybook ingest"`)
	case first == "[" || first == "{" || strings.HasPrefix(first, "[{"):
		return source.WrongKind("it is a JSON array or indented JSON, but readings come one on each line; convert it with jq -c")
	case first[0] == '{':
		return eachJSONReading(lines, opts, yield)
	}
	t, err := table.NewReader(lines, opts.Table, opts.hints())
	if err != nil {
		return explainHeader(err, headerExample)
	}
	return eachTableReading(t, opts, yield)
}

// sample returns the next line, and if that starts indented JSON, those that follow it.
func sample(lines *table.Lines) (text []byte) {
	for i := 0; len(text) < source.SampleSize && (i != 1 || !enough(text)); i++ {
		line, err := lines.Peek(i)
		if err != nil { // the next read meets it again
			break
		}
		text = append(append(text, line...), '\n')
	}
	return text
}

// point matches a measurement with any tags, then fields, and perhaps a time.
var point = func() *regexp.Regexp {
	const name, value = `(?:\\.|[^\\ ,=])+`, `(?:"(?:\\.|[^"\\])*"|[-+.\deE]+[iu]?|(?i:t|f|true|false))`
	return regexp.MustCompile(`^` + name + `(?:,` + name + `=` + name + `)* +` + name + `=` + value + `(?:,` + name + `=` + value + `)*(?: +-?\d+)?$`)
}()

// isLineProtocol looks at the first line that is no comment.
func isLineProtocol(lines *table.Lines) bool {
	for i := range table.MaxPreamble {
		line, err := lines.Peek(i)
		if line = table.Trim(line); err != nil || line != "" && line[0] != '#' && !strings.HasPrefix(line, "CREATE DATABASE") {
			return point.MatchString(line)
		}
	}
	return false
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
