package main

import (
	"errors"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func closeCommand() *cli.Command {
	return &cli.Command{
		Name: "close", Args: "[DATE]", MaxArgs: 1,
		Summary: "close ended days for good, and anchor them",
		Help: `It closes every open day through DATE, or through the last ended day that has a
record, and makes a Guardian anchor. A closed day never reopens, so import its
captures first. Without a DATE it stops before more than 90 days in a row that have no
record. If anchoring fails, the days are closed all the same, and "daybook anchor"
picks them up.`,
		Examples: []string{"daybook close --dry-run", "daybook close", "daybook close 2026-03-14"},
		Flags:    cli.Flags(noAnchorFlag(), cli.Bool("dry-run", "show what would be closed, and close nothing")),
		Run:      withSite(runClose),
	}
}

func runClose(c *cli.Context, s *site.Site) error {
	request := site.CloseRequest{Anchor: !c.Bool("no-anchor"), DryRun: c.Bool("dry-run"), Progress: c.Progress("closing")}
	var warned int
	request.Before = func(warnings site.Warnings) {
		warn(c, warnings)
		warned = len(warnings)
	}
	if c.NArg() > 0 {
		date, err := scrolls.ParseDate(c.Args().First())
		if err != nil {
			return cli.Usage(err)
		}
		request.Through = &date
	}
	closed, err := s.CloseThrough(c.Ctx(), request)
	if err == nil || len(closed.Days) > 0 {
		printClosed(c, closed, request.DryRun)
	}
	if err != nil {
		return err
	}
	result := struct {
		Days     []projections.DaySummary `json:"days"`
		Anchors  []site.Anchoring         `json:"anchors"`
		Plan     site.ClosingPlan         `json:"plan"`
		DryRun   bool                     `json:"dry_run"`
		Warnings site.Warnings            `json:"warnings"`
	}{Days: closed.Days, Plan: closed.Plan, DryRun: request.DryRun, Warnings: closed.Warnings}
	closed.Warnings = closed.Warnings[warned:]
	printNewAnchors(c, closed.NewAnchors)
	if closed.Report != nil {
		result.Anchors = closed.Report.Anchors
	}
	return errors.Join(warnStuck(c, s), cli.Result(c, result))
}

func printClosed(c *cli.Context, closed site.Closed, dryRun bool) {
	switch days, plan := closed.Days, closed.Plan; {
	case len(days) > 0:
		var records uint64
		for _, day := range days {
			records += day.Count
		}
		c.Printf("Closed %s: %s, %s.", describeRange(days[0].Date, days[len(days)-1].Date), textfile.Count(len(days), "day"), textfile.Count(records, "record"))
	case dryRun && plan.Days > 0:
		c.Printf("Would close %s: %s, %s. Nothing was closed.", describeRange(*plan.From, *plan.Through), textfile.Count(plan.Days, "day"), textfile.Count(plan.Records, "record"))
	case plan.StopsAt != nil:
		c.Printf("Nothing was closed.")
	default:
		c.Printf("Nothing to close: no open day with a record has ended.")
	}
}

func daysCommand() *cli.Command {
	return &cli.Command{
		Name: "days", Summary: "list the closed days and their anchors",
		Examples: []string{"daybook days", "daybook days --json"},
		Run:      withSite(runDays),
	}
}

func runDays(c *cli.Context, s *site.Site) error {
	closed, closedErr := s.ClosedDays()
	open, openErr := s.OpenDays()
	if err := errors.Join(closedErr, openErr); err != nil {
		return err
	}
	rows := [][]string{{"DATE", "RECORDS", "REJECTED", "SHA-256", "OTS", "TSA", "PEERS"}}
	for _, day := range closed {
		rows = append(rows, append([]string{
			day.Date.String(), textfile.Number(day.Count), textfile.Number(day.Rejected), day.SHA256.String(),
		}, anchorCells(day.Anchors)...))
	}
	if len(closed) == 0 {
		rows = [][]string{{"No day is closed."}}
	}
	c.Table(rows)
	if len(open) > 0 {
		c.Printf("Open: %s.", describeOpen(open))
	}
	return cli.Result(c, struct {
		Days []projections.DaySummary `json:"days"`
		Open []site.OpenDay           `json:"open_days"`
	}{closed, open})
}
