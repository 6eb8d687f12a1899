package tsa

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"time"
)

// MaxSize is the size in bytes of the largest proof that is read.
const MaxSize = 1 << 20

// Trust is what the verifier brings to a check. The zero value trusts no one.
type Trust struct {
	// Certificates are trust anchors, whether roots, intermediates or signers.
	// They also supply the signer of a token that does not carry it.
	Certificates []*x509.Certificate

	// SystemRoots makes the operating system's roots anchors too.
	SystemRoots bool

	// CRLs are the only source of revocations. Lists from issuers that have no
	// part in a token's chain are passed over.
	CRLs []*x509.RevocationList
}

// A Timestamp is an authority's statement that a subject existed by some time.
type Timestamp struct {
	Time      time.Time // the token's genTime, in UTC
	Authority string    // the signer's name, safe to print; empty if there is no signer's certificate
	Serial    *big.Int  // the token's serial number
	Policy    string    // the authority's policy, as a dotted object identifier

	// Embedded reports that the signer declares itself an [Authority], and so
	// is not independent. False is no proof of independence: only Root can be.
	Embedded bool

	// Root is the anchor that the signer's chain reached, or nil.
	Root *x509.Certificate
	// RootName is its name, safe to print. Without a Root, it is that of the one which the
	// token's own certificates point to.
	RootName string

	// RevocationChecked reports that the signer, and every other certificate
	// below Root, was looked up in a complete list that speaks for Time.
	RevocationChecked bool
}

// An UntrustedError reports a token that is about the right subject, and is
// sound as far as it could be checked, but proves nothing: anyone could have
// made it.
type UntrustedError struct {
	Claimed Timestamp // what the token says; never present it as proved
	Reason  string

	// Unjudged is true when no verdict was possible: the token rests on a weak
	// or unknown algorithm, or a certificate needed to check it is missing. It
	// is false when the signer simply reaches none of the anchors.
	Unjudged bool
}

func (e *UntrustedError) Error() string {
	return "untrusted timestamp: " + e.Reason
}

func unjudged(format string, args ...any) error {
	return &UntrustedError{Reason: fmt.Sprintf(format, args...), Unjudged: true}
}

func isUntrusted(err error) bool {
	var untrusted *UntrustedError
	return errors.As(err, &untrusted)
}

// worst returns the first error that makes a token unsound, or else the first
// that leaves it untrusted. A doubt must never hide a failure.
func worst(errs ...error) error {
	var doubt error
	for _, err := range errs {
		if err != nil && !isUntrusted(err) {
			return err
		}
		if doubt == nil {
			doubt = err
		}
	}
	return doubt
}

// Check verifies that proof, a response or a bare token, stamps subject and was
// signed by an authority that trust vouches for.
//
// The error is nil only if all of that holds. It is an [*UntrustedError] if
// nothing is wrong but trust was not established. Any other error means that
// the proof is unsound, or that subject failed.
func Check(proof []byte, subject Subject, trust Trust) (Timestamp, error) {
	tok, err := parseProof(proof)
	if err != nil {
		return Timestamp{}, err
	}
	stamp, tokenErr, chainErr := tok.check(subject, trust)
	if err := worst(tokenErr, chainErr); err != nil {
		return Timestamp{}, withClaim(err, stamp)
	}
	return stamp, nil
}

// withClaim completes err, if it is an UntrustedError, with what is claimed.
func withClaim(err error, stamp Timestamp) error {
	if untrusted, ok := errors.AsType[*UntrustedError](err); ok {
		stamp.Root, stamp.RevocationChecked = nil, false
		untrusted.Claimed = stamp
	}
	return err
}

// check judges the token itself, and apart from that its signer's chain. The
// stamp is proved only if both errors are nil.
func (t *token) check(subject Subject, trust Trust) (stamp Timestamp, tokenErr, chainErr error) {
	stamp = Timestamp{Time: t.info.time, Serial: t.info.serial, Policy: string(t.info.policy)}
	anchors := withPSSKeys(trust.Certificates)

	signer, err := t.findSigner(anchors)
	tokenErr = worst(t.info.checkImprint(subject), t.checkContentDigest(), err)
	if signer == nil {
		return stamp, tokenErr, nil
	}
	stamp.Authority, stamp.Embedded = displayName(signer), isEmbedded(signer)
	tokenErr = worst(tokenErr, t.checkSignature(signer), checkSigner(signer, t.info.time), t.info.checkName(signer))
	if tokenErr != nil && !isUntrusted(tokenErr) {
		return stamp, tokenErr, nil // no chain could save it
	}

	chains := pki{anchors: anchors, systemRoots: trust.SystemRoots, crls: trust.CRLs, token: t}
	stamp.Root, stamp.RevocationChecked, chainErr = chains.check(signer)
	if stamp.Root != nil {
		stamp.RootName = displayName(stamp.Root)
	} else {
		stamp.RootName = lastIssuer(signer, t.certificates)
	}
	return stamp, tokenErr, chainErr
}

// checkImprint binds the token to its subject.
func (info *tstInfo) checkImprint(subject Subject) error {
	h, ok := hashes[info.imprintAlgorithm]
	if !ok {
		// Not a mere doubt: nothing shows that the token is about the subject.
		return fmt.Errorf("the token stamps a digest made with unsupported algorithm %s", info.imprintAlgorithm)
	}
	if len(info.imprint) != h.Size() {
		return fmt.Errorf("the token's %v imprint has %d bytes, not %d", h, len(info.imprint), h.Size())
	}
	sum, err := subject(h)
	if err != nil {
		return err
	}
	if !bytes.Equal(sum, info.imprint) {
		return fmt.Errorf("the token stamps something else: %v digest %x, not %x", h, info.imprint, sum)
	}
	if h == crypto.SHA1 {
		return unjudged("the token stamps a SHA-1 digest, which two different files can share")
	}
	return nil
}
