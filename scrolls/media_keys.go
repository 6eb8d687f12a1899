package scrolls

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// A MediaAlgorithm is how CPP events are signed: "ES256" or "Ed25519".
type MediaAlgorithm = cpp.SignAlgo

// MediaKeyCreated gives the site a key for CPP events. A chain has one key, so
// what is added under a new key starts new chains.
type MediaKeyCreated struct {
	Public []byte `json:"public_key"` // a SubjectPublicKeyInfo
	// Key names the secret in the keyring. It is nil, and Algorithm is empty, for
	// a key that was passed to UseMediaSigner.
	Key       *Fingerprint   `json:"key_fingerprint"`
	Algorithm MediaAlgorithm `json:"algorithm,omitempty"`
	Cause
}

func (*MediaKeyCreated) scroll() Scroll { return Identity }

func (b *MediaKeyCreated) apply(s *state, _ Event) error {
	_, err := cpp.ParsePublicKey(b.Public)
	if err == nil {
		s.MediaKeys = append(s.MediaKeys, *b)
	}
	return err
}

// MediaKeys returns the keys that the site has had for CPP events, the newest
// last. It has none until one is needed.
func (l *Ledger) MediaKeys() (keys []MediaKeyCreated, err error) {
	err = l.view(func(s *state) error {
		keys = slices.Clone(s.MediaKeys)
		return nil
	})
	return keys, err
}

// RotateMediaKey puts a new key for CPP events in the keyring. With no algorithm
// it keeps that of the key before, and the first is ES256.
func (l *Ledger) RotateMediaKey(algorithm MediaAlgorithm, cause Cause) error {
	if err := cause.check(); err != nil {
		return err
	}
	return l.update(func(t *tx) error {
		_, err := t.createMediaKey(cmp.Or(algorithm, t.keyringMediaKey().Algorithm), cause)
		return err
	})
}

// UseMediaSigner makes key, which is P-256 or Ed25519 and may live in hardware,
// sign this Ledger's CPP events in place of the keyring's. It is never called
// within a commit, so it may be slow. Only its public half is recorded.
func (l *Ledger) UseMediaSigner(key crypto.Signer) error {
	signer, err := cpp.NewSigner(key)
	if err != nil {
		return err
	}
	l.drafting.Lock()
	defer l.drafting.Unlock()
	public := signer.Key().DER()
	err = l.update(func(t *tx) error {
		if slices.ContainsFunc(t.MediaKeys, func(k MediaKeyCreated) bool { return bytes.Equal(k.Public, public) }) {
			return nil
		}
		return t.emit(&MediaKeyCreated{Public: public})
	})
	if err == nil {
		l.mediaSigner = signer
	}
	return err
}

// keyringMediaKey returns the newest key that was put in the keyring. If there is
// none, only the default algorithm is set.
func (s *state) keyringMediaKey() MediaKeyCreated {
	for _, key := range slices.Backward(s.MediaKeys) {
		if key.Key != nil {
			return key
		}
	}
	return MediaKeyCreated{Algorithm: cpp.ES256}
}

func (t *tx) createMediaKey(algorithm MediaAlgorithm, cause Cause) (signer *cpp.Signer, err error) {
	var key crypto.Signer
	switch algorithm {
	case cpp.ES256:
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case cpp.Ed25519:
		_, key, err = ed25519.GenerateKey(rand.Reader)
	default:
		err = fmt.Errorf("there is no algorithm %.20q; use %s or %s", algorithm, cpp.ES256, cpp.Ed25519)
	}
	if err != nil {
		return nil, err
	}
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	if err == nil {
		signer, err = cpp.NewSigner(key)
	}
	if err == nil {
		err = t.ledger.keyring.add(secret)
	}
	if err != nil {
		return nil, err
	}
	return signer, t.emit(&MediaKeyCreated{Public: signer.Key().DER(), Key: new(fingerprint(secret)), Algorithm: algorithm, Cause: cause})
}

// loadMediaKey returns nil if the keyring lacks the key.
func (t *tx) loadMediaKey(created MediaKeyCreated) (*cpp.Signer, error) {
	if created.Key == nil {
		return nil, nil
	}
	secret, err := t.ledger.keyring.get(*created.Key)
	if secret == nil || err != nil {
		return nil, err
	}
	parsed, err := x509.ParsePKCS8PrivateKey(secret)
	key, signs := parsed.(crypto.Signer)
	if err != nil || !signs {
		return nil, fmt.Errorf("the keyring's key %s is no signing key", created.Key)
	}
	return cpp.NewSigner(key)
}

// presentSigner returns the key for new chains. It creates one the first time, and
// again if the keyring has lost it, so that a lost key never stops an erasure.
func (d *draft) presentSigner() (signer *cpp.Signer, err error) {
	if d.mediaSigner != nil {
		return d.mediaSigner, nil
	}
	err = d.update(func(t *tx) error {
		last := t.keyringMediaKey()
		if signer, err = t.loadMediaKey(last); signer != nil || err != nil {
			return err
		}
		var cause Cause
		if last.Key != nil {
			cause.Reason = "the keyring lacked the key before it"
		}
		signer, err = t.createMediaKey(last.Algorithm, cause)
		return err
	})
	return signer, err
}

// signerOf returns the key of a chain, or nil if the site does not hold it.
func (d *draft) signerOf(chain MediaChain) (signer *cpp.Signer, err error) {
	if d.mediaSigner != nil && d.mediaSigner.Key().Fingerprint() == chain.Key {
		return d.mediaSigner, nil
	}
	err = d.update(func(t *tx) error {
		if i := slices.IndexFunc(t.MediaKeys, func(k MediaKeyCreated) bool { return bytes.Equal(k.Public, chain.Public) }); i >= 0 {
			signer, err = t.loadMediaKey(t.MediaKeys[i])
		}
		return err
	})
	return signer, err
}
