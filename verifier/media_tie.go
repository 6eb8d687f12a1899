package verifier

import (
	"context"
	"fmt"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const checkExport vtl.Check = "x-export-inclusion"

// checkPackTie checks x-daybook, which ties a whole chain's EXPORT to a ledger. Its
// anchor brings the only OpenTimestamps proof or cosignatures that a pack can have.
func (r *Report) checkPackTie(ctx context.Context, p *cpp.Pack, opts Options) {
	x, anchor := r.openPackTie(p, opts)
	states := make(map[Channel]ChannelState)
	if anchor != nil && x.OTS != nil {
		states[OTS] = r.checkOTS(ctx, x.OTS, ots.Digest(r.Guardian.SHA256[:]), opts)
	}
	if anchor != nil && x.Peers != nil {
		states[Peers] = checkPeers(x.Peers, witness.Leaf{Subject: receipt.GuardianSubject(anchor.Sequence), Digest: anchor.Digest()}, opts)
	}
	for _, c := range []Channel{OTS, Peers} {
		state, held := states[c]
		if !held {
			state = unproved(Missing, "no %s is tied to the pack", proofNames[c])
		}
		// The profile knows neither channel, so lacking one is no shortfall.
		r.Channels[c] = state
		if held || opts.requires(c) {
			r.setChannel(c, state, opts.requires(c))
		}
	}
}

// openPackTie returns the anchor only if it is sound and covers the closing EXPORT.
func (r *Report) openPackTie(p *cpp.Pack, opts Options) (*receipt.MediaExtension, *receipt.Guardian) {
	const untied = "the pack has no x-daybook, so nothing shows that a ledger holds its EXPORT"
	closing := p.Closing()
	switch {
	case p.Daybook == nil && closing == nil:
		return nil, nil
	case p.Daybook == nil && opts.Strict:
		r.ran(checkExport, faultf(Incomplete, "", untied))
		return nil, nil
	case p.Daybook == nil:
		r.skip(checkExport, untied)
		return nil, nil
	case closing == nil:
		r.ran(checkExport, faultf(ClaimMismatch, "", "the pack has an x-daybook, but is no whole chain, so that proves nothing in it"))
		return nil, nil
	}

	x, err := receipt.ParseMediaExtension(p.Daybook)
	if err != nil {
		r.ran(checkGuardian, faultf(MalformedArtifact, "", "x-daybook is malformed: %w", err))
		r.skip(checkExport, "not run, because x-daybook is malformed")
		return nil, nil
	}
	anchor := r.openAnchor(x.Anchor, opts)
	if anchor == nil {
		r.skip(checkExport, "not run, because the Guardian anchor is unsound")
		return nil, nil
	}
	// The keys that were named pin the chain's signer, and need not include the Guardian's.
	switch {
	case r.Guardian.KeyTrusted:
		r.ran(checkSigner, nil)
	case opts.Strict && len(opts.Keys) > 0:
		r.ran(checkSigner, faultf(SignatureFailure, "", "the Guardian anchor is signed, but not by a key that you named"))
	default:
		r.skip(checkSigner, "the Guardian's key was not named")
	}
	if !r.judge(checkExport, Incomplete, x.Inclusion.Check(closing.Hash(), anchor)) {
		return nil, nil
	}
	return x, anchor
}

// describeTie adds to a pack's verdict what its Guardian anchor shows.
func (r *Report) describeTie(p *cpp.Pack, opts Options) {
	g := r.Guardian
	if g == nil {
		if p.Closing() != nil {
			r.limit("no Guardian anchor shows that a ledger holds its EXPORT")
		}
		return
	}
	r.Summary += fmt.Sprintf(" Its EXPORT is under Guardian anchor %d of site %s, %s.", g.Sequence, textfile.Name(r.Site), g.signer())
	anchor := Findings{Channels: map[Channel]ChannelState{OTS: r.Channels[OTS], Peers: r.Channels[Peers]}}
	if first, ok := anchor.earliest(); ok {
		r.Summary += fmt.Sprintf(" Apart from any RFC 3161 timestamp, that anchor, and so the chain, existed by %s according to %s.", formatTime(first.Time), first.voucher())
	}
	anchor.limitUnconfirmed(opts)
	r.Limits = append(r.Limits, anchor.Limits...)
}
