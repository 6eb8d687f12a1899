package scrolls

import (
	"bytes"
	"fmt"
	"testing"
)

func FuzzKeyring(f *testing.F) {
	secret := []byte("a key")
	f.Add(fmt.Appendf(nil, "%s\r\n%s %x\r\n", keyringHeader, fingerprint(secret), secret))
	f.Fuzz(func(t *testing.T, text []byte) {
		keys, _ := parseKeyring(text)
		for _, key := range keys {
			if !bytes.Contains(text, []byte(fingerprint(key).String())) {
				t.Fatalf("%x is taken, though the file lacks its fingerprint", key)
			}
		}
	})
}
