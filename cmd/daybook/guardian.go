package main

import (
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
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
	case sequence == nil:
		made, err := s.SignGuardian()
		if err != nil {
			return err
		}
		sequence = &made.Sequence
		anchorAfter(c, s)
	}
	summary, err := projections.SummarizeGuardian(s.Ledger, *sequence)
	if err != nil {
		return err
	}
	c.Printf("Guardian anchor %d, signed at %s, covers the ledger through commit %d. Its SHA-256 is %s.", summary.Sequence, summary.Time, summary.Commit, summary.SHA256)
	if out := c.String("out"); out != "" {
		if err := durable.WriteFile(out, durable.Public, func(w io.Writer) error { return projections.WriteGuardian(w, s.Ledger, *sequence) }); err != nil {
			return err
		}
		c.Printf("Wrote %s.", out)
	}
	return errors.Join(warnLostKey(c, s), cli.Result(c, summary))
}

func listGuardians(c *cli.Context, s *site.Site) error {
	var list []*projections.GuardianSummary
	rows := [][]string{{"ANCHOR", "SIGNED", "COMMIT", "SHA-256", "OTS", "TSA", "PEERS"}}
	for n := range s.Whole(scrolls.Guardian).To {
		g, err := projections.SummarizeGuardian(s.Ledger, n+1)
		if err != nil {
			return err
		}
		list = append(list, g)
		rows = append(rows, append([]string{fmt.Sprint(g.Sequence), g.Time.String(), fmt.Sprint(g.Commit), g.SHA256.String()}, anchorCells(g.Anchors)...))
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
	ots, tsa, peers := "-", "-", "-"
	if a.OTS != nil && a.OTS.Pending() {
		ots = "pending"
	} else if a.OTS != nil {
		ots = fmt.Sprint("block ", a.OTS.Heights[0])
	}
	if a.TSA != nil && !a.TSA.Independent {
		tsa = "not independent"
	} else if a.TSA != nil {
		tsa = a.TSA.Time.String()
	}
	if a.Peers != nil && !a.Peers.Quorum {
		peers = "pending"
	} else if a.Peers != nil {
		peers = "quorum"
	}
	return []string{ots, tsa, peers}
}

// warnLostKey tells the operator that the ledger had to replace the Guardian's key.
func warnLostKey(c *cli.Context, s *site.Site) error {
	keys, err := s.Keys(scrolls.GuardianKey)
	if n := len(keys); n > 1 && keys[n-1].By == "" {
		c.Warnf(`the Guardian has a new key, because %s; hand out "daybook key guardian" again, and "daybook key rotate guardian" ends this warning`, keys[n-1].Reason)
	}
	return err
}
