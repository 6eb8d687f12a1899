package main

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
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

func runKeyRotate(c *cli.Context, s *site.Site) error {
	role := scrolls.KeyRole(c.Args().First())
	if role == mediaKey {
		return rotateMediaKey(c, s)
	}
	if c.IsSet("algorithm") {
		return cli.Usagef("--algorithm goes with the media key")
	}
	if role != scrolls.GuardianKey && role != scrolls.WitnessLogKey {
		return cli.Usagef("there is no key %.20q; name guardian, witness-log or media", role)
	}
	if err := s.RotateKey(role, causeFromFlags(c)); err != nil {
		return err
	}
	if role == scrolls.GuardianKey {
		if _, err := s.SignGuardian(); err != nil {
			return err
		}
	}
	c.Notef(`Rotated the %s key. Hand out the new one, and run "daybook anchor".`, role)
	return printKeys(c, s, role)
}

func printKeys(c *cli.Context, s *site.Site, role scrolls.KeyRole) error {
	keys, err := s.Keys(role)
	if err != nil {
		return err
	}
	if c.Bool("current") || role == scrolls.WitnessLogKey {
		keys = keys[max(len(keys)-1, 0):]
	}
	texts := make([]string, len(keys))
	for i, key := range keys {
		if texts[i], err = publicText(key); err != nil {
			return err
		}
	}
	return writeKeys(c, role, texts)
}

func writeKeys(c *cli.Context, role scrolls.KeyRole, keys []string) (err error) {
	result := struct {
		Role scrolls.KeyRole `json:"role"`
		Keys []string        `json:"keys"` // the present one last
	}{role, keys}
	var text []byte
	for _, key := range keys {
		text = fmt.Appendln(text, key)
	}
	if out := c.String("out"); out != "" {
		err = durable.WriteBytes(out, durable.Public, text)
	} else if !c.JSON {
		_, err = c.Stdout().Write(text)
	}
	if err != nil {
		return err
	}
	return cli.Result(c, result)
}

// publicText returns a key as its readers take it, without a line ending.
func publicText(key scrolls.KeyCreated) (string, error) {
	if key.Name != "" {
		return key.Name, nil
	}
	der, err := x509.MarshalPKIXPublicKey(ed25519.PublicKey(key.Public))
	return publicPEM(der), err
}

func publicPEM(der []byte) string {
	return strings.TrimSpace(string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})))
}
