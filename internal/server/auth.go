package server

import (
	"cmp"
	"errors"
	"strings"

	"github.com/daybook-ledger/daybook/internal/access"
	"github.com/daybook-ledger/daybook/scrolls"
)

// signIn opens the call's bearer token. It asks the ledger every time, so that a
// revocation holds at once. Only a failure is charged to the address, so that a good
// token is never locked out by a bad neighbour.
func (s *server) signIn(c *call) (err error) {
	scheme, secret, _ := strings.Cut(c.request.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return refuse(unauthorized, `the request has no token; send "Authorization: Bearer TOKEN", with one from "daybook token add"`)
	}
	c.token, err = s.site.OpenToken(strings.TrimSpace(secret))
	if errors.Is(err, scrolls.ErrBadToken) {
		return cmp.Or(s.rates.chargeFailure(c.request.RemoteAddr), refuse(unauthorized, "%v; ask the operator for a new one", err))
	}
	return err
}

// holders says who has each right, for those who do not.
var holders = map[access.Right]string{
	access.Ingest:   "an ingest token",
	access.Overview: "an auditor's token",
	access.Activity: "an auditor's token for Class A or B",
	access.Contents: "an auditor's token for Class A",
	access.Manage:   "an admin's token",
}

// needs refuses a call whose token lacks a right.
func (c *call) needs(right access.Right) error {
	if right == anyToken || access.Has(c.token, right) {
		return nil
	}
	return refuse(forbidden, "this token lacks the right %q; ask the operator for %s", right, holders[right])
}
