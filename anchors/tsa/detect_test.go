package tsa

import (
	"crypto/rand"
	"crypto/x509"
	"slices"
	"testing"
)

func TestDetect(t *testing.T) {
	root := newRoot("Root")
	token := newDraft(root).token()
	timestamps := loadVectors(t).proofs(t)
	timestamps["bare rejection"] = seq(seq(integer(2)))
	timestamps["rejection with a code"] = seq(seq(integer(2), tlv(0x03, []byte{7, 0x80})))
	timestamps["wordy rejection"] = seq(seq(integer(2), seq(tlv(0x0c, make([]byte, 600)))))
	timestamps["indefinite response"] = slices.Concat(unhex("3080 3080 020100 0000"), token, unhex("0000"))

	others := map[string][]byte{
		"empty":                 nil,
		"text":                  []byte("00 is how this line starts"),
		"JSON":                  []byte(`{"Event": {}}`),
		"certificate":           root.Raw,
		"version 1 certificate": seq(seq(integer(1), seq(objectID("1.2.840.10045.4.3.2")), root.RawIssuer)),
		"revocation list":       root.crl().Raw,
		"signing request":       must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, root.key)),
		"private key":           must(x509.MarshalPKCS8PrivateKey(root.key)),
		"timestamp request":     seq(integer(1), newDraft(root).imprint),
	}

	for want, files := range map[bool]map[string][]byte{true: timestamps, false: others} {
		for name, file := range files {
			if got := Detect(file[:min(len(file), 512)]); got != want {
				t.Errorf("%s: got %v", name, got)
			}
		}
	}
}

func FuzzDetect(f *testing.F) {
	for _, proof := range loadVectors(f).proofs(f) {
		f.Add(proof[:min(len(proof), 512)])
	}
	f.Fuzz(func(t *testing.T, prefix []byte) {
		if Detect(prefix) && prefix[0] != 0x30 {
			t.Error("detected a file that is no sequence")
		}
	})
}
