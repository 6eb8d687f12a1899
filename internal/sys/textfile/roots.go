package textfile

import (
	"crypto/x509"
	"fmt"
	"os"
)

// ReadRoots returns the certificates in a PEM file, for a TLS client to trust.
func ReadRoots(path string) (*x509.CertPool, error) {
	pem, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no certificate in PEM", path)
	}
	return roots, nil
}
