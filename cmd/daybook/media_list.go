package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

const noMedia = `There is no such event yet; add a photo or a video with "daybook media add".`

func mediaListCommand() *cli.Command {
	return &cli.Command{
		Name: "list", Summary: "list the events, and how far each is anchored",
		Help:     "An event's time is by its signer's own clock.",
		Examples: []string{"daybook media list", "daybook media list --date 2026-03-14 --json"},
		Flags: cli.Flags(
			cli.String("chain", "only the `CHAIN` with this name or ID"),
			cli.String("collection", "only the collection `ID`"),
			cli.String("date", "only the captures and deletions of `DATE`"),
			asOfFlag(),
		),
		Run: withSite(runMediaList),
	}
}

func runMediaList(c *cli.Context, s *site.Site) error {
	date, dateErr := cli.Parse(c, "date", scrolls.ParseDate)
	asOf, err := asOfFromFlag(c, s)
	if err = cmp.Or(dateErr, err); err != nil {
		return err
	}
	filter := projections.MediaFilter{Chain: c.String("chain"), Collection: scrolls.CollectionID(c.String("collection")), Date: date, AsOf: asOf}
	events, err := s.ListMedia(c.Ctx(), filter)
	if err != nil {
		return err
	}
	rows := [][]string{{"EVENT", "TYPE", "TIME", "ANCHOR", "ABOUT"}}
	for _, e := range events {
		rows = append(rows, []string{string(e.ID), string(e.Type), e.Time.String(), anchorWords[site.MediaStanding(e.Anchor)], describeMedia(e)})
	}
	if len(events) == 0 {
		rows = [][]string{{noMedia}}
	}
	c.Table(rows)
	return cli.Result(c, mediaResult{events})
}

var anchorWords = map[standing.Level]string{
	standing.NotAnchored: "waiting", standing.Claimed: "claimed", standing.NotIndependent: "not independent", standing.Independent: "stamped",
}

func describeMedia(e projections.MediaEvent) string {
	var parts []string
	add := func(applies bool, format string, args ...any) {
		if applies {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	if a := e.Asset; a != nil {
		add(true, "%s", cmp.Or(a.AssetName, a.AssetHash.String()))
	}
	add(e.Deleted, "deleted")
	add(e.Deletes != "", "deletes %s for %s", e.Deletes, e.Reason)
	add(e.Collection != "", "collection %q", e.Collection)
	add(e.Located, "with a location")
	add(e.Imported, "imported")
	return strings.Join(parts, ", ")
}

func mediaChainsCommand() *cli.Command {
	return &cli.Command{
		Name: "chains", Summary: "list the chains, with their contexts",
		Examples: []string{"daybook media chains --as-of 2026-03-14 --json"},
		Flags:    cli.Flags(asOfFlag()),
		Run:      withSite(runMediaChains),
	}
}

func runMediaChains(c *cli.Context, s *site.Site) error {
	asOf, err := asOfFromFlag(c, s)
	if err != nil {
		return err
	}
	chains, err := s.ChainContexts(c.Ctx(), asOf)
	if err != nil {
		return err
	}
	rows := [][]string{{"CHAIN", "NAME", "EVENTS", "DELETED", "SIGNER", "KEY"}}
	for _, chain := range chains {
		signer := "another"
		if chain.Own {
			signer = "this site"
		}
		rows = append(rows, []string{
			string(chain.ChainID), cmp.Or(chain.Name, "-"), textfile.Number(chain.TotalEvents), textfile.Number(chain.TombstoneCount), signer, chain.Key.String(),
		})
	}
	if len(chains) == 0 {
		rows = [][]string{{noMedia}}
	}
	c.Table(rows)
	return cli.Result(c, struct {
		Chains []projections.ChainContext `json:"chains"`
	}{chains})
}
