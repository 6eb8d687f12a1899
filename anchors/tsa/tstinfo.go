package tsa

import (
	"fmt"
	"math/big"
	"strings"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	// A qualified authority's statement of its legal standing. It puts no
	// condition on the token.
	oidQCStatements oid = "1.3.6.1.5.5.7.1.3"

	maxSerialBits = 512
)

// A tstInfo is the statement that an authority signs (RFC 3161, 2.4.2).
type tstInfo struct {
	policy           oid
	imprintAlgorithm oid
	imprint          []byte
	serial           *big.Int
	time             time.Time
	nonce            *big.Int          // or nil
	name             cryptobyte.String // the authority's GeneralName, or nil
}

func parseTSTInfo(der cryptobyte.String) (tstInfo, error) {
	var (
		s, imprint, extensions cryptobyte.String
		version                int
	)
	if !der.ReadASN1(&s, asn1.SEQUENCE) || !der.Empty() || !s.ReadASN1Integer(&version) {
		return tstInfo{}, malformed("TSTInfo")
	}
	if version != 1 {
		return tstInfo{}, fmt.Errorf("the token has version %d, not 1", version)
	}
	info := tstInfo{serial: new(big.Int)}
	if !readOID(&s, &info.policy) {
		return tstInfo{}, malformed(fmt.Sprintf("policy as an identifier of up to %d bytes", maxOIDSize))
	}
	if !s.ReadASN1(&imprint, asn1.SEQUENCE) || !readHashAlgorithm(&imprint, &info.imprintAlgorithm) ||
		!imprint.ReadASN1Bytes(&info.imprint, asn1.OCTET_STRING) || !imprint.Empty() {
		return tstInfo{}, malformed("imprint")
	}
	if !s.ReadASN1Integer(info.serial) || info.serial.BitLen() > maxSerialBits {
		return tstInfo{}, malformed(fmt.Sprintf("serial number as one of up to %d bytes", maxSerialBits/8))
	}
	if !readGenTime(&s, &info.time) {
		return tstInfo{}, malformed("time")
	}
	if !s.SkipOptionalASN1(asn1.SEQUENCE) || // accuracy
		!s.SkipOptionalASN1(asn1.BOOLEAN) || // ordering
		!readNonce(&s, &info.nonce) ||
		!s.ReadOptionalASN1(&info.name, nil, field(0)) ||
		!s.ReadOptionalASN1(&extensions, nil, field(1)) || !s.Empty() {
		return tstInfo{}, malformed("TSTInfo")
	}
	return info, checkExtensions(extensions)
}

// readGenTime reads YYYYMMDDhhmmss[.s...]Z. DER forbids a fraction that ends in
// 0, but authorities write them and the meaning is plain.
func readGenTime(s *cryptobyte.String, out *time.Time) bool {
	var text cryptobyte.String
	if !s.ReadASN1(&text, asn1.GeneralizedTime) || strings.Trim(string(text), "0123456789.") != "Z" {
		return false
	}
	t, err := time.Parse("20060102150405Z", string(text))
	*out = t
	// crypto/x509 would take the zero time to mean now.
	return err == nil && !t.IsZero()
}

func readNonce(s *cryptobyte.String, out **big.Int) bool {
	if !s.PeekASN1Tag(asn1.INTEGER) {
		return true
	}
	*out = new(big.Int)
	return s.ReadASN1Integer(*out)
}

// checkExtensions refuses the critical extensions that it does not know.
func checkExtensions(s cryptobyte.String) error {
	for !s.Empty() {
		var (
			extension cryptobyte.String
			id        oid
			critical  bool
		)
		if !s.ReadASN1(&extension, asn1.SEQUENCE) || !readOID(&extension, &id) ||
			extension.PeekASN1Tag(asn1.BOOLEAN) && !extension.ReadASN1Boolean(&critical) ||
			!extension.SkipASN1(asn1.OCTET_STRING) || !extension.Empty() {
			return malformed("extensions")
		}
		if critical && id != oidQCStatements {
			return fmt.Errorf("the token has unknown critical extension %s", id)
		}
	}
	return nil
}
