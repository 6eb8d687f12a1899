package vtl

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func usualFrame(tb testing.TB) string {
	cipher := Must(NewCipher(Key{1}, Salt{2}))(tb)
	return string(cipher.Seal(nil, Header{Device: 65535, Kind: KindEnv, Counter: 4294967295}, []byte(`{"a":1}`)))
}

const usualPayload = `{"temp_c":-21.50,"rh": 0, "ok":true,"no":false,"x":null,"id":"a b","":18446744073709551615}`

// sameFrame reports whether the fast path took the line, and fails if it differs.
func sameFrame(t *testing.T, line []byte) bool {
	fast, ok := new(FrameParser).parseUsual(line)
	if !ok {
		return false
	}
	full, bad := new(FrameParser).parseAny(line)
	if bad != nil || fast.Header != full.Header || !bytes.Equal(fast.nonce, full.nonce) || !bytes.Equal(fast.sealed, full.sealed) {
		t.Fatalf("%q reads as %v, but in full as %v, %v", line, fast, full, bad)
	}
	return true
}

func samePayload(t *testing.T, plaintext []byte) bool {
	fast, ok := new(PayloadEncoder).appendUsual([]byte("before"), plaintext)
	if !ok {
		return false
	}
	if full, err := new(PayloadEncoder).appendJSON([]byte("before"), plaintext); err != nil || !bytes.Equal(fast, full) {
		t.Fatalf("%q gives %x, but in full %x, %v", plaintext, fast, full, err)
	}
	return true
}

func TestEachEditOfTheUsualReadsAsInFull(t *testing.T) {
	for text, same := range map[string]func(*testing.T, []byte) bool{usualFrame(t): sameFrame, usualPayload: samePayload} {
		Equal(t, "the fast path takes "+text, same(t, []byte(text)), true)
		for i := range len(text) {
			same(t, []byte(text[:i]))
			same(t, []byte(text[:i]+text[i+1:]))
			for b := range 256 {
				same(t, append(append([]byte(text[:i]), byte(b)), text[i:]...))
				same(t, append(append([]byte(text[:i]), byte(b)), text[i+1:]...))
			}
		}
	}
	Equal(t, "it takes a repeated name", samePayload(t, []byte(`{"a":1,"b":2,"a":1}`)), false)
	Equal(t, "it takes a long frame", sameFrame(t, []byte(strings.Replace(usualFrame(t), `"ct":"`, `"ct":"`+strings.Repeat("A", MaxFrameSize), 1))), false)
}

func TestShortNumbersReadAsInFull(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		digits := strconv.FormatUint(r.Uint64()>>(4+r.IntN(60)), 10)
		if point := r.IntN(len(digits) + 1); point == 0 {
			digits = "0." + digits
		} else if point < len(digits) {
			digits = digits[:point] + "." + digits[point:]
		}
		Equal(t, "the fast path takes "+digits, samePayload(t, []byte(`{"a":`+digits+`,"b":-`+digits+`,"c":-0,"d":-0.0}`)), true)
	}
}

func FuzzUsual(f *testing.F) {
	f.Add([]byte(usualFrame(f)))
	f.Add([]byte(usualPayload))
	f.Fuzz(func(t *testing.T, text []byte) {
		sameFrame(t, text)
		samePayload(t, text)
	})
}
