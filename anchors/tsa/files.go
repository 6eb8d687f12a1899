package tsa

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// ParseCertificates reads one or more certificates in DER or PEM.
//
// PEM may be in UTF-8 or UTF-16, with any line ends, indentation, and text or
// blocks of other types in between. A damaged block is an error, as is a file
// with no certificate.
func ParseCertificates(data []byte) ([]*x509.Certificate, error) {
	return parseFile(data, "CERTIFICATE", "certificate", parseCertificate)
}

func parseCertificate(der []byte) (*x509.Certificate, error) {
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return cert, checkKeySize(withPSSKey(cert))
}

// ParseCRLs reads one or more certificate revocation lists, in the same forms
// as [ParseCertificates]. Their signatures are checked when they are used.
func ParseCRLs(data []byte) ([]*x509.RevocationList, error) {
	return parseFile(data, "X509 CRL", "revocation list", parseCRL)
}

func parseFile[T any](data []byte, label, noun string, parse func([]byte) (T, error)) ([]T, error) {
	items := splitDER(data)
	if items == nil {
		var err error
		if items, err = splitPEM(data, label); err != nil {
			return nil, fmt.Errorf("cannot read a %s: %w", noun, err)
		}
	}
	parsed := make([]T, len(items))
	for i, der := range items {
		var err error
		if parsed[i], err = parse(der); err != nil {
			return nil, fmt.Errorf("item %d in the file is not a usable %s: %s", i+1, noun, printable(err.Error()))
		}
	}
	return parsed, nil
}

// splitDER returns the sequences that make up s, or nil if it holds anything else.
func splitDER(s cryptobyte.String) (items [][]byte) {
	for !s.Empty() {
		var item cryptobyte.String
		if !s.ReadASN1Element(&item, asn1.SEQUENCE) {
			return nil
		}
		items = append(items, item)
	}
	return items
}

// splitPEM returns the contents of the blocks with the given label, at least one.
func splitPEM(data []byte, label string) (items [][]byte, err error) {
	const begin = "-----BEGIN "

	// PEM is ASCII, so to drop all else undoes UTF-16 and byte order marks alike.
	text := strings.Map(func(r rune) rune {
		switch {
		case r == '\r':
			return '\n'
		case r == 0 || r > '~':
			return -1
		}
		return r
	}, string(data))
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errors.New("the file is empty")
	}

	// Blocks are decoded one by one, as pem.Decode passes over a damaged one.
	var other string
	for i, section := range strings.Split(text, begin)[1:] {
		block, _ := pem.Decode(tidyLines(begin + section))
		switch {
		case block == nil:
			return nil, fmt.Errorf("PEM block %d is damaged", i+1)
		case block.Type == label:
			items = append(items, block.Bytes)
		default:
			other = block.Type
		}
	}
	switch {
	case len(items) > 0:
		return items, nil
	case strings.HasSuffix(other, "PRIVATE KEY"):
		return nil, errors.New("the file holds a private key, which is not needed and should be kept secret")
	case other != "":
		return nil, fmt.Errorf("the file holds a PEM block of type %q, not %q", printable(other), label)
	}
	return nil, errors.New("the file is neither PEM nor DER")
}

// tidyLines removes blank lines, and the space around the others.
func tidyLines(text string) (tidy []byte) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			tidy = append(append(tidy, line...), '\n')
		}
	}
	return tidy
}

// parseCRL also reads version 1, which "openssl ca" writes unless told otherwise
// and crypto/x509 refuses. It differs from version 2 in having no version field.
func parseCRL(der []byte) (*x509.RevocationList, error) {
	var list, signed, fields cryptobyte.String
	if s := cryptobyte.String(der); !s.ReadASN1(&list, asn1.SEQUENCE) || !s.Empty() || !list.ReadASN1Element(&signed, asn1.SEQUENCE) {
		return nil, errors.New("it is malformed")
	}
	if s := signed; !s.ReadASN1(&fields, asn1.SEQUENCE) || !fields.PeekASN1Tag(asn1.SEQUENCE) {
		return x509.ParseRevocationList(der)
	}
	version2 := element(asn1.INTEGER, []byte{1})
	upgraded := element(asn1.SEQUENCE, append(version2, fields...))
	crl, err := x509.ParseRevocationList(element(asn1.SEQUENCE, append(upgraded, list...)))
	if err != nil {
		return nil, err
	}
	crl.Raw, crl.RawTBSRevocationList = der, signed
	return crl, nil
}
