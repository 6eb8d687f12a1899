// Package tsatest runs a loopback stand-in for an independent RFC 3161
// timestamp authority.
package tsatest

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/digitorus/timestamp"
)

// A Server stamps requests with the present time, under a root of its own.
type Server struct {
	URL     string
	RootPEM []byte

	down atomic.Bool
	cert *x509.Certificate
	key  *ecdsa.PrivateKey
}

// NewServer starts a Server that stops when the test ends.
func NewServer(tb testing.TB) *Server {
	tb.Helper()
	timeStamping, err := asn1.Marshal([]asn1.ObjectIdentifier{{1, 3, 6, 1, 5, 5, 7, 3, 8}})
	if err != nil {
		tb.Fatal(err)
	}
	root, rootKey := issue(tb, &x509.Certificate{
		Subject:  pkix.Name{CommonName: "Stand-in Root"},
		KeyUsage: x509.KeyUsageCertSign,
		IsCA:     true,
	}, nil, nil)

	s := &Server{RootPEM: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Raw})}
	s.cert, s.key = issue(tb, &x509.Certificate{
		Subject:         pkix.Name{CommonName: "Stand-in Timestamp Authority"},
		KeyUsage:        x509.KeyUsageDigitalSignature,
		ExtraExtensions: []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 37}, Critical: true, Value: timeStamping}},
	}, root, rootKey)

	server := httptest.NewServer(http.HandlerFunc(s.serve))
	tb.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

// SetDown starts or ends an outage, during which every request gets HTTP 503.
func (s *Server) SetDown(down bool) {
	s.down.Store(down)
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	if s.down.Load() {
		http.Error(w, "down", http.StatusServiceUnavailable)
		return
	}
	response, err := s.respond(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", "application/timestamp-reply")
	_, _ = w.Write(response) // the client reports a reply that was cut short
}

func (s *Server) respond(body io.Reader) ([]byte, error) {
	query, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	request, err := timestamp.ParseRequest(query)
	if err != nil {
		return nil, err
	}
	stamp := timestamp.Timestamp{
		HashAlgorithm:     request.HashAlgorithm,
		HashedMessage:     request.HashedMessage,
		Nonce:             request.Nonce,
		AddTSACertificate: request.Certificates,
		Time:              time.Now().UTC(),
		Policy:            asn1.ObjectIdentifier{2, 999, 1}, // under the arc for examples
	}
	return stamp.CreateResponseWithOpts(s.cert, s.key, crypto.SHA256)
}

// issue certifies a new key. With no parent, the certificate signs itself.
func issue(tb testing.TB, template, parent *x509.Certificate, parentKey *ecdsa.PrivateKey) (*x509.Certificate, *ecdsa.PrivateKey) {
	tb.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		tb.Fatal(err)
	}
	if parent == nil {
		parent, parentKey = template, key
	}
	template.NotBefore = time.Now().AddDate(-10, 0, 0)
	template.NotAfter = time.Now().AddDate(10, 0, 0)
	template.BasicConstraintsValid = true
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), parentKey)
	if err != nil {
		tb.Fatal(err)
	}
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		tb.Fatal(err)
	}
	return cert, key
}
