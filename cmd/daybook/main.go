// Command daybook keeps a site's evidence ledger. Each command parses its flags,
// calls a package and prints the result; docs/commands.md describes them all.
package main

import (
	"errors"
	"fmt"
	"time"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func main() {
	limitGarbage()
	program().Main()
}

func program() *cli.Program {
	var commands []*cli.Command
	group := func(name string, members ...*cli.Command) {
		for _, command := range members {
			command.Group = name
		}
		commands = append(commands, members...)
	}
	group("1. Start", demoCommand(), initCommand(), statusCommand(), deviceCommand(), identityCommand(), cli.Completion("daybook"))
	group("2. Record", importCommand(), ingestCommand(), emitCommand(), closeCommand(), mediaCommand(), documentCommand(), receiptCommand(), guardianCommand(), anchorCommand())
	group("3. Prove", exportCommand(), proofBundleCommand(), cli.Verify("daybook verify"), keyCommand(), witnessCommand())
	group("4. Inspect", auditCommand(), explainCommand(), daysCommand(), recordsCommand(), rejectionsCommand(), scrollCommand())
	group("5. Keep", checkCommand(), rebuildCommand(), backupCommand(), restoreCommand(), replicaCommand())
	group("6. Serve", serveCommand(), tokenCommand())
	p := &cli.Program{
		Command: cli.Command{
			Name: "daybook", Summary: "an evidence ledger for sensor data", Commands: commands,
			Help:     `Run "daybook COMMAND --help" for a command's flags. Flags may stand anywhere.`,
			Examples: []string{"daybook demo"},
		},
		Shared: func() []ucli.Flag {
			return cli.Flags(&ucli.StringFlag{Name: "dir", Usage: "the ledger's `FOLDER`", EnvVars: []string{"DAYBOOK_DIR"}, DefaultText: "the current one"})
		},
		Explain: explainError, LogFormat: eventlog.FormatVersion(),
	}
	p.Walk(func(_ string, command *cli.Command, _ []ucli.Flag) { guardOutputs(command) })
	return p
}

// explainError adds the next step to errors from packages that know no commands.
func explainError(err error) error {
	refusal, refused := site.AsRefusal(err)
	switch {
	case refused && refusal.Kind == site.Invalid && !errors.Is(err, scrolls.ErrUnknownActor): // the ledger may come to know one
		return cli.Usage(err)
	case errors.Is(err, scrolls.ErrNoLedger), errors.Is(err, source.ErrWrongKind), errors.Is(err, scrolls.ErrNotBackup):
		return cli.Usage(err)
	case errors.Is(err, scrolls.ErrNotClosed):
		return fmt.Errorf(`%w; "daybook days" lists the closed ones, and "daybook close" closes more`, err)
	case errors.Is(err, scrolls.ErrUnknownActor):
		return fmt.Errorf(`%w; "daybook identity list" shows those that are, and "daybook identity add" adds one`, err)
	case errors.Is(err, scrolls.ErrNoDocument):
		return fmt.Errorf(`%w; "daybook document list" shows them all, and a closed day is day/DATE`, err)
	case errors.Is(err, scrolls.ErrNoMedia):
		return fmt.Errorf(`%w; "daybook media list" and "daybook media chains" show what it has`, err)
	case errors.Is(err, scrolls.ErrNoDownload):
		return fmt.Errorf(`%w; "daybook receipt list" shows them all`, err)
	case errors.Is(err, projections.ErrNoProof):
		return fmt.Errorf(`%w; run "daybook anchor" first`, err)
	case errors.Is(err, projections.ErrLocation):
		return fmt.Errorf("%w; --level forensic has no such bar", err)
	case errors.Is(err, site.ErrAlone):
		return cli.Usagef(`%w; name one with --nats, on "daybook replica attach" or "join"`, err)
	case errors.Is(err, replica.ErrBroken):
		return fmt.Errorf(`%w; keep every node's folder as it is, and see "When the stream is broken" in docs/replication.md`, err)
	case errors.Is(err, eventlog.ErrDamaged):
		return fmt.Errorf(`%w; keep this folder as it is, and restore a backup into another with "daybook restore"`, err)
	}
	return err
}

func ledgerDir(c *cli.Context) string {
	if dir := c.String("dir"); dir != "" {
		return dir
	}
	return "."
}

// lockWait lets a command from cron overlap with one from a person.
const lockWait = 10 * time.Second

func siteOptions(c *cli.Context) site.Options { return site.Options{Wait: lockWait, Log: logger(c)} }

// useSite calls use with the ledger open.
func useSite(c *cli.Context, use func(*site.Site) error) error {
	s, err := site.Open(c.Ctx(), ledgerDir(c), siteOptions(c))
	if err != nil {
		return err
	}
	if s.CatchUpErr != nil {
		c.Warnf("this copy is not in step with its stream: %v", s.CatchUpErr)
	}
	return errors.Join(use(s), s.Close())
}

func warn(c *cli.Context, warnings []string) {
	for _, warning := range warnings {
		c.Warnf("%s", warning)
	}
}

// withSite makes a command's Run from a function that needs the ledger.
func withSite(run func(*cli.Context, *site.Site) error) func(*cli.Context) error {
	return func(c *cli.Context) error {
		return useSite(c, func(s *site.Site) error { return run(c, s) })
	}
}
