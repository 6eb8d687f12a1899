package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

func receiptCommand() *cli.Command {
	return &cli.Command{
		Name: "receipt", Summary: "add or list the receipts in documents' chains",
		Examples: []string{"daybook receipt list --doc day/2026-03-14"},
		Commands: []*cli.Command{{
			Name: "add", Summary: "add a receipt to a document's chain",
			Help: `The type is any but those that the ledger writes of its own work. A receipt cannot be
erased, and goes into each later ProofBundle of its document. Fields named ip,
ip_address and user_agent are stored only as keyed hashes.`,
			Examples: []string{`daybook receipt add --doc day/2026-03-14 --type review --actor did:vm:human:operator --field outcome=passed`},
			Flags: append(cli.Flags(
				cli.String("doc", "the document's ID, or day/DATE for a closed day, as `DOC`"),
				cli.String("type", "the `TYPE` of event, such as skill_validation"),
				cli.String("actor", "the `DID` of who did it"),
				cli.String("data", "take further fields from the JSON object in `FILE`"),
				cli.Strings("field", "add a field of text, as `NAME=TEXT`"),
			), clientFlags()...),
			Run: runReceiptAdd,
		}, {
			Name: "list", Summary: "list receipts, oldest first",
			Help:     "With --json it prints each receipt whole.",
			Examples: []string{"daybook receipt list --doc day/2026-03-14"},
			Flags:    cli.Flags(cli.String("doc", "only the chain of `DOC`")),
			Run:      withSite(runReceiptList),
		}},
	}
}

func runReceiptAdd(c *cli.Context) error {
	doc, docErr := c.Required("doc")
	receiptType, typeErr := c.Required("type")
	by, byErr := namedRequest(c)
	if err := cmp.Or(docErr, typeErr, byErr); err != nil {
		return err
	}
	fields, err := fieldsFromFlags(c)
	if err != nil {
		return cli.Usage(err)
	}
	return useSite(c, func(s *site.Site) error {
		issued, err := s.AddReceipt(scrolls.Statement{Document: doc, Type: receiptType, Fields: fields.Bytes()}, by)
		if err != nil {
			return err
		}
		c.Printf("Added a %s receipt to %q, with the hash %s.", issued.Type, doc, issued.Root)
		return cli.Result(c, issued)
	})
}

func fieldsFromFlags(c *cli.Context) (fields receipt.Fields, err error) {
	if c.IsSet("data") {
		err = readFile(c, c.String("data"), func(r io.Reader) error {
			text, err := textfile.ReadAll(r, receipt.MaxFieldsSize)
			if err == nil {
				fields, err = receipt.ParseFields(text)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	for _, pair := range c.StringSlice("field") {
		name, text, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, fmt.Errorf("--field: %.40q is not NAME=TEXT", pair)
		}
		field, err := receipt.FieldsOf(map[string]string{name: text})
		if err == nil {
			fields, err = fields.Join(field)
		}
		if err != nil {
			return nil, err
		}
	}
	return fields, nil
}

func runReceiptList(c *cli.Context, s *site.Site) error {
	if c.JSON {
		stream := cli.NewStream[scrolls.Receipt](c, "receipts")
		return stream.End(s.EachReceiptOf(c.Ctx(), optional(c, "doc"), stream.Print))
	}
	rows := [][]string{{"TIME", "DOCUMENT", "TYPE", "ACTOR", "HASH", "DOWNLOAD"}}
	err := s.EachReceiptOf(c.Ctx(), optional(c, "doc"), func(r scrolls.Receipt) error {
		download, _ := receipt.Read[receipt.Downloaded](r.Receipt)
		rows = append(rows, []string{r.Timestamp, r.Text("doc_id"), r.Type, r.Text("actor_did"), fmt.Sprintf("%x…", r.Root[:6]), cmp.Or(string(download.ID), "-")})
		return nil
	})
	if err != nil {
		return err
	}
	if len(rows) == 1 {
		rows = [][]string{{"There is no receipt yet."}}
	}
	c.Table(rows)
	return nil
}
