package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

func importCommand() *cli.Command {
	return &cli.Command{
		Name: "import", Args: "FILE...", MinArgs: 1, MaxArgs: cli.AnyArgs,
		Summary: "record the readings in a LoRaWAN network server's logs",
		Help: `FILE holds JSON events of ChirpStack v4 or The Things Stack v3, plain or in gzip; - is
standard input. You vouch for them. Every file is checked to its end before anything is
recorded. New devices are enrolled, and a reading that the ledger has is only counted,
so it is safe to run again.`,
		Examples: []string{"daybook import uplinks.ndjson --dry-run", "daybook import uplinks.ndjson uplinks.ndjson.1.gz"},
		Flags: cli.Flags(
			cli.String("format", "read the files as `"+strings.Join(source.Names(), "|")+"`, instead of telling from their content"),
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
	for _, name := range c.Args().Slice() {
		request.Files = append(request.Files, inputFile(c, name))
	}
	imported, err := s.Import(c.Ctx(), request)
	if len(imported.Files) == 0 {
		return err
	}
	for _, f := range imported.Files {
		c.Printf("%s: %s.", f.Name, describeFile(f))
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
	text := fmt.Sprintf("%s, %s of %s", relay.Title(f.Format), textfile.Count(f.Readings, "uplink"), textfile.Count(f.Devices, "device"))
	if f.First != nil {
		text += fmt.Sprintf(", from %s to %s", f.First, f.Last)
	}
	return text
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
