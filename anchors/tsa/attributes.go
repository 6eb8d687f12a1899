package tsa

import (
	"errors"
	"fmt"
	"math/big"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	oidContentType          oid = "1.2.840.113549.1.9.3"
	oidMessageDigest        oid = "1.2.840.113549.1.9.4"
	oidSigningCertificate   oid = "1.2.840.113549.1.9.16.2.12"
	oidSigningCertificateV2 oid = "1.2.840.113549.1.9.16.2.47"
)

// signedAttributes are what a token's signature covers (RFC 5652, 5.4).
type signedAttributes struct {
	der           []byte // the signed bytes
	contentDigest []byte
	certIDs       []certID // of the signer: one for each version present, and at least one
}

// A certID is an ESSCertID or ESSCertIDv2 (RFC 5035). It stops a signature from
// being passed off under another certificate for the same key.
type certID struct {
	algorithm oid
	digest    []byte
	issuers   cryptobyte.String // the contents of a GeneralNames
	serial    *big.Int          // nil if issuers and serial are absent
}

// parseSignedAttributes reads the contents of a SignedAttributes. The signature
// is checked over them in the order given, sorted or not.
func parseSignedAttributes(s cryptobyte.String) (signedAttributes, error) {
	attrs := signedAttributes{der: element(asn1.SET, s)}
	values, err := indexAttributes(s)
	if err != nil {
		return attrs, err
	}

	var contentType oid
	if v := values[oidContentType]; !readOID(&v, &contentType) || !v.Empty() || contentType != oidTSTInfo {
		return attrs, errors.New("the token's signed attributes do not give TSTInfo as the content type")
	}
	if v := values[oidMessageDigest]; !v.ReadASN1Bytes(&attrs.contentDigest, asn1.OCTET_STRING) || !v.Empty() {
		return attrs, errors.New("the token's signed attributes do not give one digest of its content")
	}
	for _, version := range []oid{oidSigningCertificate, oidSigningCertificateV2} {
		v, ok := values[version]
		if !ok {
			continue
		}
		var id certID
		if !readSigningCertificate(&v, version, &id) || !v.Empty() {
			return attrs, malformed("ESSCertID")
		}
		attrs.certIDs = append(attrs.certIDs, id)
	}
	if len(attrs.certIDs) == 0 {
		return attrs, errors.New("the token's signed attributes do not identify the signer's certificate (no ESSCertID)")
	}
	return attrs, nil
}

// indexAttributes returns the encoded values of each attribute.
func indexAttributes(s cryptobyte.String) (map[oid]cryptobyte.String, error) {
	index := make(map[oid]cryptobyte.String)
	for !s.Empty() {
		var (
			attribute, values cryptobyte.String
			id                oid
		)
		if !s.ReadASN1(&attribute, asn1.SEQUENCE) || !readOID(&attribute, &id) ||
			!attribute.ReadASN1(&values, asn1.SET) || !attribute.Empty() {
			return nil, malformed("signed attributes")
		}
		if _, ok := index[id]; ok {
			return nil, fmt.Errorf("the token repeats signed attribute %s", id)
		}
		index[id] = values
	}
	return index, nil
}

// readSigningCertificate reads the first identifier in a SigningCertificate of
// either version. That one is the signer's; any others are hints.
func readSigningCertificate(s *cryptobyte.String, version oid, out *certID) bool {
	var value, ids, first, issuerSerial cryptobyte.String
	if !s.ReadASN1(&value, asn1.SEQUENCE) || !value.ReadASN1(&ids, asn1.SEQUENCE) || !ids.ReadASN1(&first, asn1.SEQUENCE) {
		return false
	}
	switch {
	case version == oidSigningCertificate:
		out.algorithm = oidSHA1
	case !first.PeekASN1Tag(asn1.SEQUENCE):
		out.algorithm = oidSHA256
	case !readHashAlgorithm(&first, &out.algorithm):
		return false
	}
	if !first.ReadASN1Bytes(&out.digest, asn1.OCTET_STRING) {
		return false
	}
	if first.Empty() {
		return true
	}
	out.serial = new(big.Int)
	return first.ReadASN1(&issuerSerial, asn1.SEQUENCE) && first.Empty() &&
		issuerSerial.ReadASN1(&out.issuers, asn1.SEQUENCE) &&
		issuerSerial.ReadASN1Integer(out.serial) && issuerSerial.Empty()
}
