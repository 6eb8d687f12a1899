package tsa

import (
	"crypto/rsa"
	"fmt"
	"math/big"
	"net/http"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestLimits(t *testing.T) {
	root := newRoot("Root")
	signer := root.issue("Signer", newKey())
	check := func(edit func(*draft)) error {
		d := newDraft(signer)
		edit(d)
		return testenv.ErrorOf(d.check(trusting(root)))
	}
	carrying := func(more []byte) error {
		return check(func(d *draft) { d.certificates = append(d.certificates, more) })
	}
	withKeyOf := func(bits int) []byte {
		return root.issue("Large", publicOnly{key: &rsa.PublicKey{N: new(big.Int).Lsh(big.NewInt(1), uint(bits-1)), E: 65537}}).Raw
	}

	testenv.Limit(t, "size", 1<<20, "1048576 bytes", func(n int) error {
		// An ECDSA signature varies in length.
		for padding := n - 2000; ; {
			d := newDraft(signer)
			d.certificates = append(d.certificates, tlv(0xa1, octets(make([]byte, padding))))
			token := d.token()
			if padding += n - len(token); len(token) == n {
				return testenv.ErrorOf(Check(token, Digest(testDigest[:]), trusting(root)))
			}
		}
	})
	testenv.Limit(t, "nesting", 64, "64 deep", func(n int) error {
		nested := tlv(0xa1)
		for range n - 5 { // the certificates are the fourth level
			nested = tlv(0xa1, nested)
		}
		return carrying(nested)
	})
	testenv.Limit(t, "certificates", 32, "32 certificates", func(n int) error { return carrying(slices.Repeat(signer.Raw, n-1)) })
	testenv.Limit(t, "issuers", 8, "8 certificates above", func(n int) error {
		issuers := []party{root}
		for i := range n {
			issuers = append(issuers, issuers[i].issue(fmt.Sprint("CA ", i), newKey(), asCA))
		}
		return testenv.ErrorOf(newDraft(issuers[n].issue("Signer", newKey()), issuers...).check(trusting(root)))
	})
	testenv.Limit(t, "a key in a token", 8192, "8192 bits", func(n int) error { return carrying(withKeyOf(n)) })
	testenv.Limit(t, "a key in a file", 8192, "8192 bits", func(n int) error { return testenv.ErrorOf(ParseCertificates(withKeyOf(n))) })
	testenv.Limit(t, "serial number", 64, "64 bytes", func(n int) error {
		return check(func(d *draft) { d.serial = tlv(0x02, slices.Repeat([]byte{1}, n)) })
	})
	testenv.Limit(t, "object identifier", 128, "128 bytes", func(n int) error {
		return check(func(d *draft) { d.policy = tlv(0x06, slices.Repeat([]byte{1}, n)) })
	})
}

func TestOnlyVouchedKeysBuildChains(t *testing.T) {
	root, forger := newRoot("Root"), newRoot("Root")
	upper := root.issue("Upper", newKey(), asCA)
	lower := upper.issue("Lower", newKey(), asCA)
	leaf := root.issue("Upper", newKey())
	signer := lower.issue("Signer", newKey())
	d := newDraft(signer, lower, forger, forger.issue("Upper", upper.key, asCA), leaf, leaf.issue("Lower", newKey(), asCA), upper)
	p := pki{anchors: trusting(root).Certificates, token: must(parseProof(d.token()))}
	p.issuers = must(p.findIssuers(signer.Certificate))
	testenv.Equal(t, "vouched", p.vouched(nil), trusting(leaf, upper, lower).Certificates)
}

func TestClientLimits(t *testing.T) {
	stamp := stamping(newRoot("Root").issue("Signer", newKey()))
	synctest.Test(t, func(t *testing.T) {
		// ask fails the first requests, and then stamps.
		ask := func(delay time.Duration, failures int, retryAfter int) error {
			client := Client{URLs: []string{"http://127.0.0.1"}, HTTP: testenv.Delayed(delay, func(w http.ResponseWriter, r *http.Request) {
				if failures--; failures >= 0 {
					failing(503, "Retry-After", fmt.Sprint(retryAfter))(w, r)
				} else {
					stamp(w, r)
				}
			})}
			return testenv.ErrorOf(client.Stamp(t.Context(), testDigest))
		}
		testenv.Limit(t, "seconds", 10, "within 10s", func(n int) error { return ask(testenv.JustUnder(n), 0, 0) })
		testenv.Limit(t, "attempts", 3, "503", func(n int) error { return ask(0, n-1, 0) })
		testenv.Limit(t, "Retry-After", 5, "503", func(n int) error { return ask(0, 1, n) })
	})
}
