package verifier

import (
	"context"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

var channelChecks = map[Channel]vtl.Check{OTS: vtl.CheckOTS, TSA: vtl.CheckTSA, Peers: vtl.CheckPeers}

const maxProofSize = max(ots.MaxSize, tsa.MaxSize, witness.MaxSize)

// A subject is what outside evidence must be about.
type subject struct {
	name   string
	digest [32]byte
	made   time.Time // it claims not to have existed before this
	begun  time.Time // it claims that nothing in it happened before this, if it is not zero
}

// checkChannels judges each channel's proof by itself.
func (f *Findings) checkChannels(ctx context.Context, proofs receipt.Proofs, about subject, opts Options) {
	// A block's time is the miner's, and may be two hours off.
	const slack = 3 * time.Hour
	for _, c := range channels {
		var state ChannelState
		switch proof := *proofOf(&proofs, c); {
		case proof == nil:
			state = unproved(Missing, "no %s is disclosed", proofNames[c])
		case c == OTS:
			state = f.checkOTS(ctx, proof, ots.Digest(about.digest[:]), opts)
		case c == TSA:
			state = f.checkTSA(proof, tsa.Digest(about.digest[:]), opts)
		default:
			state = checkPeers(proof, witness.Leaf{Subject: about.name, Digest: about.digest}, opts)
		}
		f.setChannel(c, state, opts.Strict || opts.requires(c))
		switch latest := state.Time.Add(slack); {
		case state.Status != Verified:
		case latest.Before(about.begun):
			f.fail(channelChecks[c], faultf(ClaimMismatch, "", "it was stamped at %s, before its day began, so its readings cannot be of that day", formatTime(state.Time)))
		case latest.Before(about.made):
			f.flaw("the time that the %s channel gives is earlier than the evidence could have been made, so a clock or a trusted source is wrong", c)
		}
	}
	f.limitUnconfirmed(opts)
}

var proofNames = map[Channel]string{OTS: "OpenTimestamps proof", TSA: "RFC 3161 timestamp", Peers: "proof of witnesses' cosignatures"}

// earliest returns the independent channel with the earliest time, if there is one.
func (f *Findings) earliest() (first ChannelState, ok bool) {
	for _, c := range channels {
		if state := f.Channels[c]; state.independent() && (!ok || state.Time.Before(first.Time)) {
			first, ok = state, true
		}
	}
	return first, ok
}

// timing says what the outside evidence shows, given the result of earliest.
func timing(first ChannelState, ok bool) string {
	if !ok {
		return "consistent, but not independently timestamped"
	}
	return fmt.Sprintf("consistent, and existed by %s according to %s", formatTime(first.Time), first.voucher())
}

// voucher names who vouches for a time, and for them in turn.
func (s ChannelState) voucher() string {
	if s.Root == "" {
		return s.Authority
	}
	return fmt.Sprintf("%s, under the root %q", s.Authority, s.Root)
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// setChannel records a channel's state and its check, and applies the policy.
func (f *Findings) setChannel(c Channel, state ChannelState, required bool) {
	check, category := channelChecks[c], ChannelFailure
	if c == OTS {
		category = InvalidOTS
	}
	f.Channels[c] = state
	switch state.Status {
	case Verified:
		f.ran(check, nil)
		return
	case Failed:
		f.ran(check, &Fault{Category: category, Detail: state.Reason})
		return
	default:
		f.skip(check, state.Reason)
	}
	if required {
		f.fail(check, faultf(category, "", "the %s channel is required, but is %s: %s", c, state.Status, state.Reason))
	} else {
		f.warn("the %s channel is %s: %s", c, state.Status, state.Reason)
	}
}

func unproved(status Status, format string, args ...any) ChannelState {
	return ChannelState{Status: status, Reason: fmt.Sprintf(format, args...)}
}

// strength orders channel states by how much they show.
func (s ChannelState) strength() int {
	switch {
	case s.independent():
		return 5
	case s.Status == Verified:
		return 4
	}
	return map[Status]int{Failed: 0, Missing: 1, Skipped: 2, Pending: 3}[s.Status]
}

// independent reports whether someone other than the site vouches for a time.
func (s ChannelState) independent() bool {
	return s.Status == Verified && s.Independent != nil && *s.Independent
}
