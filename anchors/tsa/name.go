package tsa

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/crypto/cryptobyte"
)

// sameName reports whether two encoded X.501 names are equal but for their
// string types, case and spacing, as section 7.1 of RFC 5280 intends.
func sameName(a, b []byte) bool {
	if bytes.Equal(a, b) {
		return true
	}
	x, y := parseName(a), parseName(b)
	return len(x) > 0 && slices.EqualFunc(x, y, func(x, y pkix.RelativeDistinguishedNameSET) bool {
		return slices.EqualFunc(x, y, sameAttribute)
	})
}

// parseName returns nil if der is not a name.
func parseName(der []byte) pkix.RDNSequence {
	var name pkix.RDNSequence
	if rest, err := asn1.Unmarshal(der, &name); err != nil || len(rest) > 0 {
		return nil
	}
	return name
}

func sameAttribute(a, b pkix.AttributeTypeAndValue) bool {
	x, xIsText := a.Value.(string)
	y, yIsText := b.Value.(string)
	return a.Type.Equal(b.Type) && xIsText && yIsText &&
		slices.EqualFunc(strings.Fields(x), strings.Fields(y), strings.EqualFold)
}

// isDirectoryName reports whether s is one GeneralName that holds name.
func isDirectoryName(s cryptobyte.String, name []byte) bool {
	var inner cryptobyte.String
	return s.ReadASN1(&inner, field(4)) && s.Empty() && sameName(inner, name)
}

// displayName returns what to call the subject of cert.
func displayName(cert *x509.Certificate) string {
	if cert.Subject.CommonName != "" {
		return printable(cert.Subject.CommonName)
	}
	return printable(cert.Subject.String())
}

// printable makes a stranger's text fit for one line of a terminal.
func printable(text string) string {
	const limit = 256
	var out []rune
	for _, r := range text {
		if len(out) == limit {
			return string(out) + "…"
		}
		if !unicode.IsGraphic(r) {
			r = unicode.ReplacementChar
		}
		out = append(out, r)
	}
	return string(out)
}

func formatTime(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}

// lastIssuer follows the names of issuers through certs, as far as they go. It checks nothing.
func lastIssuer(cert *x509.Certificate, certs []*x509.Certificate) string {
	for range min(len(certs), 8) {
		if i := slices.IndexFunc(certs, func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, cert.RawIssuer) }); i >= 0 {
			cert = certs[i]
		}
	}
	return displayName(&x509.Certificate{Subject: cert.Issuer})
}
