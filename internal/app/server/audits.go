package server

import (
	"bytes"
	"fmt"
	"net/http"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

type auditArgs struct {
	Date      *scrolls.Date `json:"date"`
	AsOf      uint64        `json:"as_of_commit"`
	Silence   uint32        `json:"silence_seconds"`
	HTML      bool          `json:"html"`
	Recipient string        `json:"recipient"`
}

func (s *server) audit(c *call) error {
	args, err := readJSON[auditArgs](c)
	if err != nil {
		return err
	}
	if args.Date == nil {
		return missing("date")
	}
	by, err := s.startHandover(c, args.Recipient)
	if err != nil {
		return err
	}
	opts := projections.AuditOptions{AsOf: args.AsOf, Silence: time.Duration(args.Silence) * time.Second, Contents: access.Has(c.token, access.Contents)}
	audit, err := s.site.Audit(c.context(), *args.Date, opts, by)
	switch {
	case err != nil:
		return err
	case audit.Damaged: // such a report has no receipt, and may name the store's files
		return fmt.Errorf("auditing %s: %w", audit.Date, eventlog.ErrDamaged)
	case args.HTML:
		return s.spool(c, attachment{fmt.Sprintf("%s-%s-audit.html", audit.Site, audit.Date), "text/html; charset=utf-8"}, audit.WriteHTML)
	}
	return sendJSON(c, http.StatusOK, audit)
}

// explain is a POST only because it has a body. It writes nothing.
func (s *server) explain(c *call) error {
	lines, err := readLines(c, maxExplainLines, c.memory)
	if err == nil {
		err = s.startWork(c)
	}
	if err != nil {
		return err
	}
	explained, err := s.site.Explain(c.context(), bytes.NewReader(lines), nil)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, explained)
}
