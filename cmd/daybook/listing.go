package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
)

// A column is one field of a listing's table and CSV.
type column[T any] struct {
	name    string
	value   func(T) string
	brief   func(T) string // for the table, if that shows less
	inTable bool
	ifAny   bool // the table has it only on a page where some row has a value
	isText  bool // it may hold someone's words, and not only a number or a name of ours
}

// A listing is a command that prints one kind of row.
type listing[T any] struct {
	name    string
	each    func(*site.Site, context.Context, projections.Filter, func(T) error) error
	columns []column[T]
}

func recordsCommand() *cli.Command {
	type row = projections.Accepted
	l := listing[row]{"records", (*site.Site).EachRecord, []column[row]{
		{name: "ingest_time", inTable: true, value: func(r row) string { return r.IngestTime.String() }},
		{name: "dev_id", inTable: true, value: func(r row) string { return fmt.Sprint(r.Device) }},
		{name: "fc", inTable: true, value: func(r row) string { return fmt.Sprint(r.Counter) }},
		{name: "key_epoch", value: func(r row) string { return fmt.Sprint(r.Epoch) }},
		{name: "kind", inTable: true, value: func(r row) string { return fmt.Sprint(r.Kind) }},
		{name: "pod_time", value: func(r row) string { return string(r.PodTime) }},
		{name: "time_source", inTable: true, value: func(r row) string { return string(r.Source) }},
		{name: "recorded_at", value: func(r row) string { return r.Recorded.String() }},
		{name: "leaf", value: func(r row) string { return r.Leaf.String() }},
		{name: "frame_sha256", value: func(r row) string { return r.Frame.String() }},
		{name: "payload", inTable: true, isText: true, value: func(r row) string { return string(r.Payload) }, brief: func(r row) string { return string(r.Values()) }},
		{name: "own_time", value: func(r row) string { return r.OwnTime.Format(time.RFC3339Nano) }},
		{name: "name", ifAny: true, isText: true, value: func(r row) string {
			if r.Relayed == nil {
				return ""
			}
			return r.Name
		}},
		{name: "vouched_by", ifAny: true, isText: true, value: func(r row) string {
			if r.Relayed == nil {
				return ""
			}
			return relay.Brief(r.Relayed.Voucher)
		}},
		{name: "note", ifAny: true, value: noteOn},
	}}
	return l.command("list accepted records by day and device")
}

func noteOn(r projections.Accepted) string {
	var notes []string
	if r.Relayed != nil && r.Relayed.Conflict {
		notes = append(notes, "conflict")
	}
	if vtl.TimeOf(r.OwnTime).Date() != r.Date {
		notes = append(notes, "late, from "+vtl.TimeOf(r.OwnTime).String())
	}
	return strings.Join(notes, "; ")
}

func rejectionsCommand() *cli.Command {
	type row = projections.Rejected
	number := func(n *int64) string {
		if n == nil {
			return ""
		}
		return fmt.Sprint(*n)
	}
	l := listing[row]{"rejections", (*site.Site).EachRejection, []column[row]{
		{name: "observed_at_utc", inTable: true, value: func(r row) string { return r.Observed.String() }},
		{name: "dev_id", inTable: true, value: func(r row) string { return number(r.Device) }},
		{name: "fc", inTable: true, value: func(r row) string { return number(r.Counter) }},
		{name: "stage", value: func(r row) string { return string(r.Stage) }},
		{name: "reason", inTable: true, value: func(r row) string { return string(r.Reason) }},
		{name: "time_source", value: func(r row) string { return string(r.Source) }},
		{name: "recorded_at", value: func(r row) string { return r.Recorded.String() }},
		{name: "frame_sha256", value: func(r row) string {
			if r.Count > 0 {
				return ""
			}
			return r.Frame.String()
		}},
		{name: "frames", inTable: true, value: func(r row) string { return fmt.Sprint(r.Frames()) }},
		{name: "detail", inTable: true, isText: true, value: func(r row) string { return r.Detail }},
		{name: "held", inTable: true, isText: true, value: func(r row) string { return string(r.Held) }},
		{name: "name", ifAny: true, isText: true, value: func(r row) string {
			if r.Relayed == nil {
				return ""
			}
			return cmp.Or(r.Name, r.Relayed.ID)
		}},
		{name: "vouched_by", ifAny: true, isText: true, value: func(r row) string {
			if r.Relayed == nil {
				return ""
			}
			return relay.Brief(r.Relayed.Voucher)
		}},
		{name: "reading", ifAny: true, isText: true, value: func(r row) string { return string(r.Reading) }},
	}}
	return l.command("list rejected frames and events by day and device")
}

func (l listing[T]) command(summary string) *cli.Command {
	return &cli.Command{
		Name: l.name, Args: "[DATE[..DATE]]", MaxArgs: 1, Summary: summary,
		Help:     "Without a date it lists every day, open ones too.",
		Examples: []string{"daybook " + l.name + " 2026-03-14 --device 101", "daybook " + l.name + " 2026-03-01..2026-03-31 --format csv"},
		Flags: []ucli.Flag{
			cli.Strings("device", "list only device `ID`"),
			cli.String("format", "`table|csv|jsonl`; the last two have every field"),
		},
		Run: withSite(l.run),
	}
}

func (l listing[T]) run(c *cli.Context, s *site.Site) (err error) {
	filter := projections.Filter{From: math.MinInt32, Through: math.MaxInt32}
	if c.NArg() > 0 {
		if filter.From, filter.Through, err = parseRange(c.Args().First()); err != nil {
			return err
		}
	}
	if filter.Devices, err = cli.ParseList(c.StringSlice("device"), vtl.ParseDeviceID); err != nil {
		return err
	}
	each := func(visit func(T) error) error { return l.each(s, c.Ctx(), filter, visit) }
	switch format := strings.ToLower(c.String("format")); {
	case c.JSON && format != "":
		return cli.Usagef("give --json or --format, not both")
	case c.JSON || format == "jsonl" || format == "ndjson":
		stream := cli.NewStream[T](c, l.name)
		return stream.End(each(stream.Print))
	case format == "csv":
		return l.printCSV(c, each)
	case format == "table" || format == "":
		return l.printTable(c, each)
	default:
		return cli.Usagef("%.20q is not a format; use table, csv or jsonl", format)
	}
}

func (l listing[T]) printCSV(c *cli.Context, each func(func(T) error) error) error {
	w := csv.NewWriter(c.Stdout())
	cells := make([]string, len(l.columns))
	for i, col := range l.columns {
		cells[i] = col.name
	}
	err := errors.Join(w.Write(cells), each(func(row T) error {
		for i, col := range l.columns {
			cells[i] = col.value(row)
			if col.isText {
				cells[i] = textfile.Cell(cells[i])
			}
		}
		return w.Write(cells)
	}))
	w.Flush()
	return errors.Join(err, w.Error())
}

// printTable aligns a page at a time, so that a long listing needs little memory.
func (l listing[T]) printTable(c *cli.Context, each func(func(T) error) error) error {
	const pageRows = 1000
	var page []T
	var headed []string // the last heading that was printed
	flush := func() {
		table := l.table(page)
		if slices.Equal(table[0], headed) {
			c.Table(table[1:])
		} else {
			c.Table(table)
		}
		page, headed = page[:0], table[0]
	}
	err := each(func(row T) error {
		page = append(page, row)
		if len(page) == pageRows {
			flush()
		}
		return nil
	})
	if len(page) > 0 {
		flush()
	} else if headed == nil && err == nil {
		c.Printf("No %s match.", l.name)
	}
	return err
}

// table returns a heading, and the cells of each row.
func (l listing[T]) table(rows []T) [][]string {
	table := make([][]string, 1+len(rows))
	for _, col := range l.columns {
		if !col.inTable && (!col.ifAny || !slices.ContainsFunc(rows, func(row T) bool { return col.value(row) != "" })) {
			continue
		}
		cell := col.value
		if col.brief != nil {
			cell = col.brief
		}
		table[0] = append(table[0], strings.ToUpper(col.name))
		for i, row := range rows {
			table[1+i] = append(table[1+i], cell(row))
		}
	}
	return table
}
