package main

import (
	"errors"
	"fmt"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

func anchorCommand() *cli.Command {
	return &cli.Command{
		Name: "anchor", Summary: "get all the outside evidence that is due",
		Help: `It stamps closed days, Guardian anchors and waiting media events, upgrades pending
proofs and gathers cosignatures.
It uses the channels in daybook.toml or, given any channel flag, only
those. It prints each state that changed or is not final, exits 1 if one is
"failed", and is safe to run from cron.`,
		Examples: []string{"daybook anchor", "daybook anchor --tsa https://tsa.example --tsa-root authority.pem"},
		Flags:    append(channelFlags(), cli.Bool("all", "print the state of every subject")),
		Run:      withSite(runAnchor),
	}
}

func channelFlags() []ucli.Flag {
	return cli.Flags(
		cli.Strings("calendar", "use the OpenTimestamps calendar at `URL`"),
		cli.Strings("calendar-allow", "let the calendars at `PATTERN` complete proofs too"),
		cli.Strings("tsa", "ask the RFC 3161 authority at `URL`, or \"local\" for the embedded one; repeat it for failover"),
		cli.String("tsa-root", "the certificates, in `PEM`, that the authority's tokens must lead to"),
		cli.String("witness-policy", "ask the witnesses in `FILE` to cosign"),
	)
}

func channelsFromFlags(c *cli.Context) (site.Settings, error) {
	settings := site.Settings{
		Calendars: c.StringSlice("calendar"), CalendarAllow: c.StringSlice("calendar-allow"),
		TSA: c.StringSlice("tsa"), TSARoot: c.String("tsa-root"), WitnessPolicy: c.String("witness-policy"),
	}
	return settings, cli.Usage(errors.Join(settings.Check(), settings.CheckFiles()))
}

func runAnchor(c *cli.Context, s *site.Site) error {
	settings, err := channelsFromFlags(c)
	if err != nil {
		return err
	}
	if settings, err = s.Channels(settings); err != nil {
		return err
	}
	report, err := s.Anchor(c.Ctx(), settings)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, a := range report.Anchors {
		if a.Changed || a.State != site.Anchored || c.Bool("all") {
			rows = append(rows, []string{string(a.Subject), string(a.Channel), string(a.State), a.Detail})
		}
	}
	c.Table(rows)
	if len(rows) == 0 {
		c.Printf("Nothing is due: %s.", describeAnchors(report))
	}
	warn(c, report.Faults)
	return errors.Join(report.Failure(), cli.Result(c, report))
}

func describeAnchors(r site.AnchorReport) string {
	return fmt.Sprintf("%s anchored, %s pending, %s failed",
		textfile.Count(r.Count(site.Anchored), "proof"), textfile.Number(r.Count(site.Pending)), textfile.Number(r.Count(site.Failed)))
}

func noAnchorFlag() ucli.Flag {
	return cli.Bool("no-anchor", `leave the outside evidence to "daybook anchor"`)
}

func printNewAnchors(c *cli.Context, a site.NewAnchors) {
	if a.Report != nil && a.OnlyEmbedded {
		c.Printf("Anchors: %s, all by the embedded authority, which is not independent.", describeAnchors(*a.Report))
	} else if a.Report != nil {
		c.Printf("Anchors: %s.", describeAnchors(*a.Report))
	}
	warn(c, a.Warnings)
}

// channelsUnlessDeclined returns the Channels of a request that hands evidence over.
func channelsUnlessDeclined(c *cli.Context) *site.Settings {
	return site.UnlessDeclined(c.Bool("no-anchor"))
}
