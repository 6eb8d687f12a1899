package tsa

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	oidMGF1   oid = "1.2.840.113549.1.1.8"
	oidRSAPSS oid = "1.2.840.113549.1.1.10"
)

// verifyPSS checks a signature under its RSASSA-PSS-params (RFC 4055, 3.1).
func verifyPSS(key *rsa.PublicKey, h crypto.Hash, parameters cryptobyte.String, message, signature []byte) error {
	var (
		s, hashField, maskField cryptobyte.String
		mask                    = algorithm{id: oidMGF1}
		hashID, maskHashID      = oidSHA1, oidSHA1
		saltLength, trailer     int
	)
	if !parameters.ReadASN1(&s, asn1.SEQUENCE) || !parameters.Empty() ||
		!s.ReadOptionalASN1(&hashField, nil, field(0)) ||
		!s.ReadOptionalASN1(&maskField, nil, field(1)) ||
		!s.ReadOptionalASN1Integer(&saltLength, field(2), 20) ||
		!s.ReadOptionalASN1Integer(&trailer, field(3), 1) || !s.Empty() ||
		saltLength < 0 || saltLength > key.Size() || trailer != 1 {
		return malformed("RSA-PSS parameters")
	}
	if !hashField.Empty() && !readHashAlgorithm(&hashField, &hashID) {
		return malformed("RSA-PSS hash algorithm")
	}
	if !maskField.Empty() && (!readAlgorithm(&maskField, &mask) || !readHashAlgorithm(&mask.parameters, &maskHashID)) {
		return malformed("RSA-PSS mask algorithm")
	}
	if hashes[hashID] != h || mask.id != oidMGF1 || maskHashID != hashID {
		return unjudged("the token is signed with RSA-PSS parameters that are not supported: all must use %v, with MGF1", h)
	}
	if rsa.VerifyPSS(key, h, digest(h, message), signature, &rsa.PSSOptions{SaltLength: saltLength}) != nil {
		return errBadSignature
	}
	return nil
}

// withPSSKey returns cert, or a copy with the public key filled in if that is
// labelled as for RSA-PSS (RFC 4055, 1.2). D-Trust's are, and crypto/x509 leaves
// such a key unread.
func withPSSKey(cert *x509.Certificate) *x509.Certificate {
	var (
		der  = cryptobyte.String(cert.RawSubjectPublicKeyInfo)
		info cryptobyte.String
		alg  algorithm
		bits []byte
	)
	if !der.ReadASN1(&info, asn1.SEQUENCE) || !readAlgorithm(&info, &alg) || alg.id != oidRSAPSS || !info.ReadASN1BitStringAsBytes(&bits) {
		return cert
	}
	key, err := x509.ParsePKCS1PublicKey(bits)
	if err != nil {
		return cert
	}
	filled := *cert
	filled.PublicKeyAlgorithm, filled.PublicKey = x509.RSA, key
	return &filled
}

func withPSSKeys(certs []*x509.Certificate) []*x509.Certificate {
	filled := make([]*x509.Certificate, len(certs))
	for i, cert := range certs {
		filled[i] = withPSSKey(cert)
	}
	return filled
}
