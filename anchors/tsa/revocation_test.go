package tsa

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"slices"
	"testing"
	"time"
)

const noReason = -1

var earlier, later = noon.Add(-time.Hour), noon.Add(time.Hour)

type crlEdit func(*x509.RevocationList)

// crl returns a list that p issues on the day after noon.
func (p party) crl(edits ...crlEdit) *x509.RevocationList {
	template := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: noon.AddDate(0, 0, 1), NextUpdate: noon.AddDate(5, 0, 0)}
	for _, edit := range edits {
		edit(template)
	}
	return must(ParseCRLs(must(x509.CreateRevocationList(rand.Reader, template, p.Certificate, p.key))))[0]
}

// revoking uses the older field, as the newer cannot state reason 0.
func revoking(p party, at time.Time, reason int, extensions ...pkix.Extension) crlEdit {
	if reason != noReason {
		extensions = append(extensions, pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 21}, Value: tlv(0x0a, []byte{byte(reason)})})
	}
	return func(l *x509.RevocationList) {
		//nolint:staticcheck // see above
		l.RevokedCertificates = []pkix.RevokedCertificate{{SerialNumber: p.SerialNumber, RevocationTime: at, Extensions: extensions}}
	}
}

func TestRevocationReasons(t *testing.T) {
	root := newRoot("Root")
	ca := root.issue("CA", newKey(), asCA)
	signer := ca.issue("Signer", newKey())
	d := newDraft(signer, ca)

	for _, reason := range []int{noReason, 0, 1, 2, 3, 4, 5, 6, 9, 10} {
		for _, at := range []time.Time{earlier, noon, later} {
			want := isFailed
			if at.After(noon) && slices.Contains([]int{0, 3, 4, 5}, reason) { // RFC 3161, section 4
				want = isVerified
			}
			t.Run(fmt.Sprintf("reason %d at %d", reason, at.Hour()), func(t *testing.T) {
				for _, crl := range []*x509.RevocationList{ca.crl(revoking(signer, at, reason)), root.crl(revoking(ca, at, reason))} {
					trust := trusting(root)
					trust.CRLs = []*x509.RevocationList{ca.crl(), crl, root.crl()}
					_, err := d.check(trust)
					expect(t, err, want, "was revoked")
				}
			})
		}
	}
}

func TestRevocationLists(t *testing.T) {
	type lists = []*x509.RevocationList
	var (
		root, other = newRoot("Root"), newRoot("Other")
		ca          = root.issue("CA", newKey(), asCA)
		cross       = other.issue("CA", ca.key, asCA)
		signer      = ca.issue("Signer", newKey())
		impostor    = newRoot("CA")
		compromised = ca.crl(revoking(signer, later, 1))

		invalidEarlier = pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 24}, Value: tlv(0x18, []byte("20260301110000Z"))}
	)
	issued := func(from, to time.Time) crlEdit {
		return func(l *x509.RevocationList) { l.ThisUpdate, l.NextUpdate = from, to }
	}
	asDelta := func(l *x509.RevocationList) {
		l.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 27}, Critical: true, Value: integer(1)}}
	}
	of := func(p ...party) []party { return p }

	for name, c := range map[string]struct {
		carried, anchors []party
		crls             lists
		want             verdict
		text             string
		checked          bool
	}{
		"all covered":        {of(ca), of(root), lists{ca.crl(), root.crl()}, isVerified, "", true},
		"issuer not covered": {of(ca), of(root), lists{ca.crl()}, isVerified, "", false},
		"signer not covered": {of(ca), of(root), lists{root.crl()}, isVerified, "", false},
		"another's serial":   {nil, of(ca), lists{ca.crl(revoking(cross, earlier, 1))}, isVerified, "", true},
		"another's list":     {nil, of(ca), lists{other.crl(revoking(signer, earlier, 1))}, isVerified, "", false},
		"current list":       {nil, of(ca), lists{ca.crl(issued(earlier, later))}, isVerified, "", true},
		"stale list":         {nil, of(ca), lists{ca.crl(issued(earlier, earlier))}, isVerified, "", false},
		"list after expiry":  {nil, of(ca), lists{ca.crl(issued(noon.AddDate(2, 0, 0), noon.AddDate(3, 0, 0)))}, isVerified, "", false},
		"delta":              {nil, of(ca), lists{ca.crl(asDelta)}, isVerified, "", false},
		"delta that revokes": {nil, of(ca), lists{ca.crl(asDelta, revoking(signer, later, 1))}, isFailed, "compromised", false},
		"invalid earlier":    {nil, of(ca), lists{ca.crl(revoking(signer, later, 4, invalidEarlier))}, isFailed, "was revoked", false},
		"forged list":        {nil, of(ca), lists{ca.crl(), impostor.crl()}, isFailed, "not validly signed", false},
		"no anchors":         {of(ca), nil, lists{compromised}, isFailed, "compromised", false},

		"pinned, clean":         {of(ca), of(signer), lists{ca.crl()}, isVerified, "", true},
		"pinned, revoked":       {of(ca), of(signer), lists{compromised}, isFailed, "compromised", false},
		"pinned, issuer cut":    {nil, of(signer), lists{compromised}, isUnjudged, "cannot be checked", false},
		"pinned, issuer forged": {of(impostor), of(signer), lists{impostor.crl()}, isUnjudged, "cannot be checked", false},
		"anchor revoked":        {nil, of(ca, root), lists{root.crl(revoking(ca, earlier, 4))}, isFailed, "was revoked", false},

		"one of two chains retired": {
			of(cross, ca), of(root, other), lists{other.crl(revoking(cross, earlier, 5)), root.crl(), ca.crl()}, isVerified, "", true,
		},
		"both chains retired": {
			of(cross, ca), of(root, other), lists{other.crl(revoking(cross, earlier, 5)), root.crl(revoking(ca, earlier, 5))},
			isFailed, "was revoked", false,
		},
		"one of two chains compromised": {
			of(ca, cross), of(root, other), lists{other.crl(revoking(cross, later, 2))}, isFailed, "compromised", false,
		},
		"retired, then found compromised": {
			of(ca, cross), of(root, other), lists{other.crl(revoking(cross, later, 2)), other.crl(revoking(cross, earlier, 5))},
			isFailed, "compromised", false,
		},
	} {
		t.Run(name, func(t *testing.T) {
			trust := trusting(c.anchors...)
			trust.CRLs = c.crls
			stamp, err := newDraft(signer, c.carried...).check(trust)
			expect(t, err, c.want, c.text)
			if stamp.RevocationChecked != c.checked {
				t.Errorf("RevocationChecked is %v", stamp.RevocationChecked)
			}
		})
	}
}

func TestVersion1List(t *testing.T) {
	root := newRoot("Root")
	signer := root.issue("Signer", newKey())
	algorithm, date := seq(objectID("1.2.840.10045.4.3.2")), tlv(0x17, []byte("260302120000Z"))
	signed := seq(algorithm, root.RawSubject, date, seq(seq(bigInteger(signer.SerialNumber), date)))
	signature := must(crypto.SignMessage(root.key, rand.Reader, signed, crypto.SHA256))

	trust := trusting(root)
	trust.CRLs = must(ParseCRLs(seq(signed, algorithm, tlv(0x03, []byte{0}, signature))))
	_, err := newDraft(signer).check(trust)
	expect(t, err, isFailed, "no reason given")
}
