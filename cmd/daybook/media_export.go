package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func mediaExportCommand() *cli.Command {
	return &cli.Command{
		Name: "export", Args: "[EVENT]", MaxArgs: 1,
		Summary: "write the Evidence Pack of an event, a collection or a chain",
		Help: `A shareable pack reveals no location, and is refused if it might. A forensic one adds
the locations and the chain's context. A whole chain first gets a signed EXPORT, which
is stamped and put under a Guardian anchor. Every pack gets a receipt.`,
		Examples: []string{
			"daybook media export 6f1c1c1e-8a3b-4c57-9d41-2b7e0c5a9f10 --out leak.jpg.cpp.json",
			"daybook media export --collection visit-14 --level forensic --media photos/ --out visit.zip",
			"daybook media export --collection visit-14 --media photos/ --unsure omit --out visit.zip",
			"daybook media export --chain main --level forensic --out chain.json",
		},
		Flags: append(cli.Flags(
			cli.String("out", "write it to `FILE`, as a zip archive if that ends in .zip"),
			cli.String("level", "how much to disclose: `shareable|forensic`, the first unless you say"),
			cli.String("collection", "export the sealed collection `ID`"),
			cli.String("chain", "export the whole `CHAIN` with this name or ID, or find --collection in it"),
			cli.Strings("media", "enclose the captures' files, from the file or folder at `PATH`"),
			cli.String("unsure", "`omit|include` the files that may hold a location, instead of refusing a shareable pack"),
			actorFlag(), recipientFlag(), noAnchorFlag(),
		), clientFlags()...),
		Run: runMediaExport,
	}
}

func packOptions(c *cli.Context, out string) (site.PackOptions, error) {
	opts := site.PackOptions{
		Event: scrolls.EventID(c.Args().First()), Collection: scrolls.CollectionID(c.String("collection")), Chain: c.String("chain"),
		Level: projections.Level(strings.ToLower(c.String("level"))), Channels: channelsUnlessDeclined(c),
		Zip: strings.EqualFold(filepath.Ext(out), ".zip"), Media: c.StringSlice("media"), Unsure: site.Unsure(strings.ToLower(c.String("unsure"))),
	}
	if c.IsSet("collection") && opts.Collection == "" {
		return opts, cli.Usagef("--collection is empty")
	}
	return opts, opts.Check()
}

func runMediaExport(c *cli.Context) error {
	out, outErr := c.Required("out")
	opts, optsErr := packOptions(c, out)
	by, err := requestFromFlags(c)
	if err = cmp.Or(outErr, optsErr, err); err != nil {
		return err
	}
	return useSite(c, func(s *site.Site) error {
		var pack *site.ExportedPack
		// The receipt comes before the file gets its name, so no pack goes out without one.
		err := durable.WriteFile(out, durable.Public, func(w io.Writer) (err error) {
			pack, err = s.ExportPack(c.Ctx(), w, opts, by)
			return err
		})
		if err != nil {
			return err
		}
		printPack(c, out, pack)
		return cli.Result(c, struct {
			Out string `json:"out"`
			*site.ExportedPack
		}{out, pack})
	})
}

func printPack(c *cli.Context, out string, pack *site.ExportedPack) {
	printMediaAnchoring(c, pack.Report)
	text := fmt.Sprintf("Wrote %s, a %s pack of %s", out, pack.Level, textfile.Count(pack.Events, "event"))
	if pack.Files+len(pack.Omitted) > 0 {
		text += fmt.Sprintf(", with %s for its %s", textfile.Count(pack.Files, "file"), textfile.Count(pack.Captures, "capture"))
	}
	if pack.Guardian > 0 {
		text += fmt.Sprintf(", under Guardian anchor %d", pack.Guardian)
	}
	c.Printf("%s.", text)
	warn(c, pack.Warnings)
}
