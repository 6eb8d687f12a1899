package verifier_test

import (
	"path/filepath"
	"testing"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/verifier"
)

// FuzzVerify covers telling the kind of a file, and the parsers that no sound bundle leads to.
func FuzzVerify(f *testing.F) {
	f.Add(ReadFile(f, sitetest.FromVectors(f).Bundle("day.zip", sitetest.Day("2026-03-01", "C"))))
	f.Add(ReadFile(f, Vector("cpp", "one-leaf.json")))
	f.Add(ReadFile(f, Vector("tsa", "ecdsa.tsr")))
	f.Add([]byte(`{"format":"` + receipt.AnchorFormat + `","anchor":{"scroll_roots":{"a":{"entries":1}},"key":"AAAA"},"proofs":{}}`))
	path := filepath.Join(f.TempDir(), "evidence")
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = receipt.ParseExtension(data)
		_, _ = receipt.ParseMediaExtension(data)
		Write(t, path, data)
		// With no trust, nothing can meet a requirement.
		opts := verifier.Options{Require: []verifier.Channel{verifier.TSA}}
		if r, err := verifier.Verify(t.Context(), path, opts); err == nil && (r.Overall == verifier.Success || len(r.Failures) == 0) {
			t.Errorf("got %+v", r)
		}
	})
}
