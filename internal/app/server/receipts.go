package server

import (
	"net/http"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (s *server) listReceipts(c *call) error {
	query, err := c.query("doc_id")
	if err != nil {
		return err
	}
	var document *string
	if query.Has("doc_id") {
		document = new(query.Get("doc_id"))
	}
	return sendList(s, c, "receipts", func(visit func(scrolls.Receipt) error) error {
		return s.site.EachReceiptOf(c.context(), document, visit)
	})
}

func (s *server) addReceipt(c *call) error {
	args, err := readJSON[struct {
		Document string         `json:"doc_id"`
		Type     string         `json:"type"`
		Fields   jsontext.Value `json:"fields"`
	}](c)
	if err != nil {
		return err
	}
	statement := scrolls.Statement{Document: args.Document, Type: args.Type, Fields: args.Fields}
	if err := checkStatement(statement); err != nil {
		return err
	}
	issued, err := s.site.AddReceipt(statement, access.Request(c.token, c.request))
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusCreated, issued)
}

func checkStatement(s scrolls.Statement) error {
	if s.Document == "" {
		return missing("doc_id")
	}
	fields, _ := receipt.ParseFields(s.Fields) // the site refuses those that cannot be read
	for _, name := range []string{"ip", "ip_address", "user_agent"} {
		if _, text, _ := fields.Cut(name); text != "" {
			return refuse(badRequest, "the field %s is taken from the request itself; leave it out", name)
		}
	}
	return nil
}
