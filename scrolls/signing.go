package scrolls

import (
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
)

// A KeyRole is what one of the site's own keys signs.
type KeyRole string

// The roles.
const (
	GuardianKey   KeyRole = "guardian"    // Guardian anchors
	WitnessLogKey KeyRole = "witness-log" // checkpoints of the log that witnesses cosign
)

// KeyCreated gives a role a new Ed25519 key, in place of any before it.
type KeyCreated struct {
	Role   KeyRole     `json:"role"`
	Key    Fingerprint `json:"key_fingerprint"`
	Public []byte      `json:"public_key"`
	// Name is the key as its role's protocol names it. For the witness log it
	// holds the origin, so a new key also starts a new log.
	Name string `json:"name,omitempty"`
	Cause
}

func (*KeyCreated) scroll() Scroll { return Identity }

func (b *KeyCreated) apply(s *state, _ Event) error {
	if len(b.Public) != ed25519.PublicKeySize {
		return errors.New("the public key has the wrong length")
	}
	s.Keys[b.Role] = append(s.Keys[b.Role], *b)
	return nil
}

func (t *tx) createKey(role KeyRole, cause Cause) (seed []byte, err error) {
	seed = make([]byte, ed25519.SeedSize)
	_, _ = rand.Read(seed) // never fails
	event := &KeyCreated{Role: role, Key: fingerprint(seed), Public: ed25519.NewKeyFromSeed(seed)[ed25519.SeedSize:], Cause: cause}
	if role == WitnessLogKey {
		if event.Name, err = witness.VerifierKey(fmt.Sprintf("daybook/%s/%x", t.Site, event.Key[:8]), seed); err != nil {
			return nil, err
		}
	}
	if err := t.ledger.keyring.add(seed); err != nil {
		return nil, err
	}
	return seed, t.emit(event)
}

// replaceLostKey lets a ledger go on without a key that its keyring lacks. Among
// several copies another has it, and none of them would have the new one.
func (t *tx) replaceLostKey(role KeyRole) (seed []byte, err error) {
	if t.ledger.log.Mirrored() {
		return nil, fmt.Errorf(`the keyring lacks the %s key; give it another node's with "daybook replica keys"`, role)
	}
	return t.createKey(role, Cause{Reason: "the keyring lacked the key before it"})
}

// currentKey returns a role's present key, with its seed if the keyring has it.
func (t *tx) currentKey(role KeyRole) (key KeyCreated, seed []byte, err error) {
	keys := t.Keys[role]
	if len(keys) == 0 {
		return key, nil, nil
	}
	key = keys[len(keys)-1]
	seed, err = t.ledger.keyring.get(key.Key)
	return key, seed, err
}

// RotateKey gives a role a new key. What the old one signed stays valid under it.
func (l *Ledger) RotateKey(role KeyRole, cause Cause) error {
	if role != GuardianKey && role != WitnessLogKey {
		return fmt.Errorf("there is no key for %.20q; the roles are %s and %s", role, GuardianKey, WitnessLogKey)
	}
	if err := cause.check(); err != nil {
		return err
	}
	return l.update(func(t *tx) error {
		_, err := t.createKey(role, cause)
		return err
	})
}

// Keys returns the keys that a role has had, the present one last.
func (l *Ledger) Keys(role KeyRole) (keys []KeyCreated, err error) {
	err = l.view(func(s *state) error {
		keys = slices.Clone(s.Keys[role])
		return nil
	})
	return keys, err
}

// Authority returns the site's embedded timestamp authority. It creates one the
// first time, and again if the keyring has lost the key of the last.
func (l *Ledger) Authority() (authority *tsa.Authority, err error) {
	err = l.update(func(t *tx) error {
		if t.Authority != nil {
			key, err := l.keyring.get(t.Authority.Key)
			if err != nil {
				return err
			}
			if key != nil {
				authority, err = tsa.LoadAuthority(key, t.Authority.Chain)
				return err
			}
		}
		if authority, err = tsa.NewAuthority(t.Site, t.now.UTC()); err != nil {
			return err
		}
		if err := l.keyring.add(authority.Key()); err != nil {
			return err
		}
		return t.emit(&AuthorityCreated{Key: fingerprint(authority.Key()), Chain: authority.Chain()})
	})
	return authority, err
}
