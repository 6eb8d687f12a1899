package verifier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// ErrUnsupportedVersion means that a ProofBundle's schema_version, or a bundle's draft, is not
// one that this package knows. Nothing in it was checked.
var ErrUnsupportedVersion = errors.New("UNSUPPORTED_SCHEMA_VERSION")

// The checks of a ProofBundle.
const (
	checkStructure vtl.Check = "x-bundle-structure"
	checkHashes    vtl.Check = "x-receipt-hashes"
	checkLinkage   vtl.Check = "x-chain-linkage"
	checkSummary   vtl.Check = "x-chain-summary"
	checkSections  vtl.Check = "x-download-sections"
	checkInclusion vtl.Check = "x-receipt-inclusion"
	checkClaims    vtl.Check = "x-anchor-sections"
)

var (
	chainChecks = []vtl.Check{checkHashes, checkLinkage, checkSummary, checkSections}
	tieChecks   = []vtl.Check{checkGuardian, checkSigner, checkInclusion, checkClaims, vtl.CheckOTS, vtl.CheckTSA, vtl.CheckPeers}
)

// A ProofBundleReport has the lines of the specification's section 6.2. It repeats
// what the bundle says, whether or not that holds.
type ProofBundleReport struct {
	// ID repeats generated_at, which is under no signature. It proves no time.
	ID       string `json:"bundle_id"`
	Version  string `json:"schema_version"`
	Document string `json:"doc_id"`
	Filename string `json:"filename"`
	Actor    string `json:"actor_did"`
	// ActorName is never vouched for; the DID is the identity.
	ActorName string `json:"actor_display_name,omitempty"`
	Portal    string `json:"portal_did"`
	Instance  string `json:"portal_instance,omitempty"`
	Receipts  int    `json:"receipts"`

	HashesOK  bool `json:"hashes_ok"`
	LinkageOK bool `json:"linkage_ok"`
	ClaimedOK bool `json:"claimed_ok"` // chain.ok

	// Data is the first receipt that names Options.Data or Options.Digest. It is
	// set only with Success.
	Data *DataMatch `json:"data,omitzero"`
}

// isProofBundle takes any two of a bundle's marks, so that one which lacks the
// third is evidence that fails.
func (f *jsonFile) isProofBundle() bool {
	marks := 0
	for _, name := range []string{"bundle_id", "schema_version", "chain"} {
		if _, has := f.members[name]; has {
			marks++
		}
	}
	return marks >= 2
}

// checkVersion applies sections 10.3 and 11. It leaves a file that breaks off
// before its version to fail as malformed.
func (f *jsonFile) checkVersion() error {
	stated := f.members["schema_version"]
	var version string
	if json.Unmarshal(stated, &version) == nil && receipt.Supports(version) || stated == nil && !jsontext.Value(f.text).IsValid() {
		return nil
	}
	return fmt.Errorf("%w: the schema_version of %s is %.40s, and this program reads %s and later 1.x.y; nothing was verified. VAULTMESH-STANDARDS-INDEX.md has the current versions",
		ErrUnsupportedVersion, f.path, cmp.Or(string(stated), "missing"), receipt.SchemaVersion)
}

func verifyProofBundle(ctx context.Context, file *jsonFile, opts Options) (*Report, error) {
	if err := file.checkVersion(); err != nil {
		return nil, err
	}
	data, err := opts.wantedData()
	if err != nil {
		return nil, err
	}
	r := &Report{Kind: KindProofBundle, Findings: newFindings()}
	b, err := receipt.ParseBundle(file.text)
	if err != nil {
		r.ran(checkStructure, faultf(MalformedArtifact, "", "the bundle is malformed: %w", err))
		r.skipRest(slices.Concat(chainChecks, tieChecks), "not run, because the bundle is malformed")
		r.Summary = failureSummary(r.Failures)
		return r, nil
	}
	r.ran(checkStructure, nil)
	if b.Version != receipt.SchemaVersion {
		r.flaw("the bundle is of version %s, and was checked as %s; members that it adds were ignored", b.Version, receipt.SchemaVersion)
	}
	if n := len(b.Ignored); n > 0 {
		const shown = 10
		r.flaw("the bundle has %s that no hash covers and nothing checked, such as %.60q", textfile.Count(n, "unknown member"), b.Ignored[:min(n, shown)])
	}
	r.checkReceipts(b)
	if b.Extension != nil {
		r.checkTie(ctx, b, opts)
	} else {
		r.checkUntied(b, opts)
	}
	if data != nil {
		if err := r.checkData(ctx, b, *data, opts.Data); err != nil {
			return nil, err
		}
	}
	r.Summary = r.proofBundleSummary(b.Chain.Last())
	return r, nil
}

// judge records a check that ran, and its error if it has one.
func (f *Findings) judge(check vtl.Check, category Category, err error) (passed bool) {
	if err != nil {
		f.ran(check, fault(category, "", err))
	} else {
		f.ran(check, nil)
	}
	return err == nil
}

// checkReceipts does all that the specification asks.
func (r *Report) checkReceipts(b *receipt.Bundle) {
	p := &ProofBundleReport{
		ID: b.ID, Version: b.Version, Document: b.Document.ID, Filename: b.Document.Filename,
		Actor: string(b.Actor.DID), ActorName: b.Actor.Name, Portal: string(b.Portal.DID), Instance: b.Portal.Instance,
		Receipts: len(b.Chain.Receipts), ClaimedOK: *b.Chain.OK,
	}
	r.ProofBundle = p
	p.HashesOK = r.judge(checkHashes, DigestMismatch, b.Chain.CheckHashes())
	p.LinkageOK = r.judge(checkLinkage, ChainMismatch, b.Chain.CheckLinks())
	r.judge(checkSummary, ClaimMismatch, b.Chain.CheckSummary(p.HashesOK && p.LinkageOK))
	unbacked, err := b.CheckSections()
	if r.judge(checkSections, ClaimMismatch, err) && len(unbacked) > 0 {
		r.flaw("the download receipt does not name %s, so no hash covers what the bundle says there", strings.Join(unbacked, ", "))
	}
}

// checkTie checks x-daybook, which ties the chain to a signature and a time.
func (r *Report) checkTie(ctx context.Context, b *receipt.Bundle, opts Options) {
	x, err := receipt.ParseExtension(b.Extension)
	var anchor *receipt.Guardian
	if err != nil {
		r.ran(checkGuardian, faultf(MalformedArtifact, "", "x-daybook is malformed: %w", err))
	} else {
		anchor = r.checkAnchor(ctx, x.Anchor, x.Proofs, opts)
	}
	if anchor == nil {
		r.skipRest(tieChecks, "not run, because the Guardian anchor is unsound")
		return
	}
	r.judge(checkInclusion, MerkleMismatch, x.Inclusion.Check(b.Chain.Last(), anchor))
	r.judge(checkClaims, ClaimMismatch, b.CheckClaims(anchor, x.Proofs))
}

// checkUntied fails a bundle without x-daybook if anything was required of it.
// Otherwise stripping that member would be a way round every check of it.
func (r *Report) checkUntied(b *receipt.Bundle, opts Options) {
	const why = "the bundle has no x-daybook"
	if len(opts.Keys) > 0 {
		r.ran(checkSigner, faultf(SignatureFailure, "", "a key was named, but %s, so it bears no signature", why))
	}
	for _, c := range channels {
		r.Channels[c] = unproved(Missing, why)
		if opts.Strict || opts.requires(c) {
			r.setChannel(c, r.Channels[c], true)
		}
	}
	r.skipRest(tieChecks, why)
	r.warn("%s, so nothing ties its chain to its guardian_anchor, to a signer or to a time", why)
	for _, backend := range []struct {
		name   string
		status receipt.Status
	}{{"btc", b.ProofChain.BTC.Status}, {"eth", b.ProofChain.ETH.Status}, {"ots", b.ProofChain.OTS.Status}} {
		if backend.status != receipt.StatusNotAnchored {
			r.flaw("proofchain.%s says %.40q, but the bundle holds no proof, so it counts as not anchored", backend.name, backend.status)
		}
	}
}

// proofBundleSummary names the time of the download, since the anchor's would
// mislead: any later anchor covers the same chain, without the receipts added since.
func (r *Report) proofBundleSummary(download *receipt.Receipt) string {
	if r.Overall == Failure {
		return failureSummary(r.Failures)
	}
	chain := "The chain of " + textfile.Count(r.ProofBundle.Receipts, "receipt")
	if r.Guardian == nil {
		return chain + " is consistent, but tied to nothing: anyone could have written it, at any time."
	}
	return fmt.Sprintf("%s is under Guardian anchor %d of site %s, %s: %s. It ends with the download at %s, by the site's clock. This does not show any later receipt, when the file was generated, that the document is correct, or who stands behind a DID or its display name.",
		chain, r.Guardian.Sequence, textfile.Name(r.Site), r.Guardian.signer(), timing(r.earliest()), textfile.Name(download.Timestamp))
}
