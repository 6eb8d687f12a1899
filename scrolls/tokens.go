package scrolls

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Role is what a token's holder may do.
type Role string

// The roles.
const (
	IngestRole  Role = "ingest"  // send frames, and nothing else
	RelayRole   Role = "relay"   // vouch for relayed readings, and nothing else
	AuditorRole Role = "auditor" // read, and download evidence
	AdminRole   Role = "admin"   // everything
)

// A Token lets its holder use a server in the name of a DID.
type Token struct {
	ID   string `json:"id"` // no secret; the first part of the token
	Role Role   `json:"role"`
	DID  DID    `json:"did"`
	// Classes are the disclosure classes that an auditor may be given. None means all.
	Classes []vtl.Class `json:"classes,omitempty"`
}

// Check reports what keeps a token from being issued.
func (t Token) Check() error {
	switch {
	case !slices.Contains([]Role{IngestRole, RelayRole, AuditorRole, AdminRole}, t.Role):
		return fmt.Errorf("%.20q is not a role; use ingest, relay, auditor or admin", t.Role)
	case len(t.Classes) > 0 && t.Role != AuditorRole:
		return errors.New("only an auditor can be limited to classes")
	}
	for _, class := range t.Classes {
		if parsed, err := vtl.ParseClass(string(class)); parsed != class {
			return cmp.Or(err, errors.New("a class is a capital letter"))
		}
	}
	return nil
}

// tokenIssued records a token by its hash. The token is 130 random bits, so the
// hash needs no salt and no stretching.
type tokenIssued struct {
	Token
	SHA256 Digest `json:"sha256"`
	Cause
}

func (*tokenIssued) scroll() Scroll { return Identity }

func (b *tokenIssued) apply(s *state, e Event) error {
	if _, taken := s.Tokens[b.ID]; taken {
		return fmt.Errorf("token %.40q is issued twice", b.ID)
	}
	_, err := s.actor(b.DID)
	s.Tokens[b.ID] = &token{TokenState{Token: b.Token, Issued: e.At}, b.SHA256}
	return err
}

// tokenRevoked ends a token.
type tokenRevoked struct {
	ID string `json:"id"`
	Cause
}

func (*tokenRevoked) scroll() Scroll { return Identity }

func (b *tokenRevoked) apply(s *state, e Event) error {
	if s.Tokens[b.ID] == nil {
		return fmt.Errorf("there is no token %.12q", b.ID)
	}
	s.Tokens[b.ID].Revoked = &e.At
	return nil
}

// A TokenState is a token, and whether it still works.
type TokenState struct {
	Token
	Issued  Time  `json:"issued_at"`
	Revoked *Time `json:"revoked_at"`
}

type token struct {
	TokenState
	SHA256 Digest
}

const tokenPrefix = "dbk_"

// IssueToken records a new token, and returns it with its secret, which the ledger
// does not keep. The ID is ignored. If no DID is given, the token gets one of its
// own, so that its downloads are never in another's name.
func (l *Ledger) IssueToken(grant Token, cause Cause) (_ Token, secret string, err error) {
	if err := cmp.Or(grant.Check(), cause.check()); err != nil {
		return Token{}, "", err
	}
	grant.ID = strings.ToLower(rand.Text()[:10])
	secret = tokenPrefix + grant.ID + "_" + rand.Text()
	err = l.update(func(t *tx) error {
		if grant.DID == "" {
			grant.DID = DID("did:vm:token:" + grant.ID)
			if err := t.emit(&ActorAdded{DID: grant.DID, Name: "Holder of token " + grant.ID, Role: string(grant.Role)}); err != nil {
				return err
			}
		}
		return t.emit(&tokenIssued{Token: grant, SHA256: vtl.Sum([]byte(secret)), Cause: cause})
	})
	if err != nil {
		return Token{}, "", err
	}
	return grant, secret, nil
}

// RevokeToken ends the token with an ID.
func (l *Ledger) RevokeToken(id string, cause Cause) error {
	if err := cause.check(); err != nil {
		return err
	}
	return l.update(func(t *tx) error {
		if held := t.Tokens[id]; held != nil && held.Revoked != nil {
			return nil
		}
		return t.emit(&tokenRevoked{ID: id, Cause: cause})
	})
}

// ErrBadToken means that a token is unknown or revoked. It does not say which.
var ErrBadToken = errors.New("the token is unknown or revoked")

// OpenToken returns what a secret grants, or ErrBadToken.
func (l *Ledger) OpenToken(secret string) (Token, error) {
	tokens, err := l.currentTokens()
	if err != nil {
		return Token{}, err
	}
	id, _, _ := strings.Cut(strings.TrimPrefix(secret, tokenPrefix), "_")
	// Timing may tell how much of a hash matches, which is no help in finding its secret.
	if held, ok := tokens.byID[id]; ok && held.Revoked == nil && held.SHA256 == vtl.Sum([]byte(secret)) {
		return held.Token, nil
	}
	return Token{}, ErrBadToken
}

// A tokenSet is a copy of the tokens, as of a size of the identity scroll. With it a
// request need not wait out one commit before it can join the next.
type tokenSet struct {
	size uint64
	byID map[string]token
}

func (l *Ledger) currentTokens() (*tokenSet, error) {
	tokens := l.tokens.Load()
	if tokens != nil && tokens.size == l.Whole(Identity).To {
		return tokens, nil
	}
	err := l.view(func(s *state) error {
		tokens = &tokenSet{size: l.Whole(Identity).To, byID: make(map[string]token, len(s.Tokens))}
		for id, held := range s.Tokens {
			tokens.byID[id] = *held
		}
		l.tokens.Store(tokens)
		return nil
	})
	return tokens, err
}

// Tokens returns every token, revoked ones too, oldest first.
func (l *Ledger) Tokens() (tokens []TokenState, err error) {
	err = l.view(func(s *state) error {
		for held := range maps.Values(s.Tokens) {
			tokens = append(tokens, held.TokenState)
		}
		return nil
	})
	slices.SortFunc(tokens, func(a, b TokenState) int { return cmp.Or(cmp.Compare(a.Issued, b.Issued), cmp.Compare(a.ID, b.ID)) })
	return tokens, err
}
