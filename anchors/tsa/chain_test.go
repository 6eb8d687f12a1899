package tsa

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

func TestChains(t *testing.T) {
	root := newRoot("Root")
	ca := root.issue("CA", newKey(), asCA)
	signer := ca.issue("Signer", newKey())
	reissued := func(edit certEdit) party { return root.issue("CA", ca.key, asCA, edit) }
	withSHA1 := func(c *x509.Certificate) { c.SignatureAlgorithm = x509.ECDSAWithSHA1 }
	oldRoot := party{}.issue("Root", root.key, asCA, withSHA1)
	weakRoot := party{}.issue("Weak", must(rsa.GenerateKey(rand.Reader, 1024)), asCA)

	for name, c := range map[string]struct {
		carried []party
		anchor  party
		want    verdict
		text    string
	}{
		"root":                 {[]party{ca}, root, isVerified, ""},
		"intermediate":         {nil, ca, isVerified, ""},
		"signer":               {nil, signer, isVerified, ""},
		"root signed by SHA-1": {[]party{ca}, oldRoot, isVerified, ""},
		"gap":                  {nil, root, isUnanchored, `claims one to "CN=CA"`},
		"root only in token":   {[]party{ca, root}, newRoot("Other"), isUnanchored, `claims one to "CN=Root"`},
		"SHA-1 root in token":  {[]party{ca, oldRoot}, newRoot("Other"), isUnanchored, "no chain"},
		"root's namesake":      {[]party{ca, root}, newRoot("Root"), isUnanchored, "no chain"},
		"signer's namesake":    {[]party{ca}, party{}.issue("Signer", newKey()), isUnanchored, "no chain"},
		"cycle":                {[]party{ca, ca.issue("Root", root.key, asCA)}, newRoot("Other"), isUnanchored, "no chain"},
		"issuer is no CA": {
			[]party{reissued(func(c *x509.Certificate) { c.IsCA = false })}, root, isUnanchored, "no chain",
		},
		"issuer expired": {
			[]party{reissued(func(c *x509.Certificate) { c.NotAfter = noon.Add(-time.Second) })}, root, isUnanchored, "expired",
		},
		"issuer expired since": {
			[]party{reissued(func(c *x509.Certificate) { c.NotAfter = noon })}, root, isVerified, "",
		},
		"issuer for servers": {
			[]party{reissued(func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} })},
			root, isUnjudged, "leaves out timeStamping",
		},
		"SHA-1 link": {[]party{reissued(withSHA1)}, root, isUnjudged, "SHA1"},
		"weak root":  {[]party{weakRoot.issue("CA", ca.key, asCA)}, weakRoot, isUnjudged, "weak 1024-bit"},
		"unreadable": {[]party{{Certificate: &x509.Certificate{Raw: seq()}}}, root, isUnjudged, "not supported"},
	} {
		t.Run(name, func(t *testing.T) {
			stamp, err := newDraft(signer, c.carried...).check(trusting(c.anchor))
			expect(t, err, c.want, c.text)
			if err == nil && !c.anchor.Equal(stamp.Root) {
				t.Errorf("reached %v", stamp.Root.Subject)
			}
		})
	}
}

// A process loads the system's roots once, so every run of the test shares this.
var systemRoot = newRoot("System Root")

func TestSystemRoots(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the system's roots cannot be replaced here")
	}
	dir := t.TempDir()
	file := filepath.Join(dir, "roots.pem")
	if err := os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: systemRoot.Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("SSL_CERT_FILE", file)
	t.Setenv("SSL_CERT_DIR", dir)

	d := newDraft(systemRoot.issue("Signer", newKey()))
	_, err := d.check(Trust{SystemRoots: true})
	expect(t, err, isVerified, "")
	_, err = d.check(Trust{})
	expect(t, err, isUnanchored, "")

	// An anchor given beside them counts, and does not join them.
	own := newRoot("Own")
	d = newDraft(own.issue("Signer", newKey()))
	_, err = d.check(Trust{SystemRoots: true, Certificates: []*x509.Certificate{own.Certificate}})
	expect(t, err, isVerified, "")
	_, err = d.check(Trust{SystemRoots: true})
	expect(t, err, isUnanchored, "")
}
