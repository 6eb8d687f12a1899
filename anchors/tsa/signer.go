package tsa

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	oidKeyUsage       oid = "2.5.29.15"
	oidSubjectAltName oid = "2.5.29.17"
)

// findSigner returns the certificate that both the signer identifier and the
// signed attributes name, from the token or from among the anchors.
func (t *token) findSigner(anchors []*x509.Certificate) (*x509.Certificate, error) {
	for _, id := range t.attributes.certIDs {
		if _, ok := hashes[id.algorithm]; !ok {
			return nil, unjudged("the token identifies its signer with unsupported algorithm %s", id.algorithm)
		}
	}
	var conflict bool
	for _, cert := range slices.Concat(anchors, t.certificates) {
		named, bound := t.signerID.names(cert), t.attributes.bind(cert)
		if named && bound {
			return cert, nil
		}
		conflict = conflict || named || bound
	}
	if conflict {
		return nil, errors.New("the certificate named as the token's signer is not the one in its signed attributes (ESSCertID)")
	}
	for _, cert := range t.unreadable {
		if t.attributes.certIDs[0].hasDigestOf(cert.der) {
			return nil, unjudged("the signer's certificate is not supported: %s", printable(cert.err.Error()))
		}
	}
	if len(t.unreadable) > 0 {
		return nil, malformed("certificates")
	}
	return nil, unjudged("the token does not carry its signer's certificate, so the signature was not checked; add that certificate to the trusted ones")
}

func (id signerID) names(cert *x509.Certificate) bool {
	if id.serial == nil {
		return bytes.Equal(id.keyID, cert.SubjectKeyId)
	}
	return id.serial.Cmp(cert.SerialNumber) == 0 && sameName(id.issuer, cert.RawIssuer)
}

// bind reports whether every ESSCertID is that of cert.
func (a signedAttributes) bind(cert *x509.Certificate) bool {
	for _, id := range a.certIDs {
		if !id.hasDigestOf(cert.Raw) {
			return false
		}
		if id.serial != nil && (id.serial.Cmp(cert.SerialNumber) != 0 || !isDirectoryName(id.issuers, cert.RawIssuer)) {
			return false
		}
	}
	return true
}

func (id certID) hasDigestOf(der []byte) bool {
	return bytes.Equal(id.digest, digest(hashes[id.algorithm], der))
}

// checkSigner checks that cert could sign a timestamp at the given time, whoever
// issued it.
func checkSigner(cert *x509.Certificate, at time.Time) error {
	const signing = x509.KeyUsageDigitalSignature | x509.KeyUsageContentCommitment
	_, limitsUsage := findExtension(cert.Extensions, oidKeyUsage)
	name := displayName(cert)

	switch {
	case at.Before(cert.NotBefore) || at.After(cert.NotAfter):
		return fmt.Errorf("the certificate of %q is valid from %s to %s, not at %s",
			name, formatTime(cert.NotBefore), formatTime(cert.NotAfter), formatTime(at))
	case !slices.Contains(cert.ExtKeyUsage, x509.ExtKeyUsageTimeStamping):
		return fmt.Errorf("the certificate of %q lacks the timeStamping extended key usage", name)
	case len(cert.ExtKeyUsage)+len(cert.UnknownExtKeyUsage) > 1:
		return fmt.Errorf("the certificate of %q has extended key usages besides timeStamping", name)
	case limitsUsage && cert.KeyUsage&signing == 0:
		return fmt.Errorf("the key usage of %q does not allow signatures", name)
	case len(cert.UnhandledCriticalExtensions) > 0:
		return fmt.Errorf("the certificate of %q has unknown critical extension %s",
			name, printable(cert.UnhandledCriticalExtensions[0].String()))
	}
	return nil
}

// checkName checks that the name the token gives its authority, if any, is the
// signer's subject or one of its alternative names.
func (info *tstInfo) checkName(signer *x509.Certificate) error {
	if info.name == nil || isDirectoryName(info.name, signer.RawSubject) {
		return nil
	}
	var names, name cryptobyte.String
	if value, ok := findExtension(signer.Extensions, oidSubjectAltName); ok && value.ReadASN1(&names, asn1.SEQUENCE) {
		for names.ReadAnyASN1Element(&name, nil) {
			if bytes.Equal(name, info.name) {
				return nil
			}
		}
	}
	return fmt.Errorf("the token names an authority other than its signer, %q", displayName(signer))
}
