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
captures first. If anchoring fails, the days are closed all the same, and
"daybook anchor" picks them up.`,
		Examples: []string{"daybook close", "daybook close 2026-03-14"},
		Flags:    cli.Flags(noAnchorFlag()),
		Run:      withSite(runClose),
	}
}

func runClose(c *cli.Context, s *site.Site) error {
	var through *scrolls.Date
	if c.NArg() > 0 {
		date, err := scrolls.ParseDate(c.Args().First())
		if through = &date; err != nil {
			return cli.Usage(err)
		}
	}
	closed, err := s.CloseThrough(c.Ctx(), through, c.Progress("closing"))
	if len(closed) > 0 {
		var records uint64
		for _, day := range closed {
			records += day.Count
		}
		c.Printf("Closed %s: %s, %s.", describeRange(closed[0].Date, closed[len(closed)-1].Date),
			textfile.Count(len(closed), "day"), textfile.Count(records, "record"))
	} else if err == nil {
		c.Printf("Nothing to close: no open day with a record has ended.")
	}
	if err != nil {
		return err
	}

	var result struct {
		Days    []projections.DaySummary `json:"days"`
		Anchors []site.Anchoring         `json:"anchors"`
	}
	if len(closed) > 0 {
		result.Anchors = anchorAfter(c, s)
	}
	for _, day := range closed {
		summary, err := projections.SummarizeDay(s.Ledger, day.Date)
		if result.Days = append(result.Days, summary); err != nil {
			return err
		}
	}
	return errors.Join(warnStuck(c, s), warnLostKey(c, s), cli.Result(c, result))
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
