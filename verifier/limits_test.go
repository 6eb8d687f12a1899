package verifier_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/verifier"
)

func spacedTo(size int, text []byte) []byte {
	return append(bytes.Clone(text), bytes.Repeat([]byte(" "), size-len(text))...)
}

// firstFault returns why the evidence at a path does not hold, if it does not.
func firstFault(t *testing.T, path string) error {
	r, err := verifier.Verify(t.Context(), path, verifier.Options{})
	if err == nil && r.Overall != verifier.Success {
		return errors.New(r.Failures[0].String())
	}
	return err
}

func TestBundleFileLimits(t *testing.T) {
	s, date := sitetest.FromVectors(t), sitetest.Date("2026-03-01")
	dir := s.Bundle("day", sitetest.Day(date.String(), "B"))
	artifact := ReadFile(t, dir, vtl.DayCBOR.Path(date))
	day := Must(vtl.ReadDay(bytes.NewReader(artifact), int64(len(artifact))))(t)
	var projection bytes.Buffer
	OK(t, day.WriteJSON(&projection))
	// The manifest lists only the artifact, so that the other files may change.
	Write(t, filepath.Join(dir, vtl.DayManifest.Path(date)), []byte(`{"version":1,"date":"2026-03-01","site":"an-001","anchoring":{"channels":{}},
		"artifacts":{"day_cbor":{"path":"day/2026-03-01.cbor","sha256":"`+day.Digest().String()+`"}},
		"verification_bundle":{"disclosure_class":"B","commitment_profile_id":"`+vtl.Profile+`","checks_executed":[],"checks_skipped":[]}}`))

	sidecar := `{"artifact":"2026-03-01.cbor","artifact_sha256":"` + day.Digest().String() + `","ots_proof":"2026-03-01.cbor.ots"}`
	for kind, c := range map[vtl.Artifact]struct {
		limit int
		want  string
		text  []byte
	}{
		vtl.WithheldPolicy: {4 << 20, "4194304", ReadFile(t, dir, vtl.WithheldPolicy.Path(date))},
		vtl.DayOTSMeta:     {4 << 20, "4194304", []byte(sidecar)},
		vtl.DaySHA256:      {4 << 10, "4096", []byte(day.Digest().String())},
		vtl.DayJSON:        {256*len(day.Leaves()) + 16<<10 + 64<<10, "larger than a projection", projection.Bytes()},
	} {
		path := filepath.Join(dir, kind.Path(date))
		Limit(t, kind.Key, c.limit, c.want, func(n int) error {
			Write(t, path, spacedTo(n, c.text))
			return firstFault(t, dir)
		})
		OK(t, os.Remove(path))
	}
}

func TestKeyFileLimit(t *testing.T) {
	der := Must(x509.MarshalPKIXPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize)))(t)
	Limit(t, "keys", 1<<20, "1048576 bytes", func(n int) error {
		return ErrorOf(verifier.ParseKeys(spacedTo(n, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))))
	})
}

func TestJSONLimit(t *testing.T) {
	FullSize(t)
	path := filepath.Join(t.TempDir(), "bundle.json")
	Limit(t, "a ProofBundle", 512<<20, "536870912 bytes", func(n int) error {
		Write(t, path, spacedTo(n, ReadFile(t, Vector("proofbundle", "proofbundle-valid.json"))))
		return firstFault(t, path)
	})
}
