package main

import (
	"io"
	"slices"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func proofBundleCommand() *cli.Command {
	return &cli.Command{
		Name: "proofbundle", Args: "DOC|DOWNLOAD", MinArgs: 1, MaxArgs: 1,
		Summary: "write a document's chain of receipts for a regulator",
		Help: `Given a document's ID, or day/DATE, it records a download by --actor, makes a Guardian
anchor that covers it, gets outside evidence for that anchor, and writes the bundle.
Given a download's ID, it records nothing, and writes that bundle again, byte for byte.`,
		Examples: []string{
			"daybook proofbundle day/2026-03-14 --actor did:vm:human:inspector --out proof.json --html proof.html",
			"daybook proofbundle dl-20260315T093000-41-5f1c9a0be27d6c34 --refresh --out proof.json",
		},
		Flags: append(cli.Flags(
			cli.String("actor", "the `DID` of who downloads it"),
			cli.String("out", "write the bundle to `FILE`"),
			cli.String("html", "write a printable view of it to `FILE`"),
			cli.String("copy", "write the ledger's copy of the document to `FILE`"),
			cli.Bool("refresh", "with a download's ID: add the outside evidence obtained since"),
			recipientFlag(), noAnchorFlag(),
		), clientFlags()...),
		Run: withSite(runProofBundle),
	}
}

func runProofBundle(c *cli.Context, s *site.Site) error {
	paths := []string{c.String("out"), c.String("html"), c.String("copy")}
	if paths[0] == "" && paths[1] == "" {
		_, err := c.Required("out")
		return err
	}
	produce := issueProofBundle
	if _, isDownload := scrolls.DownloadID(c.Args().First()).Entry(); isDownload {
		produce = rebuildProofBundle
	}
	var bundle site.Proved
	err := writeTogether(paths, func(files []io.Writer) (err error) {
		if bundle, err = produce(c, s, files[2]); err != nil {
			return err
		}
		if files[0] != nil {
			err = bundle.WriteJSON(files[0])
		}
		if files[1] != nil && err == nil {
			err = bundle.WriteHTML(files[1])
		}
		return err
	})
	if err != nil {
		return err
	}
	c.Printf("Download %s of %q by %s: %s, under Guardian anchor %d.",
		bundle.Download, bundle.Document, bundle.Actor, textfile.Count(bundle.Receipts, "receipt"), bundle.Guardian)
	for _, path := range paths {
		if path != "" {
			c.Printf("Wrote %s.", path)
		}
	}
	warn(c, bundle.Report.Faults)
	warn(c, bundle.Warnings)
	return cli.Result(c, bundle.ProofBundle)
}

// issueProofBundle also writes the document to content, unless that is nil.
func issueProofBundle(c *cli.Context, s *site.Site, content io.Writer) (site.Proved, error) {
	by, err := namedRequest(c)
	if c.Bool("refresh") {
		err = cli.Usagef(`--refresh goes with a download's ID, which "daybook receipt list" shows`)
	}
	if err != nil {
		return site.Proved{}, err
	}
	return s.DownloadDocument(c.Ctx(), site.DownloadRequest{Document: c.Args().First(), By: by, Channels: channelsUnlessDeclined(c), Copy: content})
}

func rebuildProofBundle(c *cli.Context, s *site.Site, _ io.Writer) (site.Proved, error) {
	forNew := []string{"actor", "recipient", "ip", "user-agent", "copy"}
	if i := slices.IndexFunc(forNew, c.IsSet); i >= 0 {
		return site.Proved{}, cli.Usagef("--%s goes with a document's ID; a download's ID records nothing", forNew[i])
	}
	return s.RepeatProofBundle(c.Ctx(), scrolls.DownloadID(c.Args().First()), c.Bool("refresh"))
}
