package main

import (
	"errors"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
)

func exportCommand() *cli.Command {
	return &cli.Command{
		Name: "export", Args: "DATE[..DATE]", MinArgs: 1, MaxArgs: 1,
		Summary: "write a bundle of closed days that anyone can verify",
		Help: `Class A holds every record. Class B holds the records chosen by --device, --from and
--until, or none without them. Class C holds only the day artifact and its proofs.
The bundle is verified before it is put in place, and replaces nothing. Each day
gets a receipt of who was given what.`,
		Examples: []string{
			"daybook export 2026-03-14 --class A --out march-14",
			"daybook export 2026-03-01..2026-03-31 --class B --device 101 --out march.zip",
		},
		Flags: cli.Flags(
			cli.String("class", "the disclosure class: `A|B|C`"),
			cli.String("out", "a new folder, or a `PATH` that ends in .zip"),
			cli.String("records", "`files|sequence`: one file for each record, or one CBOR sequence (the default above 10,000)"),
			cli.Strings("device", "Class B: disclose the records of device `ID`"),
			cli.String("from", "Class B: disclose records from `TIME` on, such as 2026-03-14T09:00:00Z"),
			cli.String("until", "Class B: disclose records before `TIME`"),
			cli.String("reason", "Class B: `TEXT` for the policy file, on why the rest is withheld"),
			actorFlag(), recipientFlag(),
		),
		Run: runExport,
	}
}

func bundleOptions(c *cli.Context) (opts projections.BundleOptions, err error) {
	opts = projections.BundleOptions{Layout: projections.Layout(c.String("records")), Reason: c.String("reason")}
	if opts.From, opts.Through, err = parseRange(c.Args().First()); err != nil {
		return opts, err
	}
	class, err := c.Required("class")
	if err == nil {
		opts.Class, err = vtl.ParseClass(class)
	}
	if err == nil {
		opts.Selection.Devices, err = cli.ParseList(c.StringSlice("device"), vtl.ParseDeviceID)
	}
	if err == nil {
		opts.Selection.From, err = cli.Parse(c, "from", parseTime)
	}
	if err == nil {
		opts.Selection.Until, err = cli.Parse(c, "until", parseTime)
	}
	return opts, cli.Usage(err)
}

// parseTime also takes a date, for its first second.
func parseTime(text string) (vtl.Time, error) {
	if date, err := vtl.ParseDate(text); err == nil {
		return date.Start(), nil
	}
	return vtl.ParseTime([]byte(text))
}

func runExport(c *cli.Context) error {
	opts, optsErr := bundleOptions(c)
	out, outErr := c.Required("out")
	by, byErr := requestFromFlags(c)
	if err := errors.Join(optsErr, outErr, byErr); err != nil {
		return err
	}
	opts.Progress = collectHalfway(c.Progress("exporting"))
	var exported site.Exported
	err := useSite(c, func(s *site.Site) (err error) {
		exported, err = s.Export(c.Ctx(), out, opts, by)
		return err
	})
	if err != nil {
		return err
	}
	warn(c, exported.Warnings)
	c.Printf("Wrote %s: Class %s, %s, with %s of %s.", out, opts.Class, describeRange(opts.From, opts.Through),
		textfile.Number(exported.Disclosed), textfile.Count(exported.Records, "record"))
	return cli.Result(c, struct {
		Out string `json:"out"`
		site.Exported
	}{out, exported})
}
