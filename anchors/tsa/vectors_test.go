package tsa

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const vectorDir = "../../testvectors/tsa"

// A verdict is one of the four ways in which Check can end.
type verdict string

const (
	isVerified   verdict = "verified"
	isUnanchored verdict = "untrusted"
	isUnjudged   verdict = "unjudged"
	isFailed     verdict = "failed"
)

func verdictOf(err error) verdict {
	untrusted, ok := errors.AsType[*UntrustedError](err)
	switch {
	case err == nil:
		return isVerified
	case !ok:
		return isFailed
	case untrusted.Unjudged:
		return isUnjudged
	}
	return isUnanchored
}

// expect requires a verdict, and for a refusal a message that contains text.
func expect(t *testing.T, err error, want verdict, text string) {
	t.Helper()
	if got := verdictOf(err); got != want || err != nil && !strings.Contains(err.Error(), text) {
		t.Errorf("got %s (%v), want %s (%s)", got, err, want, text)
	}
}

// must unwraps the result of a step that only sets a test up.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type vectors struct {
	digest []byte
	trust  Trust
	tokens map[string]verdict
}

func loadVectors(tb testing.TB) vectors {
	tb.Helper()
	var file struct {
		Digest, Trust string
		Tokens        map[string]verdict
	}
	if err := json.Unmarshal(testenv.ReadFile(tb, vectorDir, "expected.json"), &file); err != nil || len(file.Tokens) == 0 {
		tb.Fatalf("no vectors: %v", err)
	}
	return vectors{
		digest: must(hex.DecodeString(file.Digest)),
		trust:  Trust{Certificates: must(ParseCertificates(testenv.ReadFile(tb, vectorDir, file.Trust)))},
		tokens: file.Tokens,
	}
}

func (v vectors) proofs(tb testing.TB) map[string][]byte {
	tb.Helper()
	proofs := make(map[string][]byte)
	for name := range v.tokens {
		proofs[name] = testenv.ReadFile(tb, vectorDir, name)
	}
	return proofs
}

func TestVectors(t *testing.T) {
	choices := map[string]verdict{
		"ber-chunked.tst":        isVerified,
		"frac-trailing-zero.tst": isVerified,
		"unsorted-attrs.tst":     isVerified,
		"resp-trailing.tsr":      isFailed,
		"token-trailing.tst":     isFailed,
	}
	v := loadVectors(t)
	for name, want := range v.tokens {
		t.Run(name, func(t *testing.T) {
			if want == "either" {
				want = choices[name]
			}
			proof := testenv.ReadFile(t, vectorDir, name)
			_, err := Check(proof, Digest(v.digest), v.trust)
			expect(t, err, want, "")

			_, err = Check(proof, Digest(make([]byte, 32)), v.trust)
			expect(t, err, isFailed, "")

			// Taking trust away neither verifies a token nor excuses one.
			switch {
			case name == "nocert.tsr":
				want = isUnjudged
			case want == isVerified:
				want = isUnanchored
			}
			_, err = Check(proof, Digest(v.digest), Trust{})
			expect(t, err, want, "")
		})
	}
}

func TestRealAuthorities(t *testing.T) {
	dir := testenv.Interop(t, "tsa")
	var cases []struct {
		Token, Trust, Digest, Expected string
		GenTime                        time.Time `json:"gen_time"`
	}
	if err := json.Unmarshal(testenv.ReadFile(t, dir, "cases.json"), &cases); err != nil {
		t.Fatal(err)
	}
	if files := must(filepath.Glob(filepath.Join(dir, "*.ts[rt]"))); len(files) != len(cases) {
		t.Fatalf("%d tokens, but %d cases", len(files), len(cases))
	}
	for _, c := range cases {
		t.Run(c.Token, func(t *testing.T) {
			proof := testenv.ReadFile(t, dir, c.Token)
			subject := Digest(must(hex.DecodeString(c.Digest)))
			anchors := must(ParseCertificates(testenv.ReadFile(t, dir, c.Trust)))

			stamp, err := Check(proof, subject, Trust{Certificates: anchors})
			untrusted, _ := errors.AsType[*UntrustedError](err)
			switch {
			case c.Expected == "sound, chain may stay untrusted" && verdictOf(err) == isUnjudged:
				t.Log(err)
				stamp = untrusted.Claimed
			case err != nil:
				t.Fatal(err)
			case !slices.ContainsFunc(anchors, stamp.Root.Equal):
				t.Error("the root is not an anchor")
			}
			if !stamp.Time.Equal(c.GenTime) || stamp.Authority == "" || stamp.Embedded {
				t.Errorf("got %+v, want an independent authority's stamp at %v", stamp, c.GenTime)
			}
			if !Detect(proof[:512]) {
				t.Error("not detected")
			}
			if _, err := Check(proof, subject, Trust{}); !isUntrusted(err) {
				t.Errorf("with no trust: %v", err)
			}
		})
	}
}

// Some bytes of a token are unsigned, so a change may go unnoticed. It must never
// alter what is proved.
func TestEveryByteChanged(t *testing.T) {
	v := loadVectors(t)
	for _, name := range []string{"ecdsa.tsr", "nocert.tsr", "pss.tst", "ber-indefinite.tst"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			proof := testenv.ReadFile(t, vectorDir, name)
			want := must(Check(proof, Digest(v.digest), v.trust))
			for i := range proof {
				if _, err := Check(proof[:i], Digest(v.digest), v.trust); verdictOf(err) != isFailed {
					t.Fatalf("cut to %d bytes: %v", i, err)
				}
				for _, mask := range []byte{0x01, 0x80} {
					changed := slices.Clone(proof)
					changed[i] ^= mask
					got, imprint, err := checkAnySubject(changed, v.trust)
					if err == nil && (!sameClaim(got, want) || !slices.Equal(imprint, v.digest)) {
						t.Fatalf("byte %d ^ %#x: verified %x as %+v", i, mask, imprint, got)
					}
				}
			}
		})
	}
}

// checkAnySubject checks a proof against whatever it says it stamps.
func checkAnySubject(proof []byte, trust Trust) (stamp Timestamp, imprint []byte, err error) {
	tok, err := parseProof(proof)
	if err != nil {
		return Timestamp{}, nil, err
	}
	stamp, err = Check(proof, Digest(tok.info.imprint), trust)
	return stamp, tok.info.imprint, err
}

func sameClaim(a, b Timestamp) bool {
	return a.Time.Equal(b.Time) && a.Serial.Cmp(b.Serial) == 0 && a.Authority == b.Authority && a.Policy == b.Policy
}
