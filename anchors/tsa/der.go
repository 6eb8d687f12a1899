package tsa

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// An oid is an object identifier in dotted form. Unlike the type in
// encoding/asn1, it can be a constant and can hold the arcs of a UUID.
type oid string

const maxOIDSize = 128

func readOID(s *cryptobyte.String, out *oid) bool {
	var (
		der cryptobyte.String
		id  x509.OID
	)
	if !s.ReadASN1(&der, asn1.OBJECT_IDENTIFIER) || len(der) > maxOIDSize || id.UnmarshalBinary(der) != nil {
		return false
	}
	*out = oid(id.String())
	return true
}

// An algorithm is an AlgorithmIdentifier.
type algorithm struct {
	id         oid
	parameters cryptobyte.String
}

func readAlgorithm(s *cryptobyte.String, out *algorithm) bool {
	return s.ReadASN1(&out.parameters, asn1.SEQUENCE) && readOID(&out.parameters, &out.id)
}

// readHashAlgorithm reads an AlgorithmIdentifier with absent or NULL parameters.
func readHashAlgorithm(s *cryptobyte.String, out *oid) bool {
	var alg algorithm
	if !readAlgorithm(s, &alg) {
		return false
	}
	*out = alg.id
	return alg.parameters.SkipOptionalASN1(asn1.NULL) && alg.parameters.Empty()
}

// findExtension returns the value of an extension, and whether it is present.
func findExtension(extensions []pkix.Extension, id oid) (cryptobyte.String, bool) {
	for _, extension := range extensions {
		if oid(extension.Id.String()) == id {
			return extension.Value, true
		}
	}
	return nil, false
}

// field returns the tag [n] of a constructed value.
func field(n asn1.Tag) asn1.Tag {
	return n.ContextSpecific().Constructed()
}

func malformed(part string) error {
	return fmt.Errorf("malformed timestamp: cannot read its %s", part)
}
