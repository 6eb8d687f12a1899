package tsa

import (
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// Detect reports whether a file that starts with prefix is a timestamp response,
// even one that grants nothing, or a bare token. The first 512 bytes are enough.
// It says nothing of whether the file is sound, and takes any CMS SignedData for a
// token, so that one with the wrong content type fails Check with that reason.
func Detect(prefix []byte) bool {
	return startsToken(prefix) || startsResponse(prefix)
}

func startsToken(s cryptobyte.String) bool {
	var outer oid
	return enter(&s, asn1.SEQUENCE) && readOID(&s, &outer) && outer == oidSignedData &&
		enter(&s, field(0)) && enter(&s, asn1.SEQUENCE)
}

// startsResponse looks past the status, because a revocation list, a signing
// request and an old certificate also begin with two sequences and an integer.
func startsResponse(s cryptobyte.String) bool {
	var status int8
	for range 2 {
		if !enter(&s, asn1.SEQUENCE) {
			return false
		}
	}
	if !s.ReadASN1Integer(&status) {
		return false
	}
	for len(s) >= 2 && s[0] == 0 && s[1] == 0 { // end-of-contents marks
		s.Skip(2)
	}
	return s.Empty() || startsToken(s) ||
		s.PeekASN1Tag(asn1.BIT_STRING) || // failInfo
		enter(&s, asn1.SEQUENCE) && s.PeekASN1Tag(asn1.UTF8String) // statusString
}

// enter steps into a BER element whose end may lie beyond s.
func enter(s *cryptobyte.String, want asn1.Tag) bool {
	tag, _, rest, err := readHeader(*s)
	*s = rest
	return err == nil && tag == want
}
