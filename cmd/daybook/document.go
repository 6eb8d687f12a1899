package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func documentCommand() *cli.Command {
	return &cli.Command{
		Name: "document", Summary: "add or list the documents that receipts are about",
		Examples: []string{"daybook document list"},
		Commands: []*cli.Command{{
			Name: "add", Args: "FILE", MinArgs: 1, MaxArgs: 1,
			Summary:  "record a file's BLAKE3, and keep a copy",
			Help:     "An ID stands for one content for good, so give a revision an ID of its own.",
			Examples: []string{`daybook document add calibration.pdf --id "001 Calibration Report"`},
			Flags: cli.Flags(
				cli.String("id", "the `DOC` by which receipts name it"),
				cli.String("category", "its `CATEGORY`, such as Calibration"),
				actorFlag(),
			),
			Run: runDocumentAdd,
		}, {
			Name: "list", Summary: "list the documents, closed days too",
			Examples: []string{"daybook document list"},
			Run:      withSite(runDocumentList),
		}},
	}
}

func runDocumentAdd(c *cli.Context) error {
	name := c.Args().First()
	id, idErr := c.Required("id")
	by, byErr := requestFromFlags(c)
	doc := scrolls.NewDocument{ID: id, Filename: strings.ToValidUTF8(filepath.Base(name), "\uFFFD"), Category: c.String("category")}
	if err := cmp.Or(idErr, byErr, cli.Usage(doc.Check())); err != nil {
		return err
	}
	if name == stdinName {
		return cli.Usagef("a document needs a file name, so it cannot come from standard input")
	}
	if info, err := os.Stat(name); err == nil && info.Size() > receipt.MaxDocumentSize {
		return fmt.Errorf("%s is larger than the limit of %d MiB for a document", name, receipt.MaxDocumentSize>>20)
	}
	err := readFile(c, name, func(r io.Reader) (err error) {
		doc.Content, err = io.ReadAll(io.LimitReader(r, receipt.MaxDocumentSize+1))
		return err
	})
	if err != nil {
		return err
	}
	return useSite(c, func(s *site.Site) error {
		held, err := s.KeepDocument(doc, by)
		if err != nil {
			return err
		}
		if held.Added {
			c.Printf("Added %s as %q, with the hash %s.", held.Filename, held.ID, held.Content)
		} else {
			c.Printf("The ledger has %s as %q already.", held.Filename, held.ID)
		}
		return cli.Result(c, held)
	})
}

func runDocumentList(c *cli.Context, s *site.Site) error {
	docs, err := s.Documents()
	if err != nil {
		return err
	}
	rows := [][]string{{"DOCUMENT", "FILE", "CATEGORY", "RECEIPTS", "HASH"}}
	for _, d := range docs {
		hash := "-"
		if site.HasFile(d) {
			hash = d.Content.String()
		} else if d.DaySHA256 != (scrolls.Digest{}) {
			hash = "sha256:" + d.DaySHA256.String()
		}
		rows = append(rows, []string{d.ID, d.Filename, cmp.Or(d.Category, "-"), textfile.Number(d.Receipts), hash})
	}
	if len(docs) == 0 {
		rows = [][]string{{`There is no document yet; add one with "daybook document add", or close a day.`}}
	}
	c.Table(rows)
	return cli.Result(c, struct {
		Documents []scrolls.Document `json:"documents"`
	}{docs})
}
