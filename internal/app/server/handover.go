package server

import (
	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/scrolls"
)

// startHandover waits for a worker, and returns what a receipt is to say of the parties.
func (s *server) startHandover(c *call, recipient string) (scrolls.Request, error) {
	by := access.Request(c.token, c.request)
	by.Recipient = recipient
	return by, s.startWork(c)
}

// logFaults keeps for the operator what went wrong at a channel, which may name its server.
func (s *server) logFaults(report site.AnchorReport) {
	for _, fault := range report.Faults {
		s.log.Warn("anchoring met a fault", "fault", fault)
	}
}
