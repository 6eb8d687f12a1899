package server

import (
	"errors"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/scrolls"
)

// signIn opens the call's token. It asks the ledger every time, so that a
// revocation holds at once.
func (s *server) signIn(c *call) error {
	secret, err := c.secret()
	if err != nil {
		return err
	}
	c.token, err = s.site.OpenToken(strings.TrimSpace(secret))
	switch {
	case !errors.Is(err, scrolls.ErrBadToken):
		return err
	case s.rates.AllowFailure(c.request.RemoteAddr):
		return refuse(unauthorized, "%v; ask the operator for a new one", err)
	}
	return refuse(rateLimited, "too many unknown or revoked tokens have come from this address; send a good one, which works at once")
}

func (c *call) secret() (string, error) {
	scheme, secret, _ := strings.Cut(c.request.Header.Get("Authorization"), " ")
	switch {
	case strings.EqualFold(scheme, "Bearer"):
		return secret, nil
	case c.dialect == native:
		return "", refuse(unauthorized, `the request has no token; send "Authorization: Bearer TOKEN", with one from "daybook token add"`)
	case strings.EqualFold(scheme, "Token"):
		// For InfluxDB 1.8, clients of version 2 send USER:PASSWORD.
		return secret[strings.LastIndex(secret, ":")+1:], nil
	}
	_, password, _ := c.request.BasicAuth()
	if password == "" && c.dialect == influxV1 {
		password = c.request.URL.Query().Get("p")
	}
	if password == "" {
		return "", refuse(unauthorized, `the request has no token; give the client one from "daybook token add --role relay", as its token or its password`)
	}
	return password, nil
}

// needs refuses a call whose token lacks a right.
func (c *call) needs(right access.Right) error {
	if right == anyToken || access.Has(c.token, right) {
		return nil
	}
	return refuse(forbidden, "this token lacks the right %q; ask the operator for %s", right, right.Holder())
}
