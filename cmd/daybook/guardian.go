package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/projections"
)

func guardianCommand() *cli.Command {
	return &cli.Command{
		Name: "guardian", Summary: "sign the roots of all scrolls, and anchor them",
		Help: `A Guardian anchor fixes everything in the ledger so far, rejections and breaks too.
Each close makes one. With --list or --show, this makes none.`,
		Examples: []string{"daybook guardian", "daybook guardian --show 17 --out anchor-17.json"},
		Flags: cli.Flags(
			cli.Bool("list", "list the anchors"),
			cli.String("show", "take anchor number `N` instead of making one"),
			cli.String("out", "write the anchor and its proofs to `FILE`, for verify --key"),
			noAnchorFlag(),
		),
		Run: withSite(runGuardian),
	}
}

func runGuardian(c *cli.Context, s *site.Site) error {
	sequence, err := cli.Parse(c, "show", func(text string) (uint64, error) {
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			err = fmt.Errorf("%.20q is not an anchor's number", text)
		}
		return n, err
	})
	switch {
	case err != nil:
		return err
	case c.Bool("list") && (sequence != nil || c.IsSet("out")):
		return cli.Usagef("--list goes with neither --show nor --out")
	case c.Bool("list"):
		return listGuardians(c, s)
	}
	var guarded site.Guarded
	if sequence == nil {
		guarded, err = s.Guard(c.Ctx(), !c.Bool("no-anchor"))
	} else {
		guarded.Anchor, err = s.GuardianAnchor(*sequence)
	}
	if err != nil {
		return err
	}
	printNewAnchors(c, guarded.NewAnchors)
	summary := guarded.Anchor
	c.Printf("Guardian anchor %d, signed at %s, covers the ledger through commit %d. Its SHA-256 is %s.", summary.Sequence, summary.Time, summary.Commit, summary.SHA256)
	if out := c.String("out"); out != "" {
		if err := durable.WriteFile(out, durable.Public, func(w io.Writer) error { return s.WriteGuardianAnchor(w, summary.Sequence) }); err != nil {
			return err
		}
		c.Printf("Wrote %s.", out)
	}
	return cli.Result(c, summary)
}

func listGuardians(c *cli.Context, s *site.Site) error {
	var list []*projections.GuardianSummary
	rows := [][]string{{"ANCHOR", "SIGNED", "COMMIT", "SHA-256", "OTS", "TSA", "PEERS"}}
	err := s.EachGuardianAnchor(c.Ctx(), func(g *projections.GuardianSummary) error {
		list = append(list, g)
		rows = append(rows, append([]string{fmt.Sprint(g.Sequence), g.Time.String(), fmt.Sprint(g.Commit), g.SHA256.String()}, anchorCells(g.Anchors)...))
		return nil
	})
	if err != nil {
		return err
	}
	if len(list) == 0 {
		rows = [][]string{{"There is no Guardian anchor yet."}}
	}
	c.Table(rows)
	return cli.Result(c, struct {
		Anchors []*projections.GuardianSummary `json:"guardian_anchors"`
	}{list})
}

// anchorCells gives each channel's state in a word or two.
func anchorCells(a projections.Anchors) []string {
	cell := func(alone projections.Anchors, finished func() string) string {
		switch level := alone.Standing(); level {
		case standing.NotAnchored:
			return "-"
		case standing.Pending, standing.NotIndependent:
			return strings.ReplaceAll(string(level), "_", " ")
		default:
			return finished()
		}
	}
	return []string{
		cell(projections.Anchors{OTS: a.OTS}, func() string { return fmt.Sprint("block ", a.OTS.Heights[0]) }),
		cell(projections.Anchors{TSA: a.TSA}, func() string { return a.TSA.Time.String() }),
		cell(projections.Anchors{Peers: a.Peers}, func() string { return "quorum" }),
	}
}
