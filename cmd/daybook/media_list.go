package main

import (
	"cmp"
	"fmt"
	"strings"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

const noMedia = `There is no such event yet; add a photo or a video with "daybook media add".`

func mediaAsOfFlag() ucli.Flag {
	return cli.String("as-of", "show what the ledger knew at `WHEN`: a commit's number, a time, or the end of a date")
}

// mediaAsOf returns zero for the latest commit.
func mediaAsOf(c *cli.Context, s *site.Site) (uint64, error) {
	asOf, err := cli.Parse(c, "as-of", func(text string) (uint64, error) { return parseAsOf(s, text) })
	if asOf == nil {
		return 0, err
	}
	return *asOf, nil
}

func mediaListCommand() *cli.Command {
	return &cli.Command{
		Name: "list", Summary: "list the events, and how far each is anchored",
		Help:     "An event's time is by its signer's own clock.",
		Examples: []string{"daybook media list", "daybook media list --date 2026-03-14 --json"},
		Flags: cli.Flags(
			cli.String("chain", "only the `CHAIN` with this name or ID"),
			cli.String("collection", "only the collection `ID`"),
			cli.String("date", "only the captures and deletions of `DATE`"),
			mediaAsOfFlag(),
		),
		Run: withSite(runMediaList),
	}
}

func runMediaList(c *cli.Context, s *site.Site) error {
	date, dateErr := cli.Parse(c, "date", scrolls.ParseDate)
	asOf, err := mediaAsOf(c, s)
	if err = cmp.Or(dateErr, err); err != nil {
		return err
	}
	filter := projections.MediaFilter{Chain: c.String("chain"), Collection: scrolls.CollectionID(c.String("collection")), Date: date, AsOf: asOf}
	events, err := projections.ListMedia(c.Ctx(), s.Ledger, filter)
	if err != nil {
		return err
	}
	rows := [][]string{{"EVENT", "TYPE", "TIME", "ANCHOR", "ABOUT"}}
	for _, e := range events {
		rows = append(rows, []string{string(e.ID), string(e.Type), e.Time.String(), anchorWords(e.Anchor), describeMedia(e)})
	}
	if len(events) == 0 {
		rows = [][]string{{noMedia}}
	}
	c.Table(rows)
	return cli.Result(c, mediaResult{events})
}

func anchorWords(t *projections.Timestamp) string {
	switch {
	case t == nil:
		return "waiting"
	case !t.Trusted:
		return "claimed"
	case !t.Independent:
		return "not independent"
	}
	return "stamped"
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
		Flags:    cli.Flags(mediaAsOfFlag()),
		Run:      withSite(runMediaChains),
	}
}

func runMediaChains(c *cli.Context, s *site.Site) error {
	asOf, err := mediaAsOf(c, s)
	if err != nil {
		return err
	}
	chains, err := projections.ChainContexts(c.Ctx(), s.Ledger, asOf)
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
