package main

import (
	"fmt"
	"os"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/verifier"
)

// This file has the media commands that read a pack, and need no ledger.

// packSuffix is added to a file's name for the pack that lies beside it.
const packSuffix = ".cpp.json"

func packTrustFlags() []ucli.Flag {
	return cli.Flags(
		cli.Strings("tsa-root", "trust the certificates in `PEM` instead of the system's, and require a timestamp"),
		cli.Strings("key", "require the signer to be a public key in `FILE`"),
		cli.Bool("legacy", "take the deprecated VeraSnap forms too"),
	)
}

func mediaPrecheckCommand() *cli.Command {
	return &cli.Command{
		Name: "precheck", Args: "FILE [PACK]", MinArgs: 1, MaxArgs: 2,
		Summary: "tell within 200 ms whether a file to be shared has provenance",
		Help: `The pack is FILE` + packSuffix + ` unless another is named. It prints "` + cpp.ProvenanceIndicator + `"
or nothing, and exits 0 either way, so that it never holds up sharing. --json gives
the status.`,
		Examples: []string{"daybook media precheck leak.jpg --tsa-root authority.pem"},
		Flags:    append(packTrustFlags(), cli.String("pack", "another way to name the `PACK`")),
		Run:      runMediaPrecheck,
	}
}

func runMediaPrecheck(c *cli.Context) error {
	opts, err := cli.PackTrust(c)
	if err != nil {
		return err
	}
	if c.NArg() > 1 && c.IsSet("pack") {
		return cli.Usagef("name one pack")
	}
	file, pack := c.Args().First(), c.Args().Get(1)+c.String("pack")
	if pack == "" {
		if _, err := os.Stat(file + packSuffix); err == nil {
			pack = file + packSuffix
		}
	}
	found := verifier.Precheck(c.Ctx(), file, pack, opts)
	if found.Indicator != "" {
		c.Printf("%s", found.Indicator)
	}
	return cli.Result(c, found)
}

func mediaC2PACommand() *cli.Command {
	return &cli.Command{
		Name: "c2pa", Args: "PACK", MinArgs: 1, MaxArgs: 1,
		Summary:  "print a pack's captures under the field names of C2PA",
		Help:     "It prints JSON, and only for a pack that holds. These are values for a program that\nwrites C2PA manifests, not a manifest. dc:created is when a file was added to its\nchain, which may be long after it was made.",
		Examples: []string{"daybook media c2pa leak.jpg.cpp.json"},
		Flags:    packTrustFlags(),
		Run:      runMediaC2PA,
	}
}

func runMediaC2PA(c *cli.Context) error {
	opts, err := cli.PackTrust(c)
	if err != nil {
		return err
	}
	path := c.Args().First()
	report, err := verifier.Verify(c.Ctx(), path, opts)
	switch {
	case err != nil:
		return err
	case report.Kind != verifier.KindPack:
		return cli.Usagef("%s is evidence of another kind than an Evidence Pack", path)
	case report.Overall != verifier.Success:
		return fmt.Errorf("%s is %s: %s", path, report.Result, report.Failures[0])
	}
	for _, warning := range report.Warnings {
		c.Warnf("%s", warning)
	}
	c.Notef("%s", report.Summary)
	c.JSON = true
	return cli.Result(c, struct {
		Result   verifier.Result  `json:"result"`
		Captures []cpp.C2PAFields `json:"captures"`
	}{report.Result, report.Pack.C2PA()})
}
