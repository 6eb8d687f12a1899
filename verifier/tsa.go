package verifier

import (
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/anchors/tsa"
)

const notIndependent = "the site's own embedded authority, which is not independent"

func (o Options) tsaTrust() tsa.Trust {
	if len(o.TSARoots) > 0 {
		return tsa.Trust{Certificates: o.TSARoots, CRLs: o.CRLs}
	}
	return tsa.Trust{Certificates: o.KnownRoots, SystemRoots: o.SystemRoots, CRLs: o.CRLs}
}

// checkTSA judges an RFC 3161 response or token, and adds any warnings to f.
func (f *Findings) checkTSA(proof []byte, subject tsa.Subject, opts Options) ChannelState {
	stamp, err := tsa.Check(proof, subject, opts.tsaTrust())
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](err); ok {
		return untrustedState(untrusted, len(opts.TSARoots) > 0)
	} else if err != nil {
		return unproved(Failed, "%v", err)
	}
	if stamp.Embedded {
		f.warn("the timestamp is from %s", notIndependent)
	}
	if len(opts.CRLs) > 0 && !stamp.RevocationChecked {
		f.flaw("the revocation lists do not cover the whole chain of %s at the time of the timestamp", stamp.Authority)
	}
	return ChannelState{
		Status: Verified, Time: stamp.Time, Authority: stamp.Authority, Root: stamp.RootName,
		Independent: new(!stamp.Embedded), RevocationChecked: stamp.RevocationChecked,
	}
}

func untrustedState(err *tsa.UntrustedError, rootsNamed bool) ChannelState {
	from := fmt.Sprintf("%q", err.Claimed.Authority)
	if err.Claimed.Embedded {
		from = notIndependent
	}
	if root := err.Claimed.RootName; root != "" && !err.Claimed.Embedded {
		from += fmt.Sprintf(", whose root %q you would need to obtain from its owner", root)
	}
	var state ChannelState
	switch {
	case err.Unjudged:
		state = unproved(Skipped, "the token cannot be judged: %s", err.Reason)
	case rootsNamed:
		state = unproved(Failed, "the token does not lead to the roots that you named; it claims to be from %s (%s)", from, err.Reason)
	default:
		state = unproved(Skipped, "the token is sound, but leads to no trusted root; it claims to be from %s", from)
	}
	if err.Claimed.Embedded {
		state.Independent = new(false)
	}
	return state
}
