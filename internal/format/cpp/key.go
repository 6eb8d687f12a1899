package cpp

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"slices"
)

// A SignAlgo is a signature algorithm.
type SignAlgo string

// The algorithms of section 12.2.
const (
	ES256   SignAlgo = "ES256"
	Ed25519 SignAlgo = "Ed25519"
)

// A PublicKey is a P-256 or Ed25519 key. The zero value is no key.
type PublicKey struct {
	key         crypto.PublicKey
	algo        SignAlgo
	der         string
	fingerprint Hash
}

// NewPublicKey takes an *ecdsa.PublicKey on P-256, or an ed25519.PublicKey.
func NewPublicKey(key crypto.PublicKey) (PublicKey, error) {
	var algo SignAlgo
	if k, ok := key.(*ecdsa.PublicKey); ok && k != nil && k.Curve == elliptic.P256() {
		algo = ES256
	} else if k, ok := key.(ed25519.PublicKey); ok && len(k) == ed25519.PublicKeySize {
		algo = Ed25519
	} else {
		return PublicKey{}, errors.New("the key is neither P-256 nor Ed25519")
	}
	der, err := x509.MarshalPKIXPublicKey(key)
	if err != nil {
		return PublicKey{}, fmt.Errorf("the key is unusable: %w", err)
	}
	return PublicKey{key, algo, string(der), sha256.Sum256(der)}, nil
}

// ParsePublicKey reads a SubjectPublicKeyInfo in DER, or the 65 bytes of an
// uncompressed P-256 point.
func ParsePublicKey(data []byte) (PublicKey, error) {
	if point, err := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), data); err == nil {
		return NewPublicKey(point)
	}
	key, err := x509.ParsePKIXPublicKey(slices.Clone(data))
	if err != nil {
		return PublicKey{}, errors.New("the key is neither a SubjectPublicKeyInfo nor a 65-byte point on P-256")
	}
	return NewPublicKey(key)
}

// DER returns the key's SubjectPublicKeyInfo.
func (k PublicKey) DER() []byte { return []byte(k.der) }

// Fingerprint returns the SHA-256 of [PublicKey.DER]. Compare keys by it.
func (k PublicKey) Fingerprint() Hash { return k.fingerprint }

// MarshalText implements encoding.TextMarshaler.
func (k PublicKey) MarshalText() ([]byte, error) { return Base64(k.der).MarshalText() }

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *PublicKey) UnmarshalText(text []byte) (err error) {
	var data Base64
	if err = data.UnmarshalText(text); err == nil {
		*k, err = ParsePublicKey(data)
	}
	return err
}

// signed reports whether signature is the key's, over an event's hash.
func (k PublicKey) signed(hash Hash, signature []byte) bool {
	switch key := k.key.(type) {
	case ed25519.PublicKey:
		return ed25519.Verify(key, hash[:], signature)
	case *ecdsa.PublicKey:
		// The draft does not say whether the hash is the digest or the message.
		return signedDigest(key, hash, signature) || signedDigest(key, sha256.Sum256(hash[:]), signature)
	}
	return false
}

// signedDigest accepts DER, and r and s side by side.
func signedDigest(key *ecdsa.PublicKey, digest Hash, signature []byte) bool {
	const half = 32
	return ecdsa.VerifyASN1(key, digest[:], signature) || len(signature) == 2*half &&
		ecdsa.Verify(key, digest[:], new(big.Int).SetBytes(signature[:half]), new(big.Int).SetBytes(signature[half:]))
}
