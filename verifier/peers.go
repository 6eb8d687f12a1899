package verifier

import (
	"errors"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/witness"
)

// checkPeers judges a proof of cosignatures, by the profile in docs/witnesses.md.
func checkPeers(proof []byte, leaf witness.Leaf, opts Options) ChannelState {
	best := checkUnder(opts.WitnessPolicy, proof, leaf)
	if opts.WitnessPolicy == nil {
		for _, policy := range opts.KnownPolicies {
			if state := checkUnder(policy, proof, leaf); state.strength() > best.strength() {
				best = state
			}
		}
	}
	return best
}

func checkUnder(policy *witness.Policy, proof []byte, leaf witness.Leaf) ChannelState {
	seen, err := witness.Check(proof, leaf, policy)
	if _, untrusted := errors.AsType[*witness.UntrustedError](err); untrusted {
		return unproved(Skipped, "%v", err)
	} else if _, short := errors.AsType[*witness.QuorumError](err); short {
		return unproved(Pending, "%v", err)
	} else if err != nil {
		return unproved(Failed, "%v", err)
	}
	state := ChannelState{Status: Verified, Time: seen.Time, Independent: new(true)}
	for _, c := range seen.Cosignatures {
		state.Witnesses = append(state.Witnesses, c.Witness)
	}
	state.Authority = "a quorum of witnesses (" + strings.Join(state.Witnesses, ", ") + ")"
	return state
}
