package site

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/scrolls"
)

// MediaKey is the role of the key that signs photos and videos.
const MediaKey scrolls.KeyRole = "media"

// A KeyRequest asks for the public keys of a role.
type KeyRequest struct {
	Role    scrolls.KeyRole
	Current bool    // only the present one, as after a theft
	Chain   *string // for MediaKey: only the key of this chain, which may be a device's
}

// PublicKeys are keys as their readers take them, the present one last.
type PublicKeys struct {
	Role scrolls.KeyRole `json:"role"`
	Keys []string        `json:"keys"`
}

// Text returns the keys as a file.
func (k PublicKeys) Text() (text []byte) {
	for _, key := range k.Keys {
		text = fmt.Appendln(text, key)
	}
	return text
}

// PublicKeys returns every key that a role has had, so that older evidence verifies too. A
// witness log has only its present one. If there is no media key yet, it makes the first.
func (s *Site) PublicKeys(ctx context.Context, r KeyRequest) (result PublicKeys, err error) {
	result.Role = r.Role
	switch {
	case r.Role == MediaKey && r.Chain != nil:
		result.Keys, err = s.chainKey(ctx, *r.Chain)
	case r.Role == MediaKey:
		result.Keys, err = s.mediaKeys()
	default:
		result.Keys, err = s.signingKeys(r.Role)
	}
	if r.Current || r.Role == scrolls.WitnessLogKey {
		result.Keys = result.Keys[max(len(result.Keys)-1, 0):]
	}
	return result, err
}

func (s *Site) signingKeys(role scrolls.KeyRole) (texts []string, _ error) {
	keys, err := s.ledger.Keys(role)
	for _, key := range keys {
		if key.Name != "" {
			texts = append(texts, key.Name)
			continue
		}
		der, err := x509.MarshalPKIXPublicKey(ed25519.PublicKey(key.Public))
		if err != nil {
			return nil, err
		}
		texts = append(texts, publicPEM(der))
	}
	return texts, err
}

func (s *Site) mediaKeys() (texts []string, _ error) {
	keys, err := s.ledger.MediaKeys()
	if err == nil && len(keys) == 0 {
		if err := s.ledger.RotateMediaKey("", scrolls.Cause{}); err != nil {
			return nil, err
		}
		keys, err = s.ledger.MediaKeys()
	}
	for _, key := range keys {
		texts = append(texts, publicPEM(key.Public))
	}
	return texts, err
}

func (s *Site) chainKey(ctx context.Context, name string) ([]string, error) {
	chains, err := s.ledger.MediaChains(ctx, s.ledger.Latest())
	if err != nil {
		return nil, err
	}
	chain, err := chains.Find(name)
	if err != nil {
		return nil, err
	}
	return []string{publicPEM(chain.Public)}, nil
}

func publicPEM(der []byte) string {
	return strings.TrimSpace(string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})))
}

// OwnSigners returns every key with which the site has signed evidence, for a verifier.
func (s *Site) OwnSigners() (signers []crypto.PublicKey, _ error) {
	keys, err := s.ledger.Keys(scrolls.GuardianKey)
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		signers = append(signers, ed25519.PublicKey(key.Public))
	}
	mediaKeys, err := s.ledger.MediaKeys()
	for _, key := range mediaKeys {
		public, err := x509.ParsePKIXPublicKey(key.Public)
		if err != nil {
			return nil, err
		}
		signers = append(signers, public)
	}
	return signers, err
}

// ReplaceKey gives a role a new key. A new Guardian key signs an anchor at once. Only the
// media key has a choice of algorithm, and the empty one is the default.
func (s *Site) ReplaceKey(role scrolls.KeyRole, algorithm scrolls.MediaAlgorithm, cause scrolls.Cause) error {
	switch {
	case role == MediaKey:
		return s.ledger.RotateMediaKey(algorithm, cause)
	case algorithm != "":
		return refuse(Invalid, "only the media key has a choice of algorithm")
	case role != scrolls.GuardianKey && role != scrolls.WitnessLogKey:
		return refuse(Invalid, "there is no key %.20q; name guardian, witness-log or media", role)
	}
	err := s.ledger.RotateKey(role, cause)
	if err == nil && role == scrolls.GuardianKey {
		_, err = s.ledger.SignGuardian()
	}
	return err
}

// warnOfLostKey tells that the ledger had to replace the Guardian's key by itself.
func (s *Site) warnOfLostKey(warnings *Warnings) {
	keys, _ := s.ledger.Keys(scrolls.GuardianKey) // a failed ledger fails the operation itself
	if n := len(keys); n > 1 && keys[n-1].By == "" {
		warnings.addf(`the Guardian has a new key, because %s; hand out "daybook key guardian" again, and "daybook key rotate guardian" ends this warning`, keys[n-1].Reason)
	}
}

// watchMediaKey returns a function that tells if the ledger has had to replace the media
// key since this call.
func (s *Site) watchMediaKey() (warn func(*Warnings)) {
	before, _ := s.ledger.MediaKeys() // as in warnOfLostKey
	return func(warnings *Warnings) {
		after, _ := s.ledger.MediaKeys()
		if len(after) > len(before) && after[len(after)-1].Reason != "" {
			warnings.addf(`the keyring lacked the media key, so a new one signs from now on, in new chains; hand it out with "daybook key media"`)
		}
	}
}
