package server

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (s *server) listGuardians(c *call) error {
	return sendList(s, c, "guardian_anchors", func(visit func(*projections.GuardianSummary) error) error {
		for n := range s.site.Whole(scrolls.Guardian).To {
			anchor, err := projections.SummarizeGuardian(s.site.Ledger, n+1)
			if err = cmp.Or(err, c.context().Err()); err == nil {
				err = visit(anchor)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *server) showGuardian(c *call) error {
	text, count := c.request.PathValue("sequence"), s.site.Whole(scrolls.Guardian).To
	sequence, err := strconv.ParseUint(text, 10, 64)
	if err != nil || sequence < 1 || sequence > count {
		return refuse(notFound, "there is no Guardian anchor %.20q; the ledger has %d, numbered from 1", text, count)
	}
	anchor, err := projections.SummarizeGuardian(s.site.Ledger, sequence)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, anchor)
}
