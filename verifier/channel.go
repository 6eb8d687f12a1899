package verifier

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/vtl"
)

var channelChecks = map[Channel]vtl.Check{OTS: vtl.CheckOTS, TSA: vtl.CheckTSA, Peers: vtl.CheckPeers}

// setChannel records a channel's state and its check, and applies the policy.
func (f *Findings) setChannel(c Channel, state ChannelState, path string, required bool) {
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
		f.ran(check, &Fault{Category: category, Path: path, Detail: state.Reason})
		return
	case Pending:
		f.ran(check, nil)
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
