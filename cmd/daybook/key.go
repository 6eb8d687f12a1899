package main

import (
	"fmt"
	"strings"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/scrolls"
)

func keyCommand() *cli.Command {
	out := func() []ucli.Flag { return cli.Flags(cli.String("out", "write it to `FILE`")) }
	show := func(role scrolls.KeyRole) func(*cli.Context) error {
		return withSite(func(c *cli.Context, s *site.Site) error { return printKeys(c, s, role) })
	}
	return &cli.Command{
		Name: "key", Summary: "hand out or replace the site's own keys",
		Examples: []string{"daybook key guardian --out guardian.pem"},
		Commands: []*cli.Command{{
			Name: string(scrolls.GuardianKey), Summary: "print the Guardian's public keys, for verify --key",
			Help:     "It prints every key that the Guardian has had, so that older anchors verify too.",
			Examples: []string{"daybook key guardian --out guardian.pem"},
			Flags:    append(out(), cli.Bool("current", "only the present key, as after a theft")),
			Run:      show(scrolls.GuardianKey),
		}, {
			Name: string(scrolls.WitnessLogKey), Summary: "print the key by which witnesses and policies name this site's log",
			Examples: []string{"daybook key witness-log"},
			Flags:    out(), Run: show(scrolls.WitnessLogKey),
		}, mediaKeyCommand(), {
			Name: "rotate", Args: "guardian|witness-log|media", MinArgs: 1, MaxArgs: 1,
			Summary: "replace a key, and print the new one",
			Help: `A new Guardian key signs an anchor at once. A new witness-log key starts a new log,
which each witness and verifier must agree to trust. A new media key starts new chains.`,
			Examples: []string{`daybook key rotate guardian --reason "yearly"`, "daybook key rotate media --algorithm Ed25519"},
			Flags:    append(append(out(), causeFlags()...), cli.String("algorithm", "for the media key: `ES256|Ed25519`")),
			Run:      withSite(runKeyRotate),
		}},
	}
}

func mediaKeyCommand() *cli.Command {
	return &cli.Command{
		Name: string(site.MediaKey), Summary: "print the public keys that sign photos and videos, for verify --key",
		Help:     `It prints every such key that the site has had, and makes the first if there is none.`,
		Examples: []string{"daybook key media --out media.pem"},
		Flags: cli.Flags(
			cli.String("out", "write it to `FILE`"),
			cli.Bool("current", "only the newest key, as after a theft"),
			cli.String("chain", "only the key of `CHAIN`, which may be a device's"),
		),
		Run: withSite(func(c *cli.Context, s *site.Site) error { return printKeys(c, s, site.MediaKey) }),
	}
}

func runKeyRotate(c *cli.Context, s *site.Site) error {
	role := scrolls.KeyRole(c.Args().First())
	var algorithm scrolls.MediaAlgorithm
	chosen, err := cli.Parse(c, "algorithm", parseAlgorithm)
	if chosen != nil {
		algorithm = *chosen
	}
	if err == nil {
		err = s.ReplaceKey(role, algorithm, causeFromFlags(c))
	}
	if err != nil {
		return err
	}
	if role == site.MediaKey {
		c.Notef("Rotated the %s key. Hand out the new one; what it signs goes into new chains.", role)
	} else {
		c.Notef(`Rotated the %s key. Hand out the new one, and run "daybook anchor".`, role)
	}
	return printKeys(c, s, role)
}

func parseAlgorithm(text string) (scrolls.MediaAlgorithm, error) {
	for _, algorithm := range []scrolls.MediaAlgorithm{cpp.ES256, cpp.Ed25519} {
		if strings.EqualFold(text, string(algorithm)) {
			return algorithm, nil
		}
	}
	return "", fmt.Errorf("%.20q is neither %s nor %s", text, cpp.ES256, cpp.Ed25519)
}

func printKeys(c *cli.Context, s *site.Site, role scrolls.KeyRole) error {
	result, err := s.PublicKeys(c.Ctx(), site.KeyRequest{Role: role, Current: c.Bool("current"), Chain: optional(c, "chain")})
	if err != nil {
		return err
	}
	if out := c.String("out"); out != "" {
		err = durable.WriteBytes(out, durable.Public, result.Text())
	} else if !c.JSON {
		_, err = c.Stdout().Write(result.Text())
	}
	if err != nil {
		return err
	}
	return cli.Result(c, result)
}

// optional returns a flag's text, or nil if it was not given.
func optional(c *cli.Context, flag string) *string {
	if !c.IsSet(flag) {
		return nil
	}
	return new(c.String(flag))
}
