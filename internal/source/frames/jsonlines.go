package frames

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/source/table"
)

func eachJSONReading(lines *table.Lines, opts ReadingOptions, yield func(Reading) bool) error {
	for first := true; ; first = false {
		if err := lines.SkipEmpty(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := lines.Next() // SkipEmpty has read it
		reading := Reading{Line: lines.Number(), Payload: []byte("{}")}
		names, err := reading.fromJSON(table.Trim(line), opts)
		if err == nil && first {
			err = checkMembers(names, opts)
		}
		if err != nil {
			return lineError(reading.Line, err)
		}
		if at := column(names, opts.names(RoleTime)...); first && at >= 0 && !opts.Times {
			opts.warnOfTimes(reading.Line, names[at])
		}
		if !yield(reading) {
			return nil
		}
	}
}

// checkMembers requires the first line to have each member that --column names. A later line may leave one out, as a row may.
func checkMembers(names []string, opts ReadingOptions) error {
	for _, role := range slices.Sorted(maps.Keys(opts.Columns)) {
		if column(names, opts.names(role)...) < 0 {
			return fmt.Errorf("it has no member %.40q, which --column names; only a member of the outermost object can be named", opts.Columns[role])
		}
	}
	return nil
}

// fromJSON takes the payload from a member of that name if it is the only member
// without a role, and otherwise from all such members. It returns every name.
func (r *Reading) fromJSON(line string, opts ReadingOptions) (names []string, err error) {
	if value := jsontext.Value(line); value.Kind() != '{' || !value.IsValid() {
		return nil, errors.New("it is not one JSON object in UTF-8, with each name once")
	}
	// The line is valid, so the decoder cannot fail.
	dec := jsontext.NewDecoder(strings.NewReader(line))
	_, _ = dec.ReadToken()
	var whole jsontext.Value
	for fields := 0; dec.PeekKind() != '}'; {
		token, _ := dec.ReadToken()
		name := token.String()
		names = append(names, name)
		value, _ := dec.ReadValue()
		if role := opts.role(name); role != "" {
			if value.Kind() == '"' {
				value, _ = jsontext.AppendUnquote(nil, value)
			}
			if err := r.setRole(role, string(value)); err != nil {
				return nil, err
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
	return names, nil
}
