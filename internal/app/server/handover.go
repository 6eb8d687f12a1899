package server

import (
	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/scrolls"
)

// startHandover checks who is to get something, waits for a worker, and returns what
// the receipt is to say of the parties.
func (s *server) startHandover(c *call, recipient string) (scrolls.Request, error) {
	by := access.Request(c.token, c.request)
	// Checked alone first, so that what fails below can only be the client's words.
	if err := s.site.CheckRequest(by); err != nil {
		return by, err
	}
	by.Recipient = recipient
	if err := s.site.CheckRequest(by); err != nil {
		return by, invalid(err)
	}
	return by, s.startWork(c)
}
