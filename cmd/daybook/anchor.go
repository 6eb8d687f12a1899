package main

import (
	"errors"
	"slices"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/cli"
	"github.com/daybook-ledger/daybook/internal/site"
	"github.com/daybook-ledger/daybook/internal/textfile"
)

func anchorCommand() *cli.Command {
	return &cli.Command{
		Name: "anchor", Summary: "get the timestamps that closed days lack",
		Help: `It uses the channels in daybook.toml or, given any channel flag, only those. A day
that only the embedded authority has stamped is still due for an independent one.
It exits 1 if anything due could not be done, and is safe to run again.`,
		Examples: []string{"daybook anchor", "daybook anchor --tsa https://tsa.example --tsa-root authority.pem"},
		Flags:    channelFlags(),
		Run:      withSite(runAnchor),
	}
}

func channelFlags() []ucli.Flag {
	return cli.Flags(
		cli.Strings("tsa", "ask the RFC 3161 authority at `URL`, or \"local\" for the embedded one; repeat it for failover"),
		cli.String("tsa-root", "the certificates, in `PEM`, that the authority's tokens must lead to"),
	)
}

func channelsFromFlags(c *cli.Context) (site.Settings, error) {
	settings := site.Settings{TSA: c.StringSlice("tsa"), TSARoot: c.String("tsa-root")}
	return settings, cli.Usage(errors.Join(settings.Check(), settings.CheckFiles()))
}

const noChannel = `no channel is set; add one to daybook.toml, or run "daybook anchor --tsa URL" ("local" for the embedded authority)`

func runAnchor(c *cli.Context, s *site.Site) error {
	settings, err := channelsFromFlags(c)
	if err != nil {
		return err
	}
	if settings.Empty() {
		root := settings.TSARoot
		if settings, err = s.Settings(); err != nil {
			return err
		}
		if root != "" {
			settings.TSARoot = root
		}
	}
	if settings.Empty() {
		return errors.New(noChannel)
	}
	done, err := s.Anchor(c.Ctx(), settings)
	var rows [][]string
	for _, a := range done {
		rows = append(rows, []string{string(a.Subject), string(a.Channel), string(a.State), a.Detail})
	}
	if c.Table(rows); err != nil {
		return err
	}
	if len(done) == 0 {
		c.Printf("Nothing is due.")
	}
	err = cli.Result(c, struct {
		Anchors []site.Anchoring `json:"anchors"`
	}{done})
	if slices.ContainsFunc(done, hasFailed) {
		return errors.Join(err, errors.New("some anchors failed; run this again later"))
	}
	return err
}

func hasFailed(a site.Anchoring) bool { return a.State == site.Failed }

// anchorAfterClose only warns, because the days are closed whatever happens here.
func anchorAfterClose(c *cli.Context, s *site.Site) []site.Anchoring {
	settings, err := s.Settings()
	if err == nil && settings.Empty() {
		c.Warnf("not anchored: %s", noChannel)
		return nil
	}
	var done []site.Anchoring
	if err == nil {
		done, err = s.Anchor(c.Ctx(), settings)
	}
	if i := slices.IndexFunc(done, hasFailed); i >= 0 && err == nil {
		err = errors.New(done[i].Detail)
	}
	if err != nil {
		c.Warnf(`anchoring failed, and "daybook anchor" will try again: %s`, cli.Message(err))
	} else if len(done) > 0 {
		c.Printf("Timestamped %s, the last at %s.", textfile.Count(len(done), "day"), done[len(done)-1].Detail)
	}
	return done
}
