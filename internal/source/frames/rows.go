package frames

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/table"
)

const (
	headerExample = "a table of readings starts with a header, such as: dev_id,temp_c"
	// maxWorkbookSize bounds a workbook, which cannot be read as it comes.
	maxWorkbookSize = 64 << 20
)

func (o ReadingOptions) hints() table.Hints {
	return table.Hints{Live: o.Live, IsHeader: func(cells []string) bool { return column(cells, o.names(RoleDevice)...) >= 0 }}
}

func eachSheetReading(r io.Reader, opts ReadingOptions, yield func(Reading) bool) error {
	file, err := io.ReadAll(io.LimitReader(r, maxWorkbookSize+1))
	if err != nil {
		return err
	} else if len(file) > maxWorkbookSize {
		return fmt.Errorf("the workbook is past the limit of %d MiB; save the sheet as CSV", maxWorkbookSize>>20)
	}
	opts.Live = false
	t, err := table.NewWorkbookReader(bytes.NewReader(file), int64(len(file)), opts.Table, opts.hints())
	if err != nil {
		return explainHeader(err, headerExample)
	}
	return eachTableReading(t, opts, yield)
}

func checkHeader(t *table.Reader, opts ReadingOptions) error {
	header := t.Header()
	if err := t.CheckHeader(); err != nil {
		return err
	}
	if column(header.Cells, "key") >= 0 && column(header.Cells, saltColumn...) >= 0 {
		return source.WrongKind("it is a list of devices and their keys, not readings")
	}
	for _, name := range slices.AppendSeq(slices.Clone(opts.Text), maps.Values(opts.Columns)) {
		if column(header.Cells, columnName(name)) < 0 {
			return lineError(header.Line, fmt.Errorf("the header has no column %.40q", name))
		}
	}
	return checkNames(header)
}

// A rowReader makes readings of a table's rows.
type rowReader struct {
	*table.Reader
	roles  []Role
	isText []bool
	value  []byte
}

func newRowReader(t *table.Reader, opts ReadingOptions) *rowReader {
	header := t.Header()
	r := &rowReader{Reader: t}
	for _, name := range header.Cells {
		r.roles, r.isText = append(r.roles, opts.role(name)), append(r.isText, column(opts.Text, columnName(name)) >= 0)
	}
	if named := slices.Index(r.roles, RoleTime); named >= 0 {
		t.TakeTimeFrom(named, opts.Table)
	}
	for i, at := range t.TimeColumns() {
		switch {
		case r.roles[at] != "" || r.isText[at] && !opts.Times:
		case opts.Times:
			r.roles[at] = RoleTime
		case i == 0:
			opts.warnOfTimes(header.Line, header.Cells[at])
		}
	}
	var values []int
	for i, role := range r.roles {
		if role == "" && !r.isText[i] && !t.IsTime(i) {
			values = append(values, i)
		}
	}
	t.FindMark(values)
	return r
}

func eachTableReading(t *table.Reader, opts ReadingOptions, yield func(Reading) bool) error {
	if err := checkHeader(t, opts); err != nil {
		return err
	}
	t.Warn = opts.Warn
	rows := newRowReader(t, opts)
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		reading, err := rows.reading(row)
		if err != nil || !yield(reading) {
			return err
		}
	}
	return nil
}

func (r *rowReader) reading(row table.Row) (reading Reading, err error) {
	reading = Reading{Line: row.Line, Payload: []byte("{}")}
	if slices.Contains(r.roles, RoleTime) {
		at, err := r.Time(row)
		if err != nil {
			return reading, err
		} else if !at.IsZero() {
			reading.Time = new(vtl.TimeOf(at))
		}
	}
	names := r.Header().Cells
	for i, cell := range row.Cells {
		switch role := r.roles[i]; {
		case cell == "", role == RoleTime && reading.Time != nil:
		case role != "":
			if err := reading.setRole(role, cell); err != nil {
				return reading, table.InColumn(row.Line, names[i], err)
			}
		default:
			if r.value, err = r.AppendValue(r.value[:0], row, i, r.isText[i]); err != nil {
				return reading, err
			} else if len(r.value) > 0 {
				reading.addField(names[i], r.value)
			}
		}
	}
	return reading, nil
}
