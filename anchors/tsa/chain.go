package tsa

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
)

// A chain is a signer's certificate, then its issuer's, and so on upward.
type chain []*x509.Certificate

func (c chain) top() *x509.Certificate { return c[len(c)-1] }

// A pki is all that bears on whether a token's signer is to be trusted.
type pki struct {
	anchors     []*x509.Certificate
	systemRoots bool
	crls        []*x509.RevocationList
	token       *token
	issuers     []*x509.Certificate // those of the token's certificates that may be above the signer
}

// check returns the anchor that vouches for signer, and whether the revocation
// lists cover the way there.
//
// One good chain is enough, since a cross-certificate may be retired while its
// key lives on under another root. But a key that any chain shows to be
// compromised is compromised in all of them.
func (p *pki) check(signer *x509.Certificate) (root *x509.Certificate, covered bool, err error) {
	if p.issuers, err = p.findIssuers(signer); err != nil {
		return nil, false, err
	}
	chains, err := p.build(signer)
	if err != nil {
		// A revoked signer is a failure even if no one vouches for it.
		_, revocationErr := p.checkRevocation(chain{signer})
		return nil, false, worst(err, revocationErr)
	}
	var faults []error
	for _, c := range chains {
		chainCovered, err := p.checkRevocation(c)
		if err != nil && !errors.Is(err, errRetired) && !isUntrusted(err) {
			return nil, false, err
		}
		for _, cert := range c {
			err = worst(err, checkKeyStrength(cert))
		}
		if err != nil {
			faults = append(faults, err)
		} else if root == nil || chainCovered && !covered {
			root, covered = chain(c).top(), chainCovered
		}
	}
	if root == nil {
		return nil, false, worst(faults...)
	}
	return root, covered, nil
}

// build returns the chains, at least one, that led from signer to an anchor at
// the token's time.
func (p *pki) build(signer *x509.Certificate) ([][]*x509.Certificate, error) {
	options := x509.VerifyOptions{
		Roots:         x509.NewCertPool(), // never nil, which would mean the system's
		Intermediates: x509.NewCertPool(),
		CurrentTime:   p.token.info.time,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageTimeStamping},
	}
	if p.systemRoots {
		// With no system roots to be had, the other anchors still count.
		if roots, err := x509.SystemCertPool(); err == nil {
			options.Roots = roots
		}
	}
	for _, cert := range p.anchors {
		options.Roots.AddCert(cert)
	}
	for _, cert := range p.vouched(options.Roots) {
		options.Intermediates.AddCert(cert)
	}
	chains, err := signer.Verify(options)
	if err != nil {
		return nil, p.explain(signer, err)
	}
	return chains, nil
}

// explain turns a failure to build a chain into an UntrustedError.
func (p *pki) explain(signer *x509.Certificate, cause error) error {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](cause); ok && invalid.Reason == x509.IncompatibleUsage {
		// RFC 5280 gives an issuer's extended key usage no meaning, and older
		// hierarchies ignore it. Newer ones rely on it as a constraint.
		return unjudged("the chain of %q has an issuer whose extended key usage leaves out timeStamping; to accept it, trust the signer's own certificate", displayName(signer))
	}
	claimed := p.extend(chain{signer}, namesAsIssuer)
	for _, cert := range claimed {
		if isSelfIssued(cert) || slices.ContainsFunc(p.anchors, cert.Equal) {
			break // an anchor's own signature is not relied on
		}
		switch cert.SignatureAlgorithm {
		case x509.SHA1WithRSA, x509.ECDSAWithSHA1, x509.MD5WithRSA, x509.MD2WithRSA:
			return unjudged("the certificate of %q is signed with %v, which can be forged", displayName(cert), cert.SignatureAlgorithm)
		case x509.UnknownSignatureAlgorithm, x509.DSAWithSHA1, x509.DSAWithSHA256:
			return unjudged("the certificate of %q is signed with an unsupported algorithm", displayName(cert))
		default:
		}
	}
	if len(p.token.unreadable) > 0 && !isSelfIssued(claimed.top()) {
		return unjudged("a certificate in the token is not supported: %s", printable(p.token.unreadable[0].err.Error()))
	}

	reason := fmt.Sprintf("%q has no chain to a trusted certificate; it claims one to %q",
		displayName(signer), printable(claimed.top().Issuer.String()))
	if cause.Error() != (x509.UnknownAuthorityError{}).Error() {
		reason += " (" + printable(cause.Error()) + ")"
	}
	return &UntrustedError{Reason: reason}
}
