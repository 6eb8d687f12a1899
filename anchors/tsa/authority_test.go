package tsa

import (
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestAuthority(t *testing.T) {
	created := must(NewAuthority(strings.Repeat("é", 64), noon))
	a := must(LoadAuthority(created.Key(), created.Chain()))
	trust := Trust{Certificates: must(ParseCertificates(created.Chain()[1]))}

	for _, now := range []time.Time{
		noon.AddDate(-30, 0, 0), noon.AddDate(100, 0, 0), noon.Add(999 * time.Millisecond), noon.In(time.FixedZone("", 3600)),
	} {
		response := must(a.Stamp(testDigest, now))
		stamp, err := Check(response, Digest(testDigest[:]), trust)
		if err != nil || stamp.Time.Unix() != now.Unix() || !stamp.Embedded || !strings.Contains(stamp.Authority, "not independent") {
			t.Errorf("at %v: got %+v, %v", now, stamp, err)
		}
		if got := len(must(parseProof(response)).certificates); got != 2 {
			t.Errorf("the token carries %d certificates", got)
		}
		_, err = Check(response, Digest(testDigest[:]), Trust{})
		expect(t, err, isUnanchored, "not independent")
	}
	for _, now := range []time.Time{{}, noon.AddDate(-31, 0, 0), noon.AddDate(101, 0, 0)} {
		if _, err := a.Stamp(testDigest, now); err == nil {
			t.Errorf("stamped at %v", now)
		}
	}
}

func TestAuthorityRefusals(t *testing.T) {
	for _, site := range []string{"", strings.Repeat("x", 65), "a\nb", "\xff"} {
		if _, err := NewAuthority(site, noon); err == nil {
			t.Errorf("accepted site %q", site)
		}
	}

	a, b := must(NewAuthority("site", noon)), must(NewAuthority("site", noon))
	signer, root := a.Chain()[0], a.Chain()[1]
	for name, c := range map[string]struct {
		key   []byte
		chain [][]byte
	}{
		"no key":        {nil, a.Chain()},
		"another key":   {b.Key(), a.Chain()},
		"no chain":      {a.Key(), nil},
		"no root":       {a.Key(), [][]byte{signer}},
		"another root":  {a.Key(), [][]byte{signer, b.Chain()[1]}},
		"reversed":      {a.Key(), [][]byte{root, signer}},
		"signer is cut": {a.Key(), [][]byte{signer[:50], root}},
		"root is cut":   {a.Key(), [][]byte{signer, root[:50]}},
	} {
		if _, err := LoadAuthority(c.key, c.chain); err == nil {
			t.Errorf("%s: loaded", name)
		}
	}

	_, err := Check(must(a.Stamp(testDigest, noon)), Digest(testDigest[:]), Trust{Certificates: must(ParseCertificates(b.Chain()[1]))})
	expect(t, err, isUnanchored, "no chain")
}

func TestOpenSSLAcceptsAuthority(t *testing.T) {
	openssl := testenv.Program(t, "openssl")
	a := must(NewAuthority("an-001", noon))
	dir := t.TempDir()
	for name, data := range map[string][]byte{
		"root.pem": []byte(armor("CERTIFICATE", a.Chain()[1])),
		"day.tsr":  must(a.Stamp(testDigest, noon)),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for digest, want := range map[[32]byte]string{testDigest: "Verification: OK", {}: "Verification: FAILED"} {
		cmd := exec.CommandContext(t.Context(), openssl, "ts", "-verify", "-in", "day.tsr", "-CAfile", "root.pem",
			"-x509_strict", "-attime", strconv.FormatInt(noon.Unix(), 10), "-digest", hex.EncodeToString(digest[:]))
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
			t.Errorf("want %q, got %v:\n%s", want, err, out)
		}
	}
}
