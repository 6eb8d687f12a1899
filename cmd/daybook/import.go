package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

func importCommand() *cli.Command {
	return &cli.Command{
		Name: "import", Args: "FILE...", MinArgs: 1, MaxArgs: cli.AnyArgs,
		Summary: "record the readings in loggers' files, or in the logs of hubs and network servers",
		Help: `FILE is a logger's table (text or .xlsx), InfluxDB line protocol, Telegraf's JSON, or events
of ChirpStack v4 or The Things Stack v3; - is standard input. You vouch for it. Every file is
checked to its end before anything is recorded, and what a table leaves open is refused, naming
the flag that settles it. New devices are enrolled, and a reading that the ledger has is only
counted, so it is safe to run again.`,
		Examples: []string{
			"daybook import fridge.csv --dry-run", "daybook import fridge.csv --device fridge-2 --zone Europe/London --date-order dmy",
			"daybook import uplinks.ndjson uplinks.ndjson.1.gz",
		},
		Flags: cli.Flags(
			cli.String("format", "read the files as `"+strings.Join(source.FileFormats(), "|")+"`, instead of telling from their content"),
			cli.String("device", "a table is of the device `NAME`"),
			cli.String("zone", "a table's times are in `ZONE`, such as Europe/London or +01:00"),
			cli.String("date-order", "a table's dates are in the order `ymd|dmy|mdy`"),
			cli.String("encoding", "a table's text is in the code page `NAME`, such as windows-1252"),
			cli.String("decimal", "a table's numbers have a decimal `point|comma`"),
			cli.String("sheet", "read the sheet `NAME` of a workbook"),
			cli.Bool("any-order", "a table's rows may be out of order"),
			cli.Bool(site.ChangeZoneFlag, "the logger's clock was set to another zone since its last file"),
			cli.Bool("dry-run", "show what would happen, and record nothing"),
			trustTimesFlag(),
			cli.String("by", "record `NAME` as who vouches, instead of your login name"),
		),
		Run: withSite(runImport),
	}
}

func inputFile(c *cli.Context, name string) site.InputFile {
	file := site.InputFile{Name: name, Read: func(read func(io.Reader) error) error { return readFile(c, name, read) }}
	if name == stdinName {
		file.Name = "standard input"
	}
	return file
}

func runImport(c *cli.Context, s *site.Site) error {
	request := site.ImportRequest{Format: c.String("format"), By: causeFromFlags(c).By, DryRun: c.Bool("dry-run")}
	request.TrustTimes, request.Progress = c.Bool("trust-times"), c.Progress("importing")
	request.Table = table.Options{
		Device: c.String("device"), Zone: c.String("zone"), DateOrder: c.String("date-order"), Encoding: c.String("encoding"),
		Decimal: c.String("decimal"), Sheet: c.String("sheet"), AnyOrder: c.Bool("any-order"),
	}
	request.ChangeZone = c.Bool(site.ChangeZoneFlag)
	for _, name := range c.Args().Slice() {
		request.Files = append(request.Files, inputFile(c, name))
	}
	imported, err := s.Import(c.Ctx(), request)
	if len(imported.Files) == 0 {
		return err
	}
	for _, f := range imported.Files {
		c.Printf("%s: %s.", f.Name, describeFile(f))
		printTable(c, f.Table)
		printPreview(c, f.Preview)
	}
	warn(c, imported.Warnings)
	printImported(c, imported)
	result := struct {
		site.Imported
		Error string `json:"error,omitempty"`
	}{Imported: imported}
	if err != nil {
		result.Error = cli.Message(err)
	}
	return errors.Join(err, cli.Result(c, result))
}

func describeFile(f site.ImportedFile) string {
	if f.Format == "" {
		return "empty"
	}
	what, noun := relay.Title(f.Format), "uplink"
	switch f.Format {
	case relay.Table:
		noun = "reading"
	case relay.Influx:
		what, noun = "InfluxDB points", "reading"
	default:
	}
	text := fmt.Sprintf("%s, %s of %s", what, textfile.Count(f.Readings, noun), textfile.Count(f.Devices, "device"))
	if f.First != nil {
		text += fmt.Sprintf(", from %s to %s", f.First, f.Last)
	}
	return text
}

func printTable(c *cli.Context, t *site.ImportedTable) {
	if t == nil {
		return
	}
	rows := [][]string{{"  Zone", cmp.Or(t.Zone, "each time gives its own")}}
	if len(t.LeftOut) > 0 {
		rows = append(rows, []string{"  Left out", strings.Join(t.LeftOut, "; ")})
	}
	for _, d := range t.FirstDevices() {
		name := d.ID
		if d.Name != d.ID {
			name += ", named " + d.Name
		}
		rows = append(rows, []string{"  Device", name}, []string{"    Rows", fmt.Sprintf("%s, from %s to %s", textfile.Number(d.Rows), d.First, d.Last)})
		for _, f := range d.Fields {
			if !strings.Contains(f.Name, f.Unit) {
				f.Name += ", in " + f.Unit
			}
			rows = append(rows, []string{"    Field", f.Name})
		}
	}
	c.Table(rows)
	if more := t.MoreDevices(); more > 0 {
		c.Printf("  And %s.", textfile.Count(more, "more device"))
	}
}

func printPreview(c *cli.Context, rows []site.PreviewRow) {
	var cells [][]string
	for _, r := range rows {
		cells = append(cells, []string{fmt.Sprint("  Line ", r.Line), orDash(r.Time), r.Device, string(r.Values)})
	}
	c.Table(cells)
}

func printImported(c *cli.Context, r site.Imported) {
	accept, enrol, late := "Accepted", "Enrolled", "went"
	if r.DryRun {
		accept, enrol, late = "Would accept", "Would enrol", "would go"
	}
	c.Printf("%s %s, with %s, %s and %s.", accept, textfile.Count(r.Accepted, "reading"),
		textfile.Count(r.Duplicates, "duplicate"), textfile.Count(r.Conflicts, "conflict"), textfile.Count(r.Ignored, "other event"))
	if r.Late > 0 {
		c.Printf("Late: %s whose own day takes no records %s into today, with their own times kept.", textfile.Count(r.Late, "reading"), late)
	}
	if r.Enrolled > 0 {
		c.Printf("%s %s.", enrol, textfile.Count(r.Enrolled, "new device"))
	}
	if r.DryRun {
		c.Printf("Nothing was recorded.")
	}
}
