package main

import (
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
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
	if err == nil {
		err = opts.Check()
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
	opts.Progress = c.Progress("exporting")
	var report *verifier.Report
	err := useSite(c, func(s *site.Site) (err error) {
		report, err = s.ExportFor(c.Ctx(), out, opts, by)
		return err
	})
	if err != nil {
		return err
	}
	result := struct {
		Out       string               `json:"out"`
		Class     verifier.Class       `json:"disclosure_class"`
		Records   uint64               `json:"records"`
		Disclosed uint64               `json:"disclosed"`
		Warnings  []string             `json:"warnings"`
		Days      []verifier.DayReport `json:"days"`
	}{Out: out, Class: opts.Class, Days: report.Days}
	for _, day := range report.Days {
		result.Records, result.Disclosed = result.Records+day.Count, result.Disclosed+day.Disclosed
	}

	if opts.Class != verifier.ClassA {
		result.Warnings = append(result.Warnings,
			"the day artifact lists the hash of every record, and hashes of guessable readings can be guessed: whoever tries each likely device, counter, time and value finds the withheld ones")
	}
	if opts.Class == verifier.ClassB && result.Disclosed == 0 && !opts.Selection.Empty() {
		result.Warnings = append(result.Warnings, "no record matches what you chose")
	}
	result.Warnings = append(result.Warnings, anchorWarnings(report)...)
	for _, warning := range result.Warnings {
		c.Warnf("%s", warning)
	}
	c.Printf("Wrote %s: Class %s, %s, with %s of %s.", out, opts.Class, describeRange(opts.From, opts.Through),
		textfile.Number(result.Disclosed), textfile.Count(result.Records, "record"))
	return cli.Result(c, result)
}

// anchorWarnings says where a bundle's outside evidence is weaker than it could be.
func anchorWarnings(report *verifier.Report) (warnings []string) {
	var none, embedded, pending int
	for _, day := range report.Days {
		ots, tsa, peers := day.Channels[verifier.OTS], day.Channels[verifier.TSA], day.Channels[verifier.Peers]
		switch alone := ots.Status == verifier.Missing && peers.Status == verifier.Missing; {
		case alone && tsa.Status == verifier.Missing:
			none++
		case alone && tsa.Independent != nil && !*tsa.Independent:
			embedded++
		case ots.Status == verifier.Pending:
			pending++
		}
	}
	for _, w := range []struct {
		days int
		text string
	}{
		{none, `there is no timestamp for %s; run "daybook anchor" and export again`},
		{embedded, "only the embedded authority, which is not independent, has stamped %s"},
		{pending, `OpenTimestamps is pending for %s; a bundle exported after a later "daybook anchor" will prove more`},
	} {
		if w.days > 0 {
			warnings = append(warnings, fmt.Sprintf(w.text, textfile.Count(w.days, "day")))
		}
	}
	return warnings
}
