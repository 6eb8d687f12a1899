package verifier

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/vtl"
)

const notIndependent = "the site's own embedded authority, which is not independent"

// checkTSA judges an RFC 3161 response or token, and adds any warnings to f.
func (f *Findings) checkTSA(proof []byte, subject tsa.Subject, opts Options) ChannelState {
	trust := tsa.Trust{Certificates: opts.TSARoots, CRLs: opts.CRLs}
	if len(opts.TSARoots) == 0 {
		trust.Certificates, trust.SystemRoots = opts.KnownRoots, opts.SystemRoots
	}
	stamp, err := tsa.Check(proof, subject, trust)
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](err); ok {
		return untrustedState(untrusted, len(opts.TSARoots) > 0)
	} else if err != nil {
		return unproved(Failed, "%v", err)
	}
	if stamp.Embedded {
		f.warn("the timestamp is from %s", notIndependent)
	}
	if len(opts.CRLs) > 0 && !stamp.RevocationChecked {
		f.warn("the revocation lists do not cover the whole chain of %s at the time of the timestamp", stamp.Authority)
	}
	return ChannelState{
		Status: Verified, Time: stamp.Time, Authority: stamp.Authority,
		Independent: new(!stamp.Embedded), RevocationChecked: stamp.RevocationChecked,
	}
}

func untrustedState(err *tsa.UntrustedError, rootsNamed bool) ChannelState {
	from := fmt.Sprintf("%q", err.Claimed.Authority)
	if err.Claimed.Embedded {
		from = notIndependent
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

// verifyTimestamp checks a bare .tsr or .tst file, which succeeds only if it is
// verified.
func verifyTimestamp(path string, opts Options) (*Report, error) {
	proof, err := readStart(path, tsa.MaxSize+1)
	if err != nil {
		return nil, err
	}
	r := &Report{Kind: KindTimestamp, Findings: newFindings()}
	state := unproved(Skipped, "nothing says what it should be over; name the data or its digest")
	what := "The digest"
	switch data := dataFor(path, opts); {
	case opts.Digest != nil:
		state = r.checkTSA(proof, tsa.Digest(opts.Digest), opts)
	case data != "":
		file, err := os.Open(data)
		if err != nil {
			return nil, err
		}
		what, state = data, r.checkTSA(proof, tsa.Data(file), opts)
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
	r.setChannel(TSA, state, "", true)
	for _, c := range []Channel{OTS, Peers} {
		r.Channels[c] = unproved(Missing, "an RFC 3161 timestamp has no such proof")
		if opts.requires(c) {
			r.setChannel(c, r.Channels[c], "", true)
		}
	}

	switch {
	case r.Overall == Failure:
		r.Summary = failureSummary(r.Failures)
	case state.independent():
		r.Summary = fmt.Sprintf("%s existed by %s, as %s attests. Nothing else about it was checked.", what, formatTime(state.Time), state.Authority)
	default:
		r.Summary = fmt.Sprintf("%s was stamped at %s, but not independently: the authority is the site's own.", what, formatTime(state.Time))
	}
	return r, nil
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

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

func (d *dayCheck) tsaChannel() (ChannelState, string) {
	name := d.files[vtl.DayTSR]
	if !d.bundle.Has(name) {
		return unproved(Missing, "no RFC 3161 timestamp is disclosed"), name
	}
	proof, err := d.bundle.ReadFile(name, tsa.MaxSize)
	if err != nil {
		return unproved(Failed, "%v", err), name
	}
	state := d.checkTSA(proof, tsa.Digest(d.SHA256[:]), d.opts)
	if state.Status == Verified && vtl.TimeOf(state.Time) < (d.Date+1).Start() {
		d.warn("the timestamp is from before its day had ended")
	}
	return state, name
}
