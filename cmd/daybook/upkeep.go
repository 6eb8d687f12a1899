package main

import (
	"errors"
	"io"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

func checkCommand() *cli.Command {
	return &cli.Command{
		Name: "check", Summary: "read and hash the whole ledger again, from its first commit",
		Help:     "It trusts no cache, and names the first damaged entry. It exits 1 if there is one.",
		Examples: []string{"daybook check"},
		Run:      runCheck,
	}
}

func runCheck(c *cli.Context) error {
	var result struct {
		Overall verifier.Overall `json:"overall"`
		*scrolls.Checked
		Error string `json:"error,omitempty"`
	}
	err := useSite(c, func(s *site.Site) error {
		checked, warnings, err := s.CheckAll(c.Ctx(), c.Progress("checking"))
		warn(c, warnings)
		result.Checked = &checked
		return err
	})
	if errors.Is(err, eventlog.ErrDamaged) {
		result.Overall, result.Checked, result.Error = verifier.Failure, nil, cli.Message(err)
		return errors.Join(err, cli.Result(c, result))
	} else if err != nil {
		return err
	}
	result.Overall = verifier.Success
	c.Printf("OK: %s, %s, %s, %s and %s are sound. The last commit's hash is %s.", textfile.Count(result.Commit, "commit"),
		textfile.Count(result.Entries, "entry"), textfile.Count(result.Records, "record"), textfile.Count(result.Days, "closed day"),
		textfile.Count(result.Guardians, "Guardian anchor"), result.Hash)
	return cli.Result(c, result)
}

// A commitResult names the commit that a command worked from.
type commitResult struct {
	Commit uint64        `json:"commit"`
	Hash   eventlog.Hash `json:"commit_hash"`
}

func rebuildCommand() *cli.Command {
	return &cli.Command{
		Name: "rebuild", Summary: "make every cache afresh from the scrolls",
		Help:     "No scroll changes, and neither does any artifact or bundle.",
		Examples: []string{"daybook rebuild"},
		Run: withSite(func(c *cli.Context, s *site.Site) error {
			if err := s.Rebuild(c.Ctx()); err != nil {
				return err
			}
			latest := s.Latest()
			c.Printf("Rebuilt the caches from %s.", textfile.Count(latest.Number, "commit"))
			return cli.Result(c, commitResult{latest.Number, latest.Hash})
		}),
	}
}

// fileArg returns a file that may be named as an argument or with a flag.
func fileArg(c *cli.Context, flag string) (string, error) {
	if c.IsSet(flag) == (c.NArg() > 0) {
		return "", cli.Usagef("name one backup file")
	}
	return c.Args().First() + c.String(flag), nil
}

func backupCommand() *cli.Command {
	return &cli.Command{
		Name: "backup", Args: "FILE", MaxArgs: 1,
		Summary:  "write the ledger, as of one commit, to a new file",
		Help:     "It holds the scrolls and the settings. It holds no key unless you ask.",
		Examples: []string{"daybook backup /mnt/usb/site.backup", "daybook backup site.backup --with-keys"},
		Flags:    cli.Flags(cli.String("out", "another way to name the `FILE`"), cli.Bool("with-keys", "add the secret keys, unencrypted")),
		Run:      withSite(runBackup),
	}
}

func runBackup(c *cli.Context, s *site.Site) error {
	out, err := fileArg(c, "out")
	if err != nil {
		return err
	}
	withKeys := c.Bool("with-keys")
	commit, err := s.BackupTo(c.Ctx(), out, scrolls.BackupOptions{Keys: withKeys, Progress: c.Progress("backing up")})
	if err != nil {
		return err
	}
	if withKeys {
		c.Printf("Wrote %s, as of commit %d. It holds the secret keys, so guard it.", out, commit.Number)
	} else {
		c.Printf("Wrote %s, as of commit %d. It holds no keys: keep a copy of %s, or your device lists.", out, commit.Number, s.Path("keyring"))
	}
	return cli.Result(c, struct {
		Out string `json:"out"`
		commitResult
		WithKeys bool `json:"with_keys"`
	}{out, commitResult{commit.Number, commit.Hash}, withKeys})
}

func restoreCommand() *cli.Command {
	return &cli.Command{
		Name: "restore", Args: "FILE", MaxArgs: 1,
		Summary: "make a ledger in a new folder from a backup",
		Help: `It checks the backup in full, and records a continuity break: frames accepted since
the backup are forgotten, so every device that sends frames waits for a resync or a rekey.`,
		Examples: []string{`daybook restore site.backup --dir /var/lib/daybook --reason "disk failed"`},
		Flags:    append(cli.Flags(cli.String("from", "another way to name the `FILE`")), causeFlags()...),
		Run:      runRestore,
	}
}

func runRestore(c *cli.Context) error {
	name, err := fileArg(c, "from")
	if err != nil {
		return err
	}
	var s *site.Site
	err = readFile(c, name, func(r io.Reader) (err error) {
		s, err = site.Restore(c.Ctx(), r, ledgerDir(c), causeFromFlags(c), site.Options{})
		return err
	})
	if err != nil {
		return err
	}
	status, statusErr := s.Status()
	warnings, warningsErr := s.RestoreWarnings()
	if err := errors.Join(statusErr, warningsErr, s.Close()); err != nil {
		return err
	}
	c.Printf("Restored site %s in %s, with %s and %s.", status.Site, s.Dir, textfile.Count(status.Accepted, "record"), textfile.Count(status.ClosedDays, "closed day"))
	if len(status.Stuck) > 0 {
		c.Printf(`New frames are held. Ingest any logs since the backup, then run: daybook device resync --all --reason "restored"`)
	}
	if status.Relayed.Accepted > 0 {
		c.Printf("Relayed readings need no resync. Import the network server's logs since the backup, before their days close.")
	}
	warn(c, warnings)
	return cli.Result(c, status)
}
