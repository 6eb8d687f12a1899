package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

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

const noChannel = `no channel is set; add one to daybook.toml, or give "daybook anchor" a --calendar, --tsa or --witness-policy`

func runAnchor(c *cli.Context, s *site.Site) error {
	settings, err := channelsFromFlags(c)
	if err != nil {
		return err
	}
	if settings.Empty() {
		given := settings
		if settings, err = s.Settings(); err != nil {
			return err
		}
		settings.TSARoot = cmp.Or(given.TSARoot, settings.TSARoot)
		settings.CalendarAllow = append(settings.CalendarAllow, given.CalendarAllow...)
	}
	if settings.Empty() {
		return errors.New(noChannel)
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
	for _, fault := range report.Faults {
		c.Warnf("%s", fault)
	}
	return errors.Join(anchorFailure(report), cli.Result(c, report))
}

func describeAnchors(r site.AnchorReport) string {
	return fmt.Sprintf("%s anchored, %s pending, %s failed",
		textfile.Count(r.Count(site.Anchored), "proof"), textfile.Number(r.Count(site.Pending)), textfile.Number(r.Count(site.Failed)))
}

func anchorFailure(r site.AnchorReport) error {
	if r.Forked {
		return errors.New(`a witness refuses this ledger's history. If it was restored on purpose, tell the witnesses, and start a new log with "daybook key rotate witness-log"`)
	}
	if n := r.Count(site.Failed); n > 0 {
		return fmt.Errorf(`%s could not be had; "daybook anchor" will try again`, textfile.Count(n, "proof"))
	}
	return nil
}

func noAnchorFlag() ucli.Flag {
	return cli.Bool("no-anchor", `leave the outside evidence to "daybook anchor"`)
}

// anchorAfter only warns, because what came before it is done whatever happens here.
func anchorAfter(c *cli.Context, s *site.Site) []site.Anchoring {
	if c.Bool("no-anchor") {
		return nil
	}
	settings, err := s.Settings()
	if err == nil && settings.Empty() {
		err = errors.New(noChannel)
	}
	var report site.AnchorReport
	if err == nil {
		report, err = s.Anchor(c.Ctx(), settings)
	}
	if err != nil {
		c.Warnf("not anchored: %s", cli.Message(err))
		return nil
	}
	report.Anchors = slices.DeleteFunc(report.Anchors, func(a site.Anchoring) bool { return !a.Changed && a.State == site.Anchored })
	if len(settings.Calendars) == 0 && settings.WitnessPolicy == "" && slices.Equal(settings.TSA, []string{site.Local}) {
		c.Printf("Anchors: %s, all by the embedded authority, which is not independent.", describeAnchors(report))
	} else {
		c.Printf("Anchors: %s.", describeAnchors(report))
	}
	for _, fault := range report.Faults {
		c.Warnf("%s", fault)
	}
	if err := anchorFailure(report); err != nil {
		c.Warnf("%s", err)
	}
	return report.Anchors
}
