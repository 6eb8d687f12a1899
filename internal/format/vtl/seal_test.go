package vtl

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"golang.org/x/crypto/chacha20poly1305"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// The frames are sealed here as section 4.1 says, so each tag is good, and only the
// rule at hand can refuse it.
func TestNonceAndHeaderAreBound(t *testing.T) {
	key, salt := Key{1}, Salt{1, 2, 3, 4, 5, 6, 7, 8}
	aead, cipher := Must(chacha20poly1305.NewX(key[:]))(t), Must(NewCipher(key, salt))(t)
	const nonce, aad = "0102030405060708" + "000000000a0b0c0d" + "ffffffffffffffff", "0165fa00"
	open := func(nonce, aad string) error {
		sealed, text := aead.Seal(nil, unhex(t, nonce), []byte("{}"), unhex(t, aad)), base64.StdEncoding.EncodeToString
		frame, bad := new(FrameParser).Parse(fmt.Appendf(nil, `{"hdr":{"dev_id":357,"msg_type":250,"fc":168496141,"flags":0},"nonce":%q,"ct":%q,"tag":%q}`,
			text(unhex(t, nonce)), text(sealed[:2]), text(sealed[2:])))
		if bad != nil {
			t.Fatal(bad)
		}
		return ErrorOf(cipher.Open(nil, frame))
	}
	spoil := func(hex string, at int) string { return hex[:2*at] + "99" + hex[2*at+2:] }

	OK(t, open(nonce, aad))
	for at := range 8 {
		Fails(t, open(spoil(nonce, at), aad), "salt")
		Fails(t, open(spoil(nonce, 8+at), aad), "counter in the nonce")
		OK(t, open(spoil(nonce, 16+at), aad))
	}
	for _, other := range []string{spoil(aad, 0), spoil(aad, 1), spoil(aad, 2), spoil(aad, 3), aad[:6], aad + "00"} {
		Fails(t, open(nonce, other), "tag does not match")
	}
}

func TestSealNeverRepeatsANonce(t *testing.T) {
	key, salt := Key{1}, Salt{1, 2, 3, 4, 5, 6, 7, 8}
	var nonces [2][]byte
	for i := range nonces {
		var frame struct{ Nonce, CT, Tag []byte }
		OK(t, json.Unmarshal(Must(NewCipher(key, salt))(t).Seal(nil, Header{Device: 357, Kind: KindCustom, Counter: 9}, []byte("{}")), &frame))
		Equal(t, "salt and counter", frame.Nonce[:16], unhex(t, "01020304050607080000000000000009"))
		plaintext, err := Must(chacha20poly1305.NewX(key[:]))(t).Open(nil, frame.Nonce, slices.Concat(frame.CT, frame.Tag), unhex(t, "0165fa00"))
		Equal(t, "plaintext", string(Must(plaintext, err)(t)), "{}")
		nonces[i] = frame.Nonce
	}
	Equal(t, "the same nonce from a device that starts again", bytes.Equal(nonces[0], nonces[1]), false)
}
