package site

import (
	"github.com/daybook-ledger/daybook/scrolls"
)

// AddIdentity makes a DID known, so that receipts may name it, and reports whether it was new.
func (s *Site) AddIdentity(actor scrolls.ActorAdded) (added bool, _ error) {
	if err := actor.Check(); err != nil {
		return false, invalid(err)
	}
	return s.ledger.AddActor(actor)
}

// Identities returns the known identities.
func (s *Site) Identities() ([]scrolls.ActorAdded, error) { return s.ledger.Actors() }

// Granted is a new token. The ledger does not keep its secret.
type Granted struct {
	Secret string `json:"token"`
	scrolls.Token
	Warnings Warnings `json:"warnings"`
}

// Grant issues a token.
func (s *Site) Grant(grant scrolls.Token, cause scrolls.Cause) (result Granted, err error) {
	if err := grant.Check(); err != nil {
		return result, invalid(err)
	}
	if result.Token, result.Secret, err = s.ledger.IssueToken(grant, cause); err != nil || grant.Role != scrolls.RelayRole {
		return result, err
	}
	if err := s.checkRelaying(); err != nil {
		result.Warnings.addf("its readings will be refused: %v", err)
	}
	return result, nil
}

// Tokens returns every token, revoked ones too, oldest first.
func (s *Site) Tokens() ([]scrolls.TokenState, error) { return s.ledger.Tokens() }

// OpenToken returns what a secret grants, or scrolls.ErrBadToken.
func (s *Site) OpenToken(secret string) (scrolls.Token, error) { return s.ledger.OpenToken(secret) }

// EndToken revokes a token, and returns its ID. It takes the ID or the whole token, which is
// what someone has who finds one lying about.
func (s *Site) EndToken(idOrSecret string, cause scrolls.Cause) (id string, _ error) {
	id = idOrSecret
	if token, err := s.ledger.OpenToken(idOrSecret); err == nil {
		id = token.ID
	}
	return id, s.ledger.RevokeToken(id, cause)
}
