package main

import (
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/scrolls"
)

// mediaKey is the role of the key for photos and videos, as commands name it.
const mediaKey scrolls.KeyRole = "media"

func mediaKeyCommand() *cli.Command {
	return &cli.Command{
		Name: string(mediaKey), Summary: "print the public keys that sign photos and videos, for verify --key",
		Help:     `It prints every such key that the site has had, and makes the first if there is none.`,
		Examples: []string{"daybook key media --out media.pem"},
		Flags: cli.Flags(
			cli.String("out", "write it to `FILE`"),
			cli.Bool("current", "only the newest key, as after a theft"),
			cli.String("chain", "only the key of `CHAIN`, which may be a device's"),
		),
		Run: withSite(printMediaKeys),
	}
}

func printMediaKeys(c *cli.Context, s *site.Site) error {
	if c.IsSet("chain") {
		chains, err := s.MediaChains(c.Ctx(), s.Latest())
		if err != nil {
			return err
		}
		chain, err := chains.Find(c.String("chain"))
		if err != nil {
			return err
		}
		return writeKeys(c, mediaKey, []string{publicPEM(chain.Public)})
	}
	keys, err := s.MediaKeys()
	if err == nil && len(keys) == 0 {
		if err = s.RotateMediaKey("", scrolls.Cause{}); err == nil {
			keys, err = s.MediaKeys()
		}
	}
	if err != nil {
		return err
	}
	if c.Bool("current") {
		keys = keys[len(keys)-1:]
	}
	var texts []string
	for _, key := range keys {
		texts = append(texts, publicPEM(key.Public))
	}
	return writeKeys(c, mediaKey, texts)
}

func rotateMediaKey(c *cli.Context, s *site.Site) error {
	var algorithm scrolls.MediaAlgorithm
	if chosen, err := cli.Parse(c, "algorithm", parseAlgorithm); err != nil {
		return err
	} else if chosen != nil {
		algorithm = *chosen
	}
	if err := s.RotateMediaKey(algorithm, causeFromFlags(c)); err != nil {
		return err
	}
	c.Notef("Rotated the %s key. Hand out the new one; what it signs goes into new chains.", mediaKey)
	return printMediaKeys(c, s)
}

func parseAlgorithm(text string) (scrolls.MediaAlgorithm, error) {
	for _, algorithm := range []scrolls.MediaAlgorithm{cpp.ES256, cpp.Ed25519} {
		if strings.EqualFold(text, string(algorithm)) {
			return algorithm, nil
		}
	}
	return "", fmt.Errorf("%.20q is neither %s nor %s", text, cpp.ES256, cpp.Ed25519)
}
