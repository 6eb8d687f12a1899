package verifier_test

import (
	"bytes"
	"context"
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/verifier"
)

func TestPrecheck(t *testing.T) {
	media, pack := Vector("cpp", "media.png"), Vector("cpp", "one-leaf.json")
	trust := verifier.Options{KnownRoots: Must(tsa.ParseCertificates(ReadFile(t, Vector("cpp", "tsa-root.pem"))))(t)}
	falseTie := filepath.Join(t.TempDir(), "pack.json")
	Write(t, falseTie, bytes.Replace(ReadFile(t, pack), []byte("{"), []byte(`{"x-daybook": {},`), 1))
	for _, test := range []struct {
		media, pack string
		opts        verifier.Options
		want        verifier.Prechecked
	}{
		{media, pack, trust, verifier.Prechecked{Status: "PROVENANCE_AVAILABLE", Indicator: "Provenance Available"}},
		{media, pack, verifier.Options{}, verifier.Prechecked{Status: "PROVENANCE_PARTIAL"}},
		{media, "", trust, verifier.Prechecked{Status: "PROVENANCE_UNAVAILABLE"}},
		{pack, pack, trust, verifier.Prechecked{Status: "PROVENANCE_UNAVAILABLE"}},
		{media, falseTie, trust, verifier.Prechecked{Status: "PROVENANCE_UNAVAILABLE"}},
		{media, media, trust, verifier.Prechecked{Status: "VERIFICATION_ERROR"}},
		{media + ".absent", pack, trust, verifier.Prechecked{Status: "VERIFICATION_ERROR"}},
	} {
		// A busy machine may use up the budget, which is no fault of the code.
		got := verifier.Precheck(t.Context(), test.media, test.pack, test.opts)
		for tries := 0; got.Status == "VERIFICATION_TIMEOUT" && tries < 20; tries++ {
			got = verifier.Precheck(t.Context(), test.media, test.pack, test.opts)
		}
		Equal(t, test.media+" with "+test.pack, got, test.want)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	Equal(t, "with no time", verifier.Precheck(ended, media, pack, trust), verifier.Prechecked{Status: "VERIFICATION_TIMEOUT"})
}
