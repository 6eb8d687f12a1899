package verifier

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ed25519"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// The checks of a Guardian anchor.
const (
	checkGuardian vtl.Check = "x-guardian-anchor"
	checkSigner   vtl.Check = "x-signer"
)

// A GuardianReport describes an anchor whose hashes and signature hold.
type GuardianReport struct {
	ID       string     `json:"anchor_id"`
	Sequence uint64     `json:"sequence"`
	Commit   uint64     `json:"commit"`
	SHA256   vtl.Digest `json:"sha256"`
	Key      []byte     `json:"key"` // Ed25519
	// KeyTrusted says that Key is one of Options.Keys. Otherwise anyone could
	// have signed the anchor.
	KeyTrusted bool `json:"key_trusted"`
}

// openAnchor checks and describes a Guardian anchor. It returns nil if that is unsound.
func (r *Report) openAnchor(text []byte, opts Options) *receipt.Guardian {
	g, err := receipt.OpenGuardian(text)
	if err != nil {
		r.ran(checkGuardian, faultf(SignatureFailure, "", "the Guardian anchor is unsound: %w", err))
		return nil
	}
	r.ran(checkGuardian, nil)
	r.Site, r.Guardian = g.Site, &GuardianReport{ID: g.AnchorID, Sequence: g.Sequence, Commit: g.Commit, SHA256: g.Digest(), Key: g.Key}
	r.Guardian.KeyTrusted = slices.ContainsFunc(opts.Keys, func(key crypto.PublicKey) bool { return ed25519.PublicKey(g.Key).Equal(key) })
	return g
}

// checkAnchor is openAnchor that also judges the signer and the outside evidence.
func (r *Report) checkAnchor(ctx context.Context, text []byte, proofs receipt.Proofs, opts Options) *receipt.Guardian {
	g := r.openAnchor(text, opts)
	if g == nil {
		r.skipRest([]vtl.Check{checkSigner, vtl.CheckOTS, vtl.CheckTSA, vtl.CheckPeers}, "not run, because the Guardian anchor is unsound")
		return nil
	}
	switch {
	case r.Guardian.KeyTrusted:
		r.ran(checkSigner, nil)
	case len(opts.Keys) > 0 && !slices.ContainsFunc(opts.Keys, isEd25519):
		r.ran(checkSigner, wrongKind(SignatureFailure, "a Guardian signs with Ed25519, and no key that you named is of that kind; a media key does not do here"))
	case len(opts.Keys) > 0:
		r.ran(checkSigner, faultf(SignatureFailure, "", "the Guardian anchor is signed, but not by a key that you named"))
	default:
		r.skip(checkSigner, "no key was named")
		r.warn("no key was named, so anyone could have signed the Guardian anchor")
	}
	r.checkChannels(ctx, proofs, subject{receipt.GuardianSubject(g.Sequence), g.Digest(), time.Unix(g.AnchorEpoch, 0), time.Time{}}, opts)
	return g
}

func isEd25519(key crypto.PublicKey) bool {
	_, is := key.(ed25519.PublicKey)
	return is
}

// signer says who is shown to have signed the anchor.
func (g *GuardianReport) signer() string {
	if g.KeyTrusted {
		return "signed by the key that you named"
	}
	return "signed by a key that nothing vouches for"
}

func verifyAnchorFile(ctx context.Context, file *jsonFile, opts Options) (*Report, error) {
	r := &Report{Kind: KindGuardian, Findings: newFindings()}
	expected, err := opts.expectedDigest()
	if err != nil {
		return nil, err
	}
	var anchor receipt.AnchorFile
	if json.Unmarshal(file.text, &anchor, json.RejectUnknownMembers(true)) != nil {
		anchor = receipt.AnchorFile{} // which no anchor can be read from
	}
	if g := r.checkAnchor(ctx, anchor.Anchor, anchor.Proofs, opts); g != nil && expected != nil {
		var found *Fault
		if !bytes.Equal(expected, r.Guardian.SHA256[:]) {
			found = faultf(DigestMismatch, "", "the anchor's SHA-256 is %s, not %x", r.Guardian.SHA256, expected)
		}
		r.ran(checkExpected, found)
	}
	if r.Overall == Failure {
		r.Summary = failureSummary(r.Failures)
		return r, nil
	}
	r.Summary = fmt.Sprintf("Guardian anchor %d of site %s, %s: %s. It fixes the ledger as of commit %d; the ledger itself was not checked.",
		r.Guardian.Sequence, textfile.Name(r.Site), r.Guardian.signer(), timing(r.earliest()), r.Guardian.Commit)
	return r, nil
}

// refuseKeys fails evidence of a kind that is never signed, if a key was named.
// Passing it would let the reader believe that the key vouches for it.
func (r *Report) refuseKeys(opts Options) {
	if len(opts.Keys) > 0 {
		r.ran(checkSigner, wrongKind(SignatureFailure, "a key was named, but this kind of evidence bears no signature of the site"))
	}
}
