package server

import (
	"net/http"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/source"
)

// sourceRoutes returns a webhook for each format that has one. A network server may add an
// event's name to the path or the query, and neither is read: the body says what it is.
func sourceRoutes() (routes []route) {
	for _, format := range source.All() {
		if !strings.HasPrefix(format.Path, "/v1/sources/") {
			continue
		}
		routes = append(routes, route{
			method: http.MethodPost, path: format.Path, right: access.Relay, frequent: true, subtree: relay.IsLoRaWAN(format.Name),
			handle: func(s *server, c *call) error { return s.webhook(c, format) },
		})
	}
	return routes
}

func (s *server) webhook(c *call, format source.Format) error {
	memory := s.frameMemory.lease(c.token.ID)
	defer memory.release()
	body, err := readPacked(c, maxWebhookSize, memory)
	if err != nil {
		return err
	}
	result, err := s.intake.Webhook(format, c.request.PathValue("name"), body, c.token.DID)
	if err != nil {
		return err
	}
	// A crash from here on loses only the answer. If the event comes again with its time, it is a duplicate.
	return sendJSON(c, http.StatusOK, result)
}
