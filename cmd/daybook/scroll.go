package main

import (
	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func scrollCommand() *cli.Command {
	return &cli.Command{
		Name: "scroll", Summary: "read the ledger's raw events",
		Examples: []string{"daybook scroll list"},
		Commands: []*cli.Command{{
			Name: "list", Summary: "list the scrolls, with their sizes and roots",
			Examples: []string{"daybook scroll list"},
			Run:      withSite(runScrollList),
		}, {
			Name: "cat", Args: "SCROLL", MinArgs: 1, MaxArgs: 1,
			Summary:  "print a scroll as JSON Lines",
			Help:     "An entry that holds a run of frames gives one line for each frame.",
			Examples: []string{"daybook scroll cat rejections"},
			Run:      withSite(runScrollCat),
		}},
	}
}

func runScrollList(c *cli.Context, s *site.Site) error {
	type scroll struct {
		Name scrolls.Scroll `json:"name"`
		eventlog.Head
	}
	latest := s.Latest()
	var list []scroll
	rows := [][]string{{"SCROLL", "ENTRIES", "ROOT"}}
	for _, name := range scrolls.All() {
		head := latest.Head(string(name))
		list = append(list, scroll{name, head})
		rows = append(rows, []string{string(name), textfile.Number(head.Size), head.Root.String()})
	}
	c.Table(rows)
	return cli.Result(c, struct {
		Commit  uint64   `json:"commit"`
		Scrolls []scroll `json:"scrolls"`
	}{latest.Number, list})
}

func runScrollCat(c *cli.Context, s *site.Site) error {
	stream := cli.NewStream[projections.JSON](c, "events")
	return stream.End(s.EachEvent(c.Ctx(), scrolls.Scroll(c.Args().First()), stream.Print))
}
