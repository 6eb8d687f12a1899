package tsa

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	oidReasonCode     oid = "2.5.29.21"
	oidInvalidityDate oid = "2.5.29.24"
)

// Reasons for revocation (RFC 5280, 5.3.1).
const (
	reasonUnspecified          = 0
	reasonKeyCompromise        = 1
	reasonCACompromise         = 2
	reasonAffiliationChanged   = 3
	reasonSuperseded           = 4
	reasonCessationOfOperation = 5
	reasonRemoveFromCRL        = 8
)

// errRetired marks a revocation that casts no doubt on the certificate's key.
var errRetired = errors.New("the token was made after a revocation")

// checkRevocation looks up the certificates of c, and any known above them, in
// the revocation lists. It reports whether those cover the signer and all else
// below the top of c.
func (p *pki) checkRevocation(c chain) (covered bool, err error) {
	if len(p.crls) == 0 {
		return false, nil
	}
	covered = true
	var retired, doubt error
	extended := p.extend(c, isSignedBy)
	for i, cert := range extended {
		var issuer *x509.Certificate
		if i+1 < len(extended) {
			issuer = extended[i+1]
		} else if isSelfIssued(cert) {
			issuer = cert
		}
		certCovered := false
		for _, crl := range p.crls {
			if !sameName(crl.RawIssuer, cert.RawIssuer) {
				continue
			}
			switch err := lookUp(crl, cert, issuer, p.token.info.time); {
			case err == nil:
				certCovered = certCovered || covers(crl, cert, p.token.info.time)
			case errors.Is(err, errRetired):
				retired = err // a later list, or a later issuer, may tell of worse
			case isUntrusted(err):
				doubt = err
			default:
				return false, err
			}
		}
		if i == 0 || i < len(c)-1 {
			covered = covered && certCovered
		}
	}
	return covered, worst(retired, doubt)
}

// lookUp checks cert against a list that bears the name of its issuer, which is
// nil if unknown, for a token made at the given time.
func lookUp(crl *x509.RevocationList, cert, issuer *x509.Certificate, at time.Time) error {
	if issuer == nil {
		// To pass over the list would let a forger escape it by taking the
		// issuer's certificate out of the token.
		return unjudged("the revocation list from %q cannot be checked without that issuer's certificate", printable(crl.Issuer.String()))
	}
	if err := crl.CheckSignatureFrom(issuer); err != nil {
		return fmt.Errorf("the revocation list that names %q as its issuer is not validly signed by it: %w", displayName(issuer), err)
	}
	for _, entry := range crl.RevokedCertificateEntries {
		if entry.SerialNumber.Cmp(cert.SerialNumber) != 0 {
			continue
		}
		if err := checkEntry(entry, cert, at); err != nil {
			return err
		}
	}
	return nil
}

// checkEntry applies section 4 of RFC 3161 to the revocation of cert.
func checkEntry(entry x509.RevocationListEntry, cert *x509.Certificate, at time.Time) error {
	what := fmt.Sprintf("the certificate of %q was revoked at %s", displayName(cert), formatTime(entry.RevocationTime))

	// ReasonCode is 0 both for "unspecified" and for no reason at all.
	if _, ok := findExtension(entry.Extensions, oidReasonCode); !ok {
		return fmt.Errorf("%s with no reason given, which voids all its tokens", what)
	}
	switch entry.ReasonCode {
	case reasonRemoveFromCRL:
		return nil
	case reasonUnspecified, reasonAffiliationChanged, reasonSuperseded, reasonCessationOfOperation:
		if at.Before(invalidFrom(entry)) {
			return nil
		}
		return fmt.Errorf("%w: %s", errRetired, what)
	case reasonKeyCompromise, reasonCACompromise:
		return fmt.Errorf("%s for a compromised key, which voids all its tokens", what)
	default:
		return fmt.Errorf("%s with reason code %d, which voids all its tokens", what, entry.ReasonCode)
	}
}

// invalidFrom returns the time of revocation, or the invalidity date if earlier.
func invalidFrom(entry x509.RevocationListEntry) time.Time {
	var date time.Time
	value, ok := findExtension(entry.Extensions, oidInvalidityDate)
	if ok && value.ReadASN1GeneralizedTime(&date) && date.Before(entry.RevocationTime) {
		return date
	}
	return entry.RevocationTime
}

// covers reports whether silence in crl means that cert stood at the given time.
// It does not if the list was stale by then; if it was issued after cert expired,
// when entries may be dropped; or if it has a critical extension, as a delta and
// a list of limited scope do.
func covers(crl *x509.RevocationList, cert *x509.Certificate, at time.Time) bool {
	stale := at.After(crl.ThisUpdate) && at.After(crl.NextUpdate)
	partial := slices.ContainsFunc(crl.Extensions, func(e pkix.Extension) bool { return e.Critical })
	return !stale && !partial && !crl.ThisUpdate.After(cert.NotAfter)
}
