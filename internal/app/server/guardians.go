package server

import (
	"net/http"
	"strconv"

	"github.com/daybook-ledger/daybook/projections"
)

func (s *server) listGuardians(c *call) error {
	return sendList(s, c, "guardian_anchors", func(visit func(*projections.GuardianSummary) error) error {
		return s.site.EachGuardianAnchor(c.context(), visit)
	})
}

func (s *server) showGuardian(c *call) error {
	text := c.request.PathValue("sequence")
	sequence, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return refuse(notFound, "there is no Guardian anchor %.20q; they are numbered from 1", text)
	}
	anchor, err := s.site.GuardianAnchor(sequence)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, anchor)
}
