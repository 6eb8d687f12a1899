package tsa

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	_ "crypto/sha1" // each of these registers its crypto.Hash
	_ "crypto/sha256"
	_ "crypto/sha512"
	"crypto/x509"
	"errors"
	"fmt"
	"time"
)

const (
	oidSHA1   oid = "1.3.14.3.2.26"
	oidSHA256 oid = "2.16.840.1.101.3.4.2.1"
	oidSHA384 oid = "2.16.840.1.101.3.4.2.2"
	oidSHA512 oid = "2.16.840.1.101.3.4.2.3"

	minRSABits   = 2048
	minCurveBits = 256
)

var hashes = map[oid]crypto.Hash{
	oidSHA1:   crypto.SHA1,
	oidSHA256: crypto.SHA256,
	oidSHA384: crypto.SHA384,
	oidSHA512: crypto.SHA512,
}

// A scheme is a signature algorithm.
type scheme struct {
	key  x509.PublicKeyAlgorithm
	hash crypto.Hash // the digest algorithm that it demands, or 0 for any
}

var schemes = map[oid]scheme{
	"1.2.840.113549.1.1.1":  {x509.RSA, 0},
	"1.2.840.113549.1.1.5":  {x509.RSA, crypto.SHA1},
	"1.2.840.113549.1.1.11": {x509.RSA, crypto.SHA256},
	"1.2.840.113549.1.1.12": {x509.RSA, crypto.SHA384},
	"1.2.840.113549.1.1.13": {x509.RSA, crypto.SHA512},
	oidRSAPSS:               {x509.RSA, 0},
	"1.2.840.10045.2.1":     {x509.ECDSA, 0},
	"1.2.840.10045.4.1":     {x509.ECDSA, crypto.SHA1},
	"1.2.840.10045.4.3.2":   {x509.ECDSA, crypto.SHA256},
	"1.2.840.10045.4.3.3":   {x509.ECDSA, crypto.SHA384},
	"1.2.840.10045.4.3.4":   {x509.ECDSA, crypto.SHA512},
	"1.3.101.112":           {x509.Ed25519, crypto.SHA512}, // RFC 8419, 3.1
}

// A SHA-1 signature counts only if the signer's certificate expired before
// sha1Cutoff. A forger needs the authority to sign one half of a collision,
// which a retired key no longer does; and Apple's authority signed with SHA-1
// in 2021. The token's own time cannot decide this, as a forger chooses it.
var sha1Cutoff = time.Date(2022, time.January, 1, 0, 0, 0, 0, time.UTC)

var errBadSignature = errors.New("the token's signature is wrong")

func digest(h crypto.Hash, data []byte) []byte {
	state := h.New()
	state.Write(data)
	return state.Sum(nil)
}

// checkContentDigest binds the TSTInfo to the signed attributes. It needs no key.
func (t *token) checkContentDigest() error {
	h, ok := hashes[t.digestAlgorithm]
	if !ok {
		return unjudged("the token is signed with unsupported digest algorithm %s", t.digestAlgorithm)
	}
	if !bytes.Equal(digest(h, t.content), t.attributes.contentDigest) {
		return errors.New("the token's content is not what was signed")
	}
	return nil
}

// checkSignature binds the signed attributes to the signer's key. It checks a
// weak signature too, since a wrong one is a failure whatever its strength.
func (t *token) checkSignature(signer *x509.Certificate) error {
	h, knownHash := hashes[t.digestAlgorithm]
	scheme, knownScheme := schemes[t.signatureAlgorithm.id]
	switch {
	case !knownHash || !knownScheme:
		return unjudged("the token is signed with unsupported algorithm %s over %s", t.signatureAlgorithm.id, t.digestAlgorithm)
	case scheme.key != signer.PublicKeyAlgorithm:
		return fmt.Errorf("the token's signature is %v, but its signer's key is not", scheme.key)
	case scheme.hash != 0 && scheme.hash != h:
		return fmt.Errorf("the token's signature algorithm uses %v, but its digest algorithm is %v", scheme.hash, h)
	}
	if err := t.verify(signer.PublicKey, h); err != nil {
		return err
	}
	if h == crypto.SHA1 && !signer.NotAfter.Before(sha1Cutoff) {
		return unjudged("the token is signed with SHA-1, which can be forged")
	}
	return checkKeyStrength(signer)
}

func (t *token) verify(key crypto.PublicKey, h crypto.Hash) error {
	var valid bool
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() < 1024 { // crypto/rsa refuses to try
			return unjudged("the signer has a weak %d-bit RSA key", key.N.BitLen())
		}
		if t.signatureAlgorithm.id == oidRSAPSS {
			return verifyPSS(key, h, t.signatureAlgorithm.parameters, t.attributes.der, t.signature)
		}
		valid = rsa.VerifyPKCS1v15(key, h, digest(h, t.attributes.der), t.signature) == nil
	case *ecdsa.PublicKey:
		valid = ecdsa.VerifyASN1(key, digest(h, t.attributes.der), t.signature)
	case ed25519.PublicKey:
		valid = ed25519.Verify(key, t.attributes.der, t.signature)
	}
	if !valid {
		return errBadSignature
	}
	return nil
}

func checkKeyStrength(cert *x509.Certificate) error {
	switch key := cert.PublicKey.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits {
			return unjudged("%q has a weak %d-bit RSA key", displayName(cert), bits)
		}
	case *ecdsa.PublicKey:
		if bits := key.Params().BitSize; bits < minCurveBits {
			return unjudged("%q has a weak %d-bit ECDSA key", displayName(cert), bits)
		}
	}
	return nil
}
