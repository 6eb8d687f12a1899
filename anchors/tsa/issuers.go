package tsa

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"slices"
)

// maxIssuers bounds the certificates above a signer, and so the signatures that one
// token can have checked.
const maxIssuers = 8

// findIssuers returns the certificates that, by their names, may stand above signer.
// It leaves the anchors out.
func (p *pki) findIssuers(signer *x509.Certificate) ([]*x509.Certificate, error) {
	found, candidates := []*x509.Certificate{signer}, slices.Concat(p.anchors, p.token.certificates)
	for i := 0; i < len(found); i++ {
		for _, cert := range candidates {
			if namesAsIssuer(found[i], cert) && !slices.ContainsFunc(found, cert.Equal) {
				found = append(found, cert)
			}
		}
	}
	found = slices.DeleteFunc(found[1:], func(cert *x509.Certificate) bool { return slices.ContainsFunc(p.anchors, cert.Equal) })
	if len(found) > maxIssuers {
		return nil, fmt.Errorf("the token carries more than %d certificates above its signer", maxIssuers)
	}
	return found, nil
}

// vouched returns the issuers that an anchor certifies, directly or through others.
//
// It works from the anchors down. crypto/x509 works from the signer up, and would
// check a hundred signatures by a forger's own costly keys before it gave up.
func (p *pki) vouched(roots *x509.CertPool) []*x509.Certificate {
	trusted, waiting := slices.Clone(p.anchors), slices.Clone(p.issuers)
	admit := func(certified func(*x509.Certificate) bool) {
		waiting = slices.DeleteFunc(waiting, func(cert *x509.Certificate) bool {
			if !certified(cert) {
				return false
			}
			trusted = append(trusted, cert)
			return true
		})
	}
	if p.systemRoots { // which cannot be listed
		admit(func(cert *x509.Certificate) bool {
			_, err := cert.Verify(x509.VerifyOptions{Roots: roots, CurrentTime: p.token.info.time, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
			return err == nil
		})
	}
	for tried := 0; tried < len(trusted); { // the list grows
		issuer := trusted[tried]
		tried++
		admit(func(cert *x509.Certificate) bool {
			return namesAsIssuer(cert, issuer) && cert.CheckSignatureFrom(issuer) == nil
		})
	}
	return trusted[len(p.anchors):]
}

// extend returns c with the further issuers that can be found. They confer no
// trust, but their keys are the ones that sign revocation lists.
func (p *pki) extend(c chain, issuedBy func(cert, issuer *x509.Certificate) bool) chain {
	c = slices.Clone(c)
	candidates := slices.Concat(p.anchors, p.issuers)
	for range maxIssuers {
		cert := c.top()
		if isSelfIssued(cert) {
			break
		}
		i := slices.IndexFunc(candidates, func(issuer *x509.Certificate) bool {
			return !slices.ContainsFunc(c, issuer.Equal) && issuedBy(cert, issuer)
		})
		if i < 0 {
			break
		}
		c = append(c, candidates[i])
	}
	return c
}

func namesAsIssuer(cert, issuer *x509.Certificate) bool {
	return bytes.Equal(cert.RawIssuer, issuer.RawSubject)
}

func isSignedBy(cert, issuer *x509.Certificate) bool {
	return namesAsIssuer(cert, issuer) && issuer.CheckSignature(cert.SignatureAlgorithm, cert.RawTBSCertificate, cert.Signature) == nil
}

func isSelfIssued(cert *x509.Certificate) bool { return namesAsIssuer(cert, cert) }
