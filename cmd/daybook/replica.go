package main

import (
	"errors"
	"io"
	"strings"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func replicaCommand() *cli.Command {
	return &cli.Command{
		Name: "replica", Summary: "keep copies of the ledger on other machines, through NATS JetStream",
		Examples: []string{"daybook replica status"},
		Commands: []*cli.Command{
			{
				Name: "attach", Summary: "move this ledger onto a stream",
				Help: `It makes the site's stream if there is none, and sends the commits that it lacks. From then
on, no commit is acknowledged until the cluster has it. Put any credentials in the [nats]
table of daybook.toml first.`,
				Examples: []string{"daybook replica attach --nats nats://a:4222,nats://b:4222,nats://c:4222"},
				Flags:    cli.Flags(natsFlag()),
				Run:      withCluster(runAttach),
			},
			{
				Name: "join", Summary: "make a copy of a site's ledger in a new folder",
				Help: `It takes the stream from its start, or a backup and the stream's tail, and checks the whole.
Copy the writer's daybook.toml into the folder first, unless the backup has it.`,
				Examples: []string{"daybook replica join --site north-field --dir /var/lib/daybook", "daybook replica join --from site.backup --dir /var/lib/daybook"},
				Flags:    cli.Flags(cli.String("site", "the site's `ID`"), cli.String("from", "start from the backup in `FILE`"), natsFlag()),
				Run:      runJoin,
			},
			{
				Name: "keys", Args: "FILE", MinArgs: 1, MaxArgs: 1, Summary: "add the keys in another node's keyring to this one's",
				Help:     "Keys never travel through the stream. Run this on each standby whenever the writer has a new key.",
				Examples: []string{"daybook replica keys writer.keyring", "ssh writer cat /var/lib/daybook/keyring | daybook replica keys -"},
				Run:      withSite(runImportKeys),
			},
			{
				Name: "status", Summary: "show the stream, its servers and the writer",
				Examples: []string{"daybook replica status"},
				Run:      withCluster(runReplicaStatus),
			},
			{
				Name: "check", Summary: "read the whole stream, and compare it with this ledger",
				Help:     "It exits 1 if the stream has lost or changed a commit or an attachment.",
				Examples: []string{"daybook replica check"},
				Run:      withCluster(runReplicaCheck),
			},
			{
				Name: "upgrade", Summary: "say that every node runs this release, so that the ledger may use its format",
				Help: `Until then, a replicated ledger takes nothing that an earlier release cannot read, such as
relayed readings. Run it on the writer. It cannot be undone, and a node that still runs
an earlier release will stop.`,
				Examples: []string{"daybook replica upgrade"},
				Flags:    causeFlags(), Run: withSite(runUpgrade),
			},
			{
				Name: "detach", Summary: "move this ledger off its stream",
				Help:     "Stop every node's server first. The stream is ended, so that no other node can write to it.",
				Examples: []string{"daybook replica detach", `daybook replica detach --abandon --reason "the cluster is lost"`},
				Flags:    append(cli.Flags(cli.Bool("abandon", "do without the cluster, and record a continuity break, as a restore does")), causeFlags()...),
				Run:      withCluster(runDetach),
			},
		},
	}
}

func natsFlag() ucli.Flag {
	return cli.String("nats", "put the servers at `URL[,URL…]` in the settings")
}

func natsFromFlag(c *cli.Context) (string, error) {
	url := c.String("nats")
	return url, cli.Usage(replica.Settings{URL: url}.Check())
}

// withCluster is withSite for a command that says for itself how the cluster is.
func withCluster(run func(*cli.Context, *site.Site) error) func(*cli.Context) error {
	return func(c *cli.Context) error {
		s, err := site.Open(c.Ctx(), ledgerDir(c), siteOptions(c))
		if err != nil {
			return err
		}
		return errors.Join(run(c, s), s.Close())
	}
}

func latestResult(c *cli.Context, s *site.Site) error {
	latest := s.Latest()
	return cli.Result(c, commitResult{latest.Number, latest.Hash})
}

func runAttach(c *cli.Context, s *site.Site) error {
	url, err := natsFromFlag(c)
	if err == nil {
		err = s.Attach(c.Ctx(), url, siteOptions(c))
	}
	if err != nil {
		return err
	}
	c.Printf("Site %s is on its stream, with %s. To add a node, run there: daybook replica join --site %[1]s", s.ID(), textfile.Count(s.Latest().Number, "commit"))
	return latestResult(c, s)
}

func runUpgrade(c *cli.Context, s *site.Site) error {
	changed, err := s.Upgrade(causeFromFlags(c))
	if err != nil {
		return err
	}
	if changed {
		c.Printf("The ledger is now in format %d.", eventlog.FormatVersion())
	} else {
		c.Printf("The ledger was in format %d already.", eventlog.FormatVersion())
	}
	return cli.Result(c, struct {
		Format  int  `json:"log_format"`
		Changed bool `json:"changed"`
	}{eventlog.FormatVersion(), changed})
}

func runJoin(c *cli.Context) error {
	url, err := natsFromFlag(c)
	opts := site.JoinOptions{Options: siteOptions(c), Site: c.String("site"), URL: url}
	switch {
	case err != nil:
		return err
	case opts.Site == "" && !c.IsSet("from"):
		return cli.Usagef("name the site with --site, or a backup of it with --from")
	case opts.Site != "" && scrolls.CheckSiteID(opts.Site) != nil:
		return cli.Usage(scrolls.CheckSiteID(opts.Site))
	}
	var s *site.Site
	join := func(backup io.Reader) (err error) {
		opts.Backup = backup
		s, err = site.Join(c.Ctx(), ledgerDir(c), opts)
		return err
	}
	if c.IsSet("from") {
		err = readFile(c, c.String("from"), join)
	} else {
		err = join(nil)
	}
	if err != nil {
		return err
	}
	c.Printf("Copied site %s into %s, and checked its %s.", s.ID(), s.Dir, textfile.Count(s.Latest().Number, "commit"))
	if s.CheckKeys() != nil {
		c.Printf("It can follow, but not take over until it has the writer's keys. Run: daybook replica keys FILE")
	}
	if settings, err := s.Settings(); err == nil && settings.Empty() {
		c.Warnf("no channel is set, so this node would close days without outside evidence; copy the writer's into %s", s.Path(site.SettingsFile))
	}
	return errors.Join(latestResult(c, s), s.Close())
}

func runImportKeys(c *cli.Context, s *site.Site) error {
	const maxKeyring = 256 << 20
	var result site.AddedKeys
	err := readFile(c, c.Args().First(), func(r io.Reader) error {
		text, err := textfile.ReadAll(r, maxKeyring)
		if err == nil {
			result, err = s.ImportKeys(text)
		}
		return err
	})
	if err != nil {
		return err
	}
	c.Printf("Added %s.", textfile.Count(result.Added, "key"))
	warn(c, result.Warnings)
	if result.Complete {
		c.Printf("This node has the keys that it needs to take over.")
	}
	return cli.Result(c, result)
}

func runReplicaStatus(c *cli.Context, s *site.Site) error {
	status, err := s.StreamStatus(c.Ctx())
	if err != nil {
		return err
	}
	writer, fit := "none", "yes"
	if status.Writer != nil {
		writer = status.Writer.String()
	}
	if !status.Fit {
		fit = "no: " + status.Problem
	}
	var servers []string
	for _, server := range status.Servers {
		if !server.Current {
			server.Name += " (behind, or down)"
		}
		servers = append(servers, server.Name)
	}
	c.Table([][]string{
		{"Stream", status.Stream + ", " + textfile.Count(status.Bytes, "byte")},
		{"Servers", strings.Join(servers, ", ")},
		{"Commits there", textfile.Number(status.StreamCommit)},
		{"Commits here", textfile.Number(status.Commit)},
		{"Writer", writer},
		{"Fit to write", fit},
	})
	return cli.Result(c, status)
}

func runReplicaCheck(c *cli.Context, s *site.Site) error {
	if err := s.CheckStream(c.Ctx()); err != nil {
		return err
	}
	c.Printf("OK: the stream has each of this ledger's %s, and every attachment that is not erased.", textfile.Count(s.Latest().Number, "commit"))
	return latestResult(c, s)
}

func runDetach(c *cli.Context, s *site.Site) error {
	var abandon *scrolls.Cause
	if c.Bool("abandon") {
		abandon = new(causeFromFlags(c))
	}
	abandoned, err := s.Detach(c.Ctx(), abandon)
	if err != nil {
		return err
	}
	c.Printf("Site %s stands alone, with %s.", s.ID(), textfile.Count(s.Latest().Number, "commit"))
	if abandoned {
		c.Printf(`New frames are held. Ingest any logs that this node may lack, then run: daybook device resync --all --reason "abandoned"`)
	}
	return latestResult(c, s)
}
