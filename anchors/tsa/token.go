package tsa

import (
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	oidSignedData oid = "1.2.840.113549.1.7.2"
	oidTSTInfo    oid = "1.2.840.113549.1.9.16.1.4"

	maxCertificates = 32
	maxRSABits      = 8192 // bounds the cost of checking a signature
)

// A token is a TimeStampToken that is well formed and not yet believed.
type token struct {
	content []byte // the encoded TSTInfo
	info    tstInfo

	certificates []*x509.Certificate
	unreadable   []unreadableCertificate

	signerID           signerID
	digestAlgorithm    oid
	attributes         signedAttributes
	signatureAlgorithm algorithm
	signature          []byte
}

// An unreadableCertificate is one that crypto/x509 refuses, perhaps only for
// its curve. It matters only if the token cannot be verified without it.
type unreadableCertificate struct {
	der []byte
	err error
}

// parseToken reads the contents of a ContentInfo (RFC 5652, 3 and 5.1).
func parseToken(s cryptobyte.String) (*token, error) {
	var (
		contentType             oid
		wrapper, signedData     cryptobyte.String
		content, certificates   cryptobyte.String
		signerInfos, signerInfo cryptobyte.String
	)
	if !readOID(&s, &contentType) || !s.ReadASN1(&wrapper, field(0)) || !s.Empty() {
		return nil, malformed("token")
	}
	if contentType != oidSignedData {
		return nil, fmt.Errorf("not a timestamp: its content type is %s, not signed data", contentType)
	}
	if !wrapper.ReadASN1(&signedData, asn1.SEQUENCE) || !wrapper.Empty() ||
		!signedData.SkipASN1(asn1.INTEGER) || // version
		!signedData.SkipASN1(asn1.SET) || // digestAlgorithms, a hint for streaming
		!signedData.ReadASN1(&content, asn1.SEQUENCE) ||
		!signedData.ReadOptionalASN1(&certificates, nil, field(0)) ||
		!signedData.SkipOptionalASN1(field(1)) || // crls, which a forger would leave out
		!signedData.ReadASN1(&signerInfos, asn1.SET) || !signedData.Empty() {
		return nil, malformed("signed data")
	}

	t := new(token)
	if err := t.parseContent(content); err != nil {
		return nil, err
	}
	if err := t.parseCertificates(certificates); err != nil {
		return nil, err
	}
	if !signerInfos.ReadASN1(&signerInfo, asn1.SEQUENCE) || !signerInfos.Empty() {
		return nil, errors.New("the token does not have exactly one signer")
	}
	if err := t.parseSignerInfo(signerInfo); err != nil {
		return nil, err
	}
	return t, nil
}

// parseContent reads the contents of an EncapsulatedContentInfo.
func (t *token) parseContent(s cryptobyte.String) (err error) {
	var (
		contentType oid
		wrapper     cryptobyte.String
	)
	if !readOID(&s, &contentType) {
		return malformed("content type")
	}
	if contentType != oidTSTInfo {
		return fmt.Errorf("not a timestamp: it signs content of type %s, not TSTInfo", contentType)
	}
	if !s.ReadASN1(&wrapper, field(0)) || !s.Empty() ||
		!wrapper.ReadASN1Bytes(&t.content, asn1.OCTET_STRING) || !wrapper.Empty() {
		return malformed("content")
	}
	t.info, err = parseTSTInfo(t.content)
	return err
}

// parseCertificates reads the contents of a CertificateSet.
func (t *token) parseCertificates(s cryptobyte.String) error {
	for count := 1; !s.Empty(); count++ {
		var (
			der cryptobyte.String
			tag asn1.Tag
		)
		if count > maxCertificates {
			return fmt.Errorf("the token carries more than %d certificates", maxCertificates)
		}
		if !s.ReadAnyASN1Element(&der, &tag) {
			return malformed("certificates")
		}
		if tag != asn1.SEQUENCE {
			continue // an attribute certificate, which holds no key
		}
		cert, err := x509.ParseCertificate(der)
		if err != nil {
			t.unreadable = append(t.unreadable, unreadableCertificate{der, err})
			continue
		}
		cert = withPSSKey(cert)
		if err := checkKeySize(cert); err != nil {
			return fmt.Errorf("a certificate in the token is refused: %w", err)
		}
		t.certificates = append(t.certificates, cert)
	}
	return nil
}

func checkKeySize(cert *x509.Certificate) error {
	if key, ok := cert.PublicKey.(*rsa.PublicKey); ok && key.N.BitLen() > maxRSABits {
		return fmt.Errorf("its RSA key has more than %d bits", maxRSABits)
	}
	return nil
}

// parseSignerInfo reads the contents of a SignerInfo (RFC 5652, 5.3).
func (t *token) parseSignerInfo(s cryptobyte.String) (err error) {
	var attributes cryptobyte.String
	if !s.SkipASN1(asn1.INTEGER) || // version
		!readSignerID(&s, &t.signerID) ||
		!readHashAlgorithm(&s, &t.digestAlgorithm) ||
		!s.ReadOptionalASN1(&attributes, nil, field(0)) ||
		!readAlgorithm(&s, &t.signatureAlgorithm) ||
		!s.ReadASN1Bytes(&t.signature, asn1.OCTET_STRING) ||
		!s.SkipOptionalASN1(field(1)) || // unsignedAttrs
		!s.Empty() {
		return malformed("signer information")
	}
	t.attributes, err = parseSignedAttributes(attributes)
	return err
}

// A signerID names a certificate by issuer and serial number, or else by key.
type signerID struct {
	issuer cryptobyte.String // an encoded Name
	serial *big.Int
	keyID  []byte
}

func readSignerID(s *cryptobyte.String, out *signerID) bool {
	if tag := asn1.Tag(0).ContextSpecific(); s.PeekASN1Tag(tag) {
		return s.ReadASN1Bytes(&out.keyID, tag) && len(out.keyID) > 0
	}
	var pair cryptobyte.String
	out.serial = new(big.Int)
	return s.ReadASN1(&pair, asn1.SEQUENCE) &&
		pair.ReadASN1Element(&out.issuer, asn1.SEQUENCE) &&
		pair.ReadASN1Integer(out.serial) && pair.Empty()
}
