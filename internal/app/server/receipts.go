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
	return sendList(s, c, "receipts", func(visit func(scrolls.Receipt) error) error {
		if !query.Has("doc_id") {
			return s.site.EachReceipt(c.context(), visit)
		}
		chain, err := s.site.Receipts(c.context(), query.Get("doc_id"))
		if err == nil && len(chain) == 0 {
			_, err = s.site.Document(query.Get("doc_id")) // which says why it has none
		}
		for i := 0; i < len(chain) && err == nil; i++ {
			err = visit(chain[i])
		}
		return err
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
	if err := s.Check(); err != nil || s.Fields == nil {
		return invalid(err)
	}
	fields, err := receipt.ParseFields(s.Fields)
	for _, name := range []string{"ip", "ip_address", "user_agent"} {
		if _, text, _ := fields.Cut(name); text != "" { // Check has seen that each is a string
			return refuse(badRequest, "the field %s is taken from the request itself; leave it out", name)
		}
	}
	return invalid(err)
}
