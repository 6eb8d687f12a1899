package cpp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// maxClockGap is how far a signer's clock may be from an authority's without a
// warning (section 12.5).
const maxClockGap = 5 * time.Minute

const (
	notIndependent = "the site's own embedded authority, which is not independent"
	unstampedEnd   = "the EXPORT that ends the chain has no timestamp"
)

// checkProofs ties each event to the digest that its anchor says was stamped.
func (p *Pack) checkProofs(f *findings, method hashing) {
	proofs := make([]error, p.len())
	inParallel(context.Background(), p.len(), func(i int) bool {
		if e := p.entry(i); e.Anchor != nil {
			proofs[i] = method.check(e.Anchor.Merkle, e.stub().EventHash)
		}
		return true
	})
	sizes := make(map[Hash]int)
	for i, e := range p.all() {
		if e.Anchor == nil {
			continue
		}
		tree := e.Anchor.Merkle
		if size, seen := sizes[tree.Root]; proofs[i] == nil && seen && size != tree.TreeSize {
			proofs[i] = fmt.Errorf("TreeSize is %d, but another anchor gives that tree the size %d", tree.TreeSize, size)
		} else if !seen {
			sizes[tree.Root] = tree.TreeSize
		}
		f.fail(CheckMerkle, p.place(i), proofs[i])
		f.fail(CheckDigest, p.place(i), e.Anchor.checkBinding())
	}
	if len(sizes) == 0 {
		f.skip("no event has an anchor", CheckMerkle, CheckDigest)
	}
}

// A verdict is what came of checking one token.
type verdict struct {
	stamp     tsa.Timestamp       // only claimed, if untrusted is set
	untrusted *tsa.UntrustedError // or nil
	err       error               // if the token is unsound
}

func judgeToken(token []byte, digest Digest, trust tsa.Trust) (v verdict) {
	v.stamp, v.err = tsa.Check(token, stamped(digest), trust)
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](v.err); ok {
		return verdict{stamp: untrusted.Claimed, untrusted: untrusted}
	}
	return v
}

// judgeTokens checks each distinct token once for each digest it is said to stamp.
func (p *Pack) judgeTokens(ctx context.Context, trust tsa.Trust) map[*TSA]*verdict {
	type job struct {
		token  string
		digest Digest
	}
	var jobs []job
	byJob, byTSA := make(map[job]*verdict), make(map[*TSA]*verdict)
	for _, e := range p.all() {
		// shareTokens lets only anchors with one digest share a TSA.
		if e.Anchor == nil || e.Anchor.TSA == nil || byTSA[e.Anchor.TSA] != nil {
			continue
		}
		j := job{string(e.Anchor.TSA.Token), e.Anchor.AnchorDigest}
		if byJob[j] == nil {
			byJob[j], jobs = &verdict{err: errors.New("the token was not checked")}, append(jobs, j)
		}
		byTSA[e.Anchor.TSA] = byJob[j]
	}
	inParallel(ctx, len(jobs), func(i int) bool {
		*byJob[jobs[i]] = judgeToken([]byte(jobs[i].token), jobs[i].digest, trust)
		return true
	})
	return byTSA
}

// check compares what the pack says of a token with the token.
func (v *verdict) check(claims *TSA) error {
	switch {
	case v.err != nil:
		return v.err
	case !isBareToken(claims.Token):
		return errors.New("TSA.Token is a whole response, not the token within it")
	case claims.GenTime != TimeOf(v.stamp.Time):
		return fmt.Errorf("GenTime is %s, but the token says %s", claims.GenTime, TimeOf(v.stamp.Time))
	}
	return nil
}

// timing is the fold over the timestamps of a pack's events.
type timing struct {
	events, missing int
	unsound         error
	untrusted       *tsa.UntrustedError // the first
	latest          tsa.Timestamp
	embedded        bool
	unrevoked       bool // some token is not covered by the revocation lists

	early, late int  // events whose own time is far from their token's
	openEnded   bool // the closing EXPORT has no token
}

func (t *timing) add(event Stub, v *verdict) {
	if t.untrusted == nil {
		t.untrusted = v.untrusted
	}
	if v.stamp.Time.After(t.latest.Time) {
		t.latest = v.stamp
	}
	t.embedded = t.embedded || v.stamp.Embedded
	t.unrevoked = t.unrevoked || !v.stamp.RevocationChecked
	switch gap := event.Timestamp.Time().Sub(v.stamp.Time); {
	case gap > maxClockGap:
		t.late++
	case gap < -maxClockGap:
		t.early++
	}
}

// checkTimestamps is section 7.4. It must follow checkProofs.
func (p *Pack) checkTimestamps(ctx context.Context, f *findings, opts Options) (Channel, *timing) {
	t := new(timing)
	verdicts, closing := p.judgeTokens(ctx, opts.Trust), p.Closing()
	for i, e := range p.all() {
		stamped := e.Anchor != nil && e.Anchor.TSA != nil
		if !stamped && closing != nil && e.Event == closing {
			// It is made as the pack is, perhaps with no authority in reach.
			t.openEnded = true
			continue
		}
		t.events++
		if !stamped {
			t.missing++
			continue
		}
		v := verdicts[e.Anchor.TSA]
		if err := v.check(e.Anchor.TSA); err != nil {
			f.fail(CheckTimestamp, p.place(i), err)
			t.unsound = err
			continue
		}
		t.add(e.stub(), v)
	}
	if f.failed[CheckMerkle]+f.failed[CheckDigest] > 0 {
		t.unsound = errors.New("an anchor does not tie its event to its token")
	}

	channel := t.channel(opts)
	if t.embedded {
		channel.Independent = new(false)
	}
	if t.unsound == nil {
		t.report(f, channel, opts)
	}
	return channel, t
}

func (t *timing) channel(opts Options) Channel {
	switch {
	case t.unsound != nil:
		return Channel{Status: Failed, Reason: t.unsound.Error()}
	case t.untrusted != nil && !t.untrusted.Unjudged && opts.RequireTimestamp && len(opts.Trust.Certificates) > 0:
		return Channel{Status: Failed, Reason: "a token does not lead to the roots that you named; it claims to be from " + claimant(t.untrusted)}
	case t.missing == t.events:
		return Channel{Status: Missing, Reason: "the pack has no RFC 3161 timestamp"}
	case t.missing > 0:
		return Channel{Status: Missing, Reason: fmt.Sprintf("there is no RFC 3161 timestamp for %s of %s", textfile.Number(t.missing), textfile.Count(t.events, "event"))}
	case t.openEnded && opts.StampedClosing:
		return Channel{Status: Missing, Reason: unstampedEnd}
	case t.untrusted != nil && t.untrusted.Unjudged:
		return Channel{Status: Unproved, Reason: "a token cannot be judged: " + t.untrusted.Reason}
	case t.untrusted != nil:
		return Channel{Status: Unproved, Reason: "a token is sound, but leads to no trusted root; it claims to be from " + claimant(t.untrusted)}
	}
	return Channel{
		Status: Proved, Time: t.latest.Time, Authority: t.latest.Authority, Root: t.latest.RootName,
		Independent: new(true), RevocationChecked: !t.unrevoked,
	}
}

func claimant(token *tsa.UntrustedError) string {
	if token.Claimed.Embedded {
		return notIndependent
	}
	if root := token.Claimed.RootName; root != "" {
		return fmt.Sprintf("%q, whose root %q you would need to obtain from its owner", token.Claimed.Authority, root)
	}
	return fmt.Sprintf("%q", token.Claimed.Authority)
}

// report applies the policy to timestamps of which none is unsound.
func (t *timing) report(f *findings, channel Channel, opts Options) {
	switch {
	case channel.Status != Proved && opts.RequireTimestamp:
		f.failf(CheckTimestamp, "", "a trusted timestamp is required, but %s", channel.Reason)
	case channel.Status != Proved:
		f.skip(channel.Reason, CheckTimestamp)
	}
	if t.early > 0 {
		f.warn("the signer's clock puts %s more than 5 minutes before the token's time; that earlier time is self-attested", textfile.Count(t.early, "event"))
	}
	if t.late > 0 {
		f.warn("the signer's clock puts %s more than 5 minutes after the token's time, so one of the clocks is wrong", textfile.Count(t.late, "event"))
	}
}
