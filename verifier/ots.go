package verifier

import (
	"context"
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/anchors/ots"
)

// checkOTS judges an OpenTimestamps proof, and adds any warnings to f.
func (f *Findings) checkOTS(ctx context.Context, proof []byte, subject ots.Subject, opts Options) ChannelState {
	block, err := ots.Check(ctx, proof, subject, opts.Bitcoin)
	if _, pending := errors.AsType[*ots.PendingError](err); pending {
		return unproved(Pending, "%v", err)
	} else if _, unchecked := errors.AsType[*ots.UncheckedError](err); unchecked {
		return unproved(Skipped, "%v", err)
	} else if err != nil {
		return unproved(Failed, "%v", err)
	}
	state := ChannelState{
		Status: Verified, Time: block.Time, Authority: fmt.Sprintf("Bitcoin block %d", block.Height),
		Height: block.Height, Source: block.Source, Independent: new(block.Network == ots.Mainnet),
	}
	if block.Network != ots.Mainnet {
		state.Authority = fmt.Sprintf("%s block %d", block.Network, block.Height)
		f.flaw("the block is on the test network %s, where blocks cost nothing and prove no time", block.Network)
	}
	return state
}
