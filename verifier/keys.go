package verifier

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// mailedLines matches a line's ending, with whatever indents or quotes the next.
var mailedLines = regexp.MustCompile(`(^|[ \t]*[\r\n])[\s>\x{a0}]*`)

// ParseKeys reads public keys for Options.Keys: any number in PEM, or one
// SubjectPublicKeyInfo in DER or base64.
func ParseKeys(data []byte) ([]crypto.PublicKey, error) {
	if key, err := x509.ParsePKIXPublicKey(data); err == nil {
		return []crypto.PublicKey{key}, nil
	}
	text, err := textfile.ReadAll(bytes.NewReader(data), 1<<20)
	if err != nil {
		return nil, err
	}
	if der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(text)), "")); err == nil {
		text = pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
	}
	text = mailedLines.ReplaceAll(text, []byte("\n"))
	var keys []crypto.PublicKey
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "PUBLIC KEY" {
			return nil, fmt.Errorf("it holds a %.40q, not a public key", block.Type)
		}
		key, err := x509.ParsePKIXPublicKey(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("key %d is not a SubjectPublicKeyInfo", len(keys)+1)
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 || len(keys) != bytes.Count(text, []byte("-----BEGIN")) {
		return nil, errors.New(`it is not a list of whole "PUBLIC KEY" blocks in PEM`)
	}
	return keys, nil
}
