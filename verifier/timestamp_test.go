package verifier_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/verifier"
)

// bareStatus also requires that a bare timestamp succeeds only when verified.
func bareStatus(t *testing.T, path string, c verifier.Channel, opts verifier.Options) string {
	t.Helper()
	r := Must(verifier.Verify(t.Context(), path, opts))(t)
	Equal(t, "kind", r.Kind, verifier.KindTimestamp)
	Equal(t, path+" succeeds", r.Overall == verifier.Success, r.Channels[c].Status == verifier.Verified)
	return string(r.Channels[c].Status)
}

func TestTimestampVectors(t *testing.T) {
	cases := ReadJSON[struct {
		Digest string            `json:"digest"`
		Tokens map[string]string `json:"tokens"`
	}](t, Vector("tsa", "expected.json"))
	opts := verifier.Options{Digest: Must(hex.DecodeString(cases.Digest))(t), TSARoots: Must(tsa.ParseCertificates(ReadFile(t, Vector("tsa", "trust.pem"))))(t)}
	for name, want := range cases.Tokens {
		if got := bareStatus(t, Vector("tsa", name), verifier.TSA, opts); want != "either" {
			Equal(t, name, got, want)
		}
	}
	sound := Vector("tsa", "rsa.tsr")
	Equal(t, "no root", bareStatus(t, sound, verifier.TSA, verifier.Options{Digest: opts.Digest}), "skipped")
	Equal(t, "no subject", bareStatus(t, sound, verifier.TSA, verifier.Options{TSARoots: opts.TSARoots}), "skipped")
	Equal(t, "another subject", bareStatus(t, sound, verifier.TSA, verifier.Options{TSARoots: opts.TSARoots, Data: sound}), "failed")
}

func TestRealTimestamps(t *testing.T) {
	dir := Interop(t, "tsa")
	for _, c := range ReadJSON[[]struct {
		Token, Trust, Digest, Expected string `json:",case:ignore"`
	}](t, filepath.Join(dir, "cases.json")) {
		opts := verifier.Options{Digest: Must(hex.DecodeString(c.Digest))(t), TSARoots: Must(tsa.ParseCertificates(ReadFile(t, dir, c.Trust)))(t)}
		if got := bareStatus(t, filepath.Join(dir, c.Token), verifier.TSA, opts); got != "skipped" || !strings.HasPrefix(c.Expected, "sound") {
			Equal(t, c.Token, got, "verified")
		}
	}
}

func TestRealOpenTimestamps(t *testing.T) {
	dir := Interop(t, "ots")
	headers := Must(ots.ParseHeaders("headers.txt", bytes.NewReader(ReadFile(t, dir, "headers.txt"))))(t)
	for _, c := range ReadJSON[struct {
		Cases []struct {
			Proof, Digest, Expected string `json:",case:ignore"`
		} `json:"cases"`
	}](t, filepath.Join(dir, "cases.json")).Cases {
		opts := verifier.Options{Digest: Must(hex.DecodeString(c.Digest))(t), Bitcoin: ots.Trust{Headers: headers}}
		Equal(t, c.Proof, bareStatus(t, filepath.Join(dir, c.Proof), verifier.OTS, opts), strings.Replace(c.Expected, "malformed", "failed", 1))
	}
	beside := verifier.Options{Bitcoin: ots.Trust{Headers: headers}}
	Equal(t, "with its data beside it", bareStatus(t, filepath.Join(dir, "client", "hello-world.txt.ots"), verifier.OTS, beside), "verified")
}

func TestNoEvidence(t *testing.T) {
	empty := filepath.Join(t.TempDir(), "empty")
	Write(t, empty, nil)
	for _, path := range []string{
		t.TempDir(), empty, Vector("tsa"), Vector("tsa", "trust.pem"), Vector("tsa", "expected.json"), Vector("telemetry", "capture.log"),
		Vector("commitment", "class-a", "day", "2026-03-01.verify.json"),
	} {
		if _, err := verifier.Verify(t.Context(), path, noTrust); !errors.Is(err, verifier.ErrUnknownKind) {
			t.Errorf("%s gives %v", path, err)
		}
	}
}

func FuzzParseKeys(f *testing.F) {
	f.Add([]byte("-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEAGb9ECWmEzf6FQbrBZ9w7lshQhqowtrbLDFw4rXAxZuE=\n-----END PUBLIC KEY-----\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		// No keys would mean that no signature is required.
		if keys, err := verifier.ParseKeys(data); err == nil && len(keys) == 0 {
			t.Fatalf("%q gives no key and no error", data)
		}
	})
}
