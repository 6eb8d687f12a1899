package witnessd

import (
	"crypto/rand"
	"testing"

	"golang.org/x/mod/sumdb/note"
)

func FuzzParseCosigner(f *testing.F) {
	secret, _, err := note.GenerateKey(rand.Reader, "witness.example")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(secret)
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := parseCosigner(text); err == nil && !usableName(c.name) {
			t.Errorf("%q is taken for a name", c.name)
		}
	})
}
