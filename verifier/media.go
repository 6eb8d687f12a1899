package verifier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A Result is the code that the Content Provenance Profile gives a pack: VALID,
// VALID_WARNING, INVALID, CHAIN_INTEGRITY_VIOLATION or COMPLETENESS_VIOLATION.
// Only the first two go with Success.
type Result = cpp.Code

// A PackReport describes an Evidence Pack that holds.
type PackReport struct {
	Scope cpp.Scope   `json:"scope"` // event, collection or chain
	Chain cpp.ChainID `json:"chain_id"`
	// Event is set for the pack of one event.
	Event    cpp.EventID `json:"event_id,omitempty"`
	Events   int         `json:"events"`
	Captures int         `json:"captures"`        // that are not deleted
	Key      cpp.Hash    `json:"key_fingerprint"` // of the chain's signer
	// Collection is that of a collection's pack, or of a pack's one event.
	Collection cpp.CollectionID `json:"collection_id,omitempty"`
	// Erased counts the captures that are deleted. Each of the rest had its file
	// matched, or left unchecked.
	Erased         int `json:"erased"`
	FilesMatched   int `json:"files_matched"`
	FilesUnchecked int `json:"files_unchecked"`
	// Custodian is the key that vouches for a chain's end, unless that is the chain's own.
	Custodian cpp.Hash `json:"custodian_fingerprint,omitzero"`

	pack *cpp.Pack
}

// C2PA gives each capture's values under the names of section 10 of the profile.
// They encode as JSON, for a program that writes C2PA manifests.
func (p *PackReport) C2PA() []cpp.C2PAFields { return p.pack.C2PA() }

func (o Options) packPolicy() cpp.Options {
	return cpp.Options{
		Trust: o.tsaTrust(), RequireTimestamp: o.Strict || o.requires(TSA), StampedClosing: o.Strict, Keys: o.Keys,
		Legacy: o.Legacy && !o.Strict,
	}
}

// forPack adds the hashes of the files that were named to the policy.
func (o Options) forPack(ctx context.Context) (cpp.Options, error) {
	opts, paths := o.packPolicy(), o.Media
	if o.Digest != nil {
		if len(o.Digest) != len(cpp.Hash{}) {
			return opts, errors.New("a pack names its media by SHA-256, and the digest is of another length")
		}
		opts.Media = append(opts.Media, cpp.Hash(o.Digest))
	} else if o.Data != "" {
		paths = append(slices.Clip(paths), o.Data)
	}
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return opts, err
		}
		hash, err := cpp.HashMedia(ctx, file)
		if err = errors.Join(err, file.Close()); err != nil {
			return opts, err
		}
		opts.Media = append(opts.Media, hash)
	}
	return opts, nil
}

func verifyPack(ctx context.Context, file *jsonFile, opts Options) (*Report, error) {
	forPack, err := opts.forPack(ctx)
	if err != nil {
		return nil, err
	}
	result, err := cpp.Verify(ctx, file.text, forPack)
	if err != nil {
		return nil, err
	}
	return packReport(ctx, result, opts), nil
}

// verifyZip takes an archive for a day bundle if it holds a day, and otherwise for
// a pack if it holds one.
func verifyZip(ctx context.Context, path string, opts Options) (*Report, error) {
	report, err := verifyBundle(ctx, path, opts)
	if err == nil && len(report.Days) > 0 || err != nil && !errors.Is(err, ErrUnknownKind) {
		return report, err
	}
	result, packErr := verifyZippedPack(ctx, path, opts)
	if errors.Is(packErr, cpp.ErrNoPack) {
		return report, err
	} else if packErr != nil {
		return nil, packErr
	}
	return packReport(ctx, result, opts), nil
}

func verifyZippedPack(ctx context.Context, path string, opts Options) (*cpp.Result, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	info, statErr := file.Stat()
	forPack, err := opts.forPack(ctx)
	if err = cmp.Or(statErr, err); err != nil {
		return nil, err
	}
	return cpp.VerifyZip(ctx, file, info.Size(), forPack)
}

var packStatuses = map[cpp.Status]Status{cpp.Failed: Failed, cpp.Missing: Missing, cpp.Unproved: Skipped, cpp.Proved: Verified}

func packCategory(check cpp.Check) Category {
	switch check {
	case cpp.CheckEventHash, cpp.CheckDigest, cpp.CheckLocation, cpp.CheckMedia:
		return DigestMismatch
	case cpp.CheckSignature, cpp.CheckSigner:
		return SignatureFailure
	case cpp.CheckErasure, cpp.CheckChain:
		return ChainMismatch
	case cpp.CheckCount, cpp.CheckCompleteness, cpp.CheckTail:
		return Incomplete
	case cpp.CheckContext:
		return ClaimMismatch
	case cpp.CheckMerkle:
		return MerkleMismatch
	case cpp.CheckTimestamp:
		return ChannelFailure
	default:
		return MalformedArtifact
	}
}

// packReport adds to the profile's own checks those of x-daybook.
func packReport(ctx context.Context, result *cpp.Result, opts Options) *Report {
	r := &Report{Kind: KindPack, Result: result.Code, Findings: newFindings(), Summary: result.Summary}
	for _, check := range result.Executed {
		r.ran(vtl.Check(check), nil)
	}
	for _, skipped := range result.Skipped {
		r.skip(vtl.Check(skipped.Check), skipped.Reason)
	}
	for _, f := range result.Failures {
		r.fail(vtl.Check(f.Check), &Fault{Category: packCategory(f.Check), Detail: f.String()})
	}
	r.Warnings = append(r.Warnings, result.Warnings...)
	if result.Omitted > 0 {
		r.warn("the list of failures leaves out %s more", textfile.Number(result.Omitted))
	}
	t := result.Timestamp
	r.Channels[TSA] = ChannelState{
		Status: packStatuses[t.Status], Reason: t.Reason, Time: t.Time, Authority: t.Authority, Root: t.Root,
		Independent: t.Independent, RevocationChecked: t.RevocationChecked,
	}
	if !result.Code.Holds() {
		r.Overall = Failure
		r.skipRest(nil, "not run, because the pack does not hold")
		return r
	}

	r.Limits = append(r.Limits, result.Limits...)
	r.checkPackTie(ctx, result.Pack, opts)
	if r.Overall == Failure {
		r.Result, r.Summary = cpp.Invalid, fmt.Sprintf("The provenance does not hold: %s.", r.Failures[0])
		if !slices.ContainsFunc(r.Failures, func(f Fault) bool { return f.Category != Incomplete }) {
			r.Result = cpp.CompletenessViolation
		}
		return r
	}
	r.Pack = describePack(result.Pack, result.Coverage)
	r.describeTie(result.Pack, opts)
	return r
}

func describePack(p *cpp.Pack, c cpp.Coverage) *PackReport {
	first := p.Link(p.Entries[0])
	report := &PackReport{
		Scope: p.Scope, Chain: first.ChainID, Events: len(p.Entries) + len(p.Custody), Captures: len(p.Captures()), Key: first.Key,
		Collection: c.Collection, Erased: c.Erased, FilesMatched: c.Matched, FilesUnchecked: c.Unchecked, Custodian: c.Custodian, pack: p,
	}
	if p.Scope == cpp.ScopeEvent {
		report.Event = first.EventID
	}
	return report
}

// refuseMedia fails evidence that is no pack, if media was named. Passing it would
// let the reader believe that the file was compared with something.
func (r *Report) refuseMedia(opts Options) {
	if r.Kind != KindPack && len(opts.Media) > 0 {
		r.ran(vtl.Check(cpp.CheckMedia), wrongKind(DigestMismatch, "a media file was named, but this kind of evidence is about none"))
		r.Summary = failureSummary(r.Failures)
		if r.ProofBundle != nil {
			r.ProofBundle.Data = nil
		}
	}
}
