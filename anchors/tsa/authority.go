package tsa

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/digitorus/timestamp"
)

const (
	// Tokens already issued are recognised by embeddedSigner. Never change it.
	embeddedSigner = "Daybook embedded authority (the site's own, not independent)"
	embeddedRoot   = "Daybook embedded root (the site's own, not independent)"

	maxSiteLength = 64 // of an organization name (RFC 5280, appendix A)

	yearsBefore = 30
	yearsAfter  = 100
)

// anyPolicy stands where a token must name a policy, as an Authority has none.
var anyPolicy = asn1.ObjectIdentifier{2, 5, 29, 32, 0}

// An Authority is a timestamp authority embedded in a site, for use with no
// network. Whoever holds its key can stamp any time, so its tokens are the site's
// word and no more; [Check] marks them Embedded. It is safe for concurrent use.
type Authority struct {
	key          *ecdsa.PrivateKey
	keyDER       []byte
	signer, root *x509.Certificate
}

// NewAuthority creates a root, and under it a P-256 signer, for a site whose name
// has 1 to 64 characters. Both are valid from 30 years before now to 100 years
// after. The root's key is discarded, so it can never vouch for anything else.
func NewAuthority(site string, now time.Time) (*Authority, error) {
	if n := utf8.RuneCountInString(site); n == 0 || n > maxSiteLength || printable(site) != site {
		return nil, fmt.Errorf("site name %q does not have 1 to %d printable characters", site, maxSiteLength)
	}
	rootKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	chain, err := issueChain(site, now, rootKey, &key.PublicKey)
	if err != nil {
		return nil, fmt.Errorf("creating the embedded authority's certificates: %w", err)
	}
	return LoadAuthority(keyDER, chain)
}

func issueChain(site string, now time.Time, rootKey *ecdsa.PrivateKey, signerKey *ecdsa.PublicKey) ([][]byte, error) {
	template := func(name string, usage x509.KeyUsage) *x509.Certificate {
		return &x509.Certificate{
			Subject:               pkix.Name{Organization: []string{site}, CommonName: name},
			NotBefore:             now.AddDate(-yearsBefore, 0, 0),
			NotAfter:              now.AddDate(yearsAfter, 0, 0),
			KeyUsage:              usage,
			BasicConstraintsValid: true,
		}
	}
	root := template(embeddedRoot, x509.KeyUsageCertSign)
	root.IsCA, root.MaxPathLenZero = true, true
	rootDER, err := x509.CreateCertificate(rand.Reader, root, root, rootKey.Public(), rootKey)
	if err != nil {
		return nil, err
	}
	// Parsing yields the root's key identifier, by which the signer tells it
	// from the root of another ledger of the same name.
	if root, err = x509.ParseCertificate(rootDER); err != nil {
		return nil, err
	}

	// The ExtKeyUsage field cannot make the extension critical.
	timeStamping, err := asn1.Marshal([]asn1.ObjectIdentifier{{1, 3, 6, 1, 5, 5, 7, 3, 8}})
	if err != nil {
		return nil, err
	}
	signer := template(embeddedSigner, x509.KeyUsageDigitalSignature)
	signer.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 37}, Critical: true, Value: timeStamping}}
	signerDER, err := x509.CreateCertificate(rand.Reader, signer, root, signerKey, rootKey)
	if err != nil {
		return nil, err
	}
	return [][]byte{signerDER, rootDER}, nil
}

// LoadAuthority restores an Authority from its [Authority.Key] and
// [Authority.Chain], and checks that they belong together.
func LoadAuthority(key []byte, chain [][]byte) (*Authority, error) {
	if len(chain) != 2 {
		return nil, fmt.Errorf("the embedded authority has %d certificates, not a signer and a root", len(chain))
	}
	signer, err := x509.ParseCertificate(slices.Clone(chain[0]))
	if err != nil {
		return nil, fmt.Errorf("reading the embedded authority's certificate: %w", err)
	}
	root, err := x509.ParseCertificate(slices.Clone(chain[1]))
	if err != nil {
		return nil, fmt.Errorf("reading the embedded authority's root: %w", err)
	}
	parsed, err := x509.ParsePKCS8PrivateKey(key)
	if err != nil {
		return nil, fmt.Errorf("reading the embedded authority's key: %w", err)
	}
	private, ok := parsed.(*ecdsa.PrivateKey)
	switch {
	case !isEmbedded(signer):
		return nil, fmt.Errorf("%q is not an embedded authority", displayName(signer))
	case !ok || !private.PublicKey.Equal(signer.PublicKey):
		return nil, errors.New("the embedded authority's key does not match its certificate")
	case signer.CheckSignatureFrom(root) != nil || root.CheckSignatureFrom(root) != nil:
		return nil, errors.New("the embedded authority's certificate does not match its root")
	}
	return &Authority{key: private, keyDER: slices.Clone(key), signer: signer, root: root}, nil
}

// Key returns the signer's private key, in PKCS #8 DER. It is a secret.
func (a *Authority) Key() []byte {
	return slices.Clone(a.keyDER)
}

// Chain returns the signer's certificate and then the root's, in DER.
func (a *Authority) Chain() [][]byte {
	return [][]byte{slices.Clone(a.signer.Raw), slices.Clone(a.root.Raw)}
}

// Stamp returns a response that stamps a SHA-256 digest with now, rounded down
// to the second. It carries both certificates.
func (a *Authority) Stamp(digest [32]byte, now time.Time) ([]byte, error) {
	now = now.UTC().Truncate(time.Second)
	if err := checkSigner(a.signer, now); err != nil {
		return nil, err
	}
	stamp := timestamp.Timestamp{
		HashAlgorithm:     crypto.SHA256,
		HashedMessage:     digest[:],
		Time:              now,
		Policy:            anyPolicy,
		Certificates:      []*x509.Certificate{a.root},
		AddTSACertificate: true,
	}
	response, err := stamp.CreateResponseWithOpts(a.signer, a.key, crypto.SHA256)
	if err != nil {
		return nil, fmt.Errorf("signing a timestamp: %w", err)
	}
	return response, nil
}

func isEmbedded(signer *x509.Certificate) bool {
	return signer.Subject.CommonName == embeddedSigner
}
