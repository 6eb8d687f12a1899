package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

func emitCommand() *cli.Command {
	return &cli.Command{
		Name: "emit", Args: "[FILE]", MaxArgs: 1,
		Summary: "seal readings into frames, as a device would",
		Help: `FILE, or standard input, is CSV or .xlsx with a header, or a JSON object on each line.
The fields dev_id, fc and msg_type go into the frame's header, and the rest into its
payload. Without fc, a device counts on from the ledger's highest counter, so ingest
one batch before you emit the next. For a logger's file, use "daybook import".`,
		Examples: []string{
			"daybook emit readings.csv | daybook ingest",
			"daybook emit --devices keys.csv --capture --column time=measured_at readings.csv --out gateway.log",
		},
		Flags: cli.Flags(
			cli.String("device", "the `ID` for readings that have no dev_id"),
			cli.String("devices", "take the keys from `FILE` (dev_id,key,salt8), and use no ledger"),
			cli.String("msg-type", "the type for readings that have none: `env|pipeline|health|custom`, the first unless you say"),
			cli.String("fc", "start every device's counter at `N`"),
			cli.Bool("capture", "put each reading's time before its frame, for ingest --capture"),
			cli.Strings("column", "`ROLE=NAME`: take dev_id, fc, msg_type or time from the field NAME"),
			cli.Strings("text", "keep the column `NAME` as text, even where it looks like a number"),
			cli.String("decimal", "the decimal mark, `point|comma`, where the numbers leave doubt"),
			cli.String("zone", "read a table's times in `ZONE`, a name such as Europe/London or an offset such as +01:00"),
			cli.String("date-order", "the order in a table's dates, `ymd|dmy|mdy`, where they leave doubt"),
			cli.String("encoding", "the `NAME` of the code page, such as windows-1252, if the text is not Unicode"),
			cli.String("sheet", "read the sheet `NAME` of a workbook"),
			cli.String("out", "write the frames to `FILE`"),
		),
		Run: runEmit,
	}
}

func runEmit(c *cli.Context) error {
	opts, err := readingOptions(c)
	if err != nil {
		return err
	}
	emitter, err := newEmitter(c)
	if err != nil {
		return err
	}
	name, count := c.Args().First(), 0
	if name == "" {
		name = stdinName
	}
	opts.Warn = func(warning string) { c.Warnf("%s: %s", inputFile(c, name).Name, warning) }
	emitter.Warn, opts.Live = opts.Warn, name == stdinName
	emit := func(write func(line []byte) error) error {
		return readFile(c, name, func(r io.Reader) error {
			for reading, err := range frames.Readings(r, opts) {
				var line []byte
				if err = errors.Join(err, c.Ctx().Err()); err == nil {
					line, err = emitter.Seal(reading)
				}
				if err == nil {
					err = write(line)
				}
				if err != nil {
					return err
				}
				count++
			}
			return nil
		})
	}
	writeTo := func(w io.Writer) error {
		return emit(func(line []byte) error {
			_, err := w.Write(append(line, '\n'))
			return err
		})
	}

	switch out := c.String("out"); {
	case out != "":
		if err := durable.WriteFile(out, durable.Public, writeTo); err != nil {
			return err
		}
		c.Printf("Wrote %s to %s.", textfile.Count(count, "frame"), out)
		return cli.Result(c, struct {
			Count int    `json:"count"`
			Out   string `json:"out"`
		}{count, out})
	case c.JSON:
		stream := cli.NewStream[string](c, "frames")
		return stream.End(emit(func(line []byte) error { return stream.Print(string(line)) }))
	case name == stdinName:
		return writeTo(flushingWriter{c})
	}
	return writeTo(c.Stdout())
}

// A flushingWriter passes each line on at once, since the next may be long in coming.
type flushingWriter struct{ c *cli.Context }

func (f flushingWriter) Write(p []byte) (int, error) {
	n, err := f.c.Stdout().Write(p)
	return n, errors.Join(err, f.c.Stdout().Flush())
}

func readingOptions(c *cli.Context) (frames.ReadingOptions, error) {
	opts := frames.ReadingOptions{Times: c.Bool("capture"), Text: c.StringSlice("text"), Columns: make(map[frames.Role]string)}
	roles := []frames.Role{frames.RoleDevice, frames.RoleCounter, frames.RoleKind, frames.RoleTime}
	for _, pair := range c.StringSlice("column") {
		role, name, _ := strings.Cut(pair, "=")
		if !slices.Contains(roles, frames.Role(role)) || name == "" {
			return opts, cli.Usagef("--column %.40q is not ROLE=NAME, where ROLE is dev_id, fc, msg_type or time", pair)
		}
		opts.Columns[frames.Role(role)] = name
	}
	opts.Table = table.Options{
		Zone: c.String("zone"), DateOrder: c.String("date-order"), Encoding: c.String("encoding"),
		Decimal: c.String("decimal"), Sheet: c.String("sheet"),
	}
	if err := opts.Table.Check(); err != nil {
		return opts, cli.Usagef("%v", err)
	}
	return opts, nil
}

func newEmitter(c *cli.Context) (*frames.Emitter, error) {
	device, deviceErr := cli.Parse(c, "device", vtl.ParseDeviceID)
	kind, kindErr := cli.Parse(c, "msg-type", vtl.ParseKind)
	first, firstErr := cli.Parse(c, "fc", func(text string) (uint64, error) {
		n, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			err = fmt.Errorf("%.20q is not a whole number from 0 to 4294967295", text)
		}
		return n, err
	})
	if err := errors.Join(deviceErr, kindErr, firstErr); err != nil {
		return nil, err
	}
	emitter, err := loadEmitter(c)
	if err != nil {
		return nil, err
	}
	emitter.Device, emitter.Capture = device, c.Bool("capture")
	if kind != nil {
		emitter.Kind = *kind
	}
	if first != nil {
		clear(emitter.Next)
		emitter.First = uint32(*first)
	}
	return emitter, nil
}

// loadEmitter releases the ledger before a frame is written, so that an ingest at
// the other end of a pipe can open it.
func loadEmitter(c *cli.Context) (emitter *frames.Emitter, err error) {
	if c.IsSet("devices") {
		credentials, err := readDevices(c, c.String("devices"))
		if err != nil {
			return nil, err
		}
		warn(c, frames.SharedKeys(credentials))
		return frames.NewEmitter(credentials)
	}
	err = useSite(c, func(s *site.Site) (err error) {
		emitter, err = s.Emitter()
		return err
	})
	return emitter, err
}
