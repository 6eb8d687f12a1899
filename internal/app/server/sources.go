package server

import (
	"net/http"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/source"
)

// sourceRoutes returns a webhook for each format. A network server may add an event's
// name to the path or the query, and neither is read: the body says what it is.
func sourceRoutes() (routes []route) {
	for _, format := range source.All() {
		routes = append(routes, route{
			method: http.MethodPost, path: "/v1/sources/" + string(format.Name), right: access.Relay, frequent: true, subtree: true,
			handle: func(s *server, c *call) error { return s.webhook(c, format) },
		})
	}
	return routes
}

func (s *server) webhook(c *call, format source.Format) error {
	memory := s.frameMemory.lease(c.token.ID)
	defer memory.release()
	body, err := readPacked(c, format.MaxMessageSize, memory)
	if err != nil {
		return err
	}
	result, err := s.intake.Webhook(format, body, c.token.DID)
	if err != nil {
		return err
	}
	// A crash from here on loses only the answer. If the event comes again, it is a duplicate.
	return sendJSON(c, http.StatusOK, result)
}
