package projections

import (
	"crypto/sha256"
	_ "embed" // for the page
	"encoding/base64"
	"fmt"
	"html/template"
	"io"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

var (
	//go:embed proofbundle.html
	proofBundleSource string
	//go:embed proofbundle.css
	proofBundleStyle string
)

const printScript = `document.getElementById("print").addEventListener("click", () => print())`

var proofBundlePage = template.Must(template.New("proofbundle").Funcs(template.FuncMap{
	"text":    textfile.Printable,
	"count":   textfile.Count[int],
	"number":  textfile.Number[uint64],
	"base64":  base64.StdEncoding.EncodeToString,
	"details": receipt.Details,
	"policy":  ProofBundlePolicy,
	"style":   func() template.CSS { return template.CSS(proofBundleStyle) },
	"script":  func() template.JS { return printScript },
}).Parse(proofBundleSource))

// ProofBundlePolicy returns the Content-Security-Policy of the page that
// ProofBundle.WriteHTML writes. It allows that page's one style and one script by
// their hashes, and nothing else. The page repeats it, for when it is a file.
func ProofBundlePolicy() string {
	hash := func(source string) string {
		sum := sha256.Sum256([]byte(source))
		return base64.StdEncoding.EncodeToString(sum[:])
	}
	return fmt.Sprintf("default-src 'none'; style-src 'sha256-%s'; script-src 'sha256-%s'; base-uri 'none'; form-action 'none'",
		hash(proofBundleStyle), hash(printScript))
}

// A receiptRow is a receipt on the page.
type receiptRow struct {
	*receipt.Receipt
	Index   int
	Omitted int // how many receipts before it the page leaves out
}

// WriteHTML writes the view of section 8: one printable page that needs nothing
// else. Of a long chain it shows the two ends.
func (p *ProofBundle) WriteHTML(w io.Writer) error {
	const shownAtEachEnd = 500
	all := p.bundle.Chain.Receipts
	var rows []receiptRow
	for i := 0; i < len(all); i++ {
		omitted := 0
		if i == shownAtEachEnd {
			omitted = max(0, len(all)-2*shownAtEachEnd)
			i += omitted
		}
		rows = append(rows, receiptRow{all[i], i, omitted})
	}
	return proofBundlePage.Execute(w, struct {
		*ProofBundle
		Bundle       *receipt.Bundle
		Last         *receipt.Receipt
		Anchor       *receipt.Guardian
		AnchorSHA256 scrolls.Digest
		Rows         []receiptRow
		Vouched      bool
	}{p, p.bundle, p.bundle.Chain.Last(), p.anchor, p.anchor.Digest(), rows, p.vouched()})
}

// vouched reports whether the bundle holds a finished proof from outside the site.
func (p *ProofBundle) vouched() bool {
	a := p.Anchors
	return standing.GivesTime(a.Standing())
}
