package vtl

import (
	"bytes"
	"encoding/hex"
	"testing"
)

func sameHex(t *testing.T, text []byte) {
	want, err := hex.DecodeString(string(text))
	var d Digest
	ok := d.readHex(text)
	if ok != (err == nil && len(want) == len(d) && hex.EncodeToString(want) == string(text)) {
		t.Fatalf("%q is taken: %t", text, ok)
	}
	if ok && (!bytes.Equal(d[:], want) || !bytes.Equal(d.appendHex(nil), text)) {
		t.Fatalf("%q reads as %x, which is written as %q", text, d[:], d.appendHex(nil))
	}
}

func TestEachPairOfBytesReadsAsInEncodingHex(t *testing.T) {
	for pair := range 1 << 16 {
		text := []byte(Sum(nil).String())
		at := pair % (len(text) - 1)
		text[at], text[at+1] = byte(pair>>8), byte(pair)
		sameHex(t, text)
	}
}

func FuzzHex(f *testing.F) {
	f.Add([]byte(Sum(nil).String()))
	f.Fuzz(func(t *testing.T, text []byte) {
		sameHex(t, text)
		sameHex(t, []byte(Sum(text).String()))
	})
}
