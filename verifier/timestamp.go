package verifier

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
)

// verifyTimestamp checks a bare proof of one channel, which succeeds only if it
// is verified.
func verifyTimestamp(c Channel) verifyFunc {
	return func(ctx context.Context, path string, opts Options) (*Report, error) {
		r := &Report{Kind: KindTimestamp, Findings: newFindings()}
		what, state, err := r.checkBare(ctx, c, path, opts)
		if err != nil {
			return nil, err
		}
		r.setChannel(c, state, true)
		for _, other := range channels {
			if other == c {
				continue
			}
			r.Channels[other] = unproved(Missing, "a bare %s holds no other proof", proofNames[c])
			if opts.requires(other) {
				r.setChannel(other, r.Channels[other], true)
			}
		}
		r.refuseKeys(opts)

		switch {
		case r.Overall == Failure:
			r.Summary = failureSummary(r.Failures)
		case state.independent():
			r.Summary = fmt.Sprintf("%s existed by %s according to %s. Nothing else about it was checked.", what, formatTime(state.Time), state.voucher())
		default:
			r.Summary = fmt.Sprintf("%s was stamped at %s by %s, so it is not independently timestamped.", what, formatTime(state.Time), state.Authority)
		}
		return r, nil
	}
}

// checkBare also says what the proof was checked against.
func (f *Findings) checkBare(ctx context.Context, c Channel, path string, opts Options) (what string, state ChannelState, err error) {
	proof, err := readStart(path, maxProofSize+1)
	if err != nil {
		return "", state, err
	}
	what, forTSA, forOTS := "The digest", tsa.Digest(opts.Digest), ots.Digest(opts.Digest)
	if opts.Digest == nil {
		if what = dataFor(path, opts); what == "" {
			return "", unproved(Skipped, "nothing says what it should be over; name the data or its digest"), nil
		}
		file, err := os.Open(what)
		if err != nil {
			return "", state, err
		}
		defer func() { _ = file.Close() }() // nothing was written
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return "", state, fmt.Errorf("%s is a folder, and a timestamp is over one file", what)
		}
		forTSA, forOTS = tsa.Data(file), ots.Data(file)
	}
	if c == OTS {
		return what, f.checkOTS(ctx, proof, forOTS, opts), nil
	}
	return what, f.checkTSA(proof, forTSA, opts), nil
}

// dataFor returns the file that a timestamp is over: the one named, or else the
// one whose name it has with a suffix added.
func dataFor(path string, opts Options) string {
	if opts.Data != "" {
		return opts.Data
	}
	beside := strings.TrimSuffix(path, filepath.Ext(path))
	if info, err := os.Stat(beside); beside != path && err == nil && info.Mode().IsRegular() {
		return beside
	}
	return ""
}
