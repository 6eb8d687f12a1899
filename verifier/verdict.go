package verifier

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// This file has what every kind of verdict shares. Someone who reads nothing but the summary
// must not be misled, so whatever limits it ends up there.

// Independent is for Options.Require. It asks for a verified outside channel, whichever it is.
const Independent Channel = "independent"

const checkIndependent vtl.Check = "x-independent"

// limit notes something that the verdict must say.
func (f *Findings) limit(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(f.Limits, text) {
		f.Limits = append(f.Limits, text)
	}
}

// flaw notes a limit that genuine evidence does not usually have, and so is a warning too.
func (f *Findings) flaw(format string, args ...any) {
	f.limit(format, args...)
	f.warn(format, args...)
}

// judgeStanding goes by what was verified, and not by what the evidence says of itself.
func (f *Findings) judgeStanding() standing.Level {
	stamp, block, peers := f.Channels[TSA], f.Channels[OTS], f.Channels[Peers]
	sound := func(s ChannelState) bool { return s.Status == Verified || s.Status == Skipped }
	own := func(s ChannelState) bool { return s.Independent != nil && !*s.Independent }
	if _, ok := f.earliest(); ok {
		return standing.Independent
	}
	return standing.Judge(standing.Evidence{
		Token: sound(stamp) || own(block), OutsideToken: sound(stamp) && !own(stamp),
		Block: block.Status == Skipped, Promise: block.Status == Pending, Cosigned: peers.Status == Pending || peers.Status == Skipped,
	})
}

// limitUnconfirmed tells of a proof that was sound and that nothing could confirm, where it
// would have made a difference, or where the reader brought the means to confirm it.
func (f *Findings) limitUnconfirmed(opts Options) {
	_, independent := f.earliest()
	for _, c := range channels {
		state := f.Channels[c]
		if state.Status == Skipped && state.Independent == nil && (!independent || c == OTS && opts.Bitcoin.Headers != nil) {
			f.limit("its %s proves no time here, since %s", proofNames[c], state.Reason)
		}
	}
}

// limitLateness says how long after its days ended a bundle could still have been changed.
func (r *Report) limitLateness() {
	const usual = 24 * time.Hour
	var worst time.Duration
	var date Date
	for _, day := range r.Days {
		if state, ok := day.earliest(); ok && state.Time.Sub((day.Date+1).Start().UTC()) > worst {
			worst, date = state.Time.Sub((day.Date + 1).Start().UTC()), day.Date
		}
	}
	if worst > usual {
		r.limit("the day %s was stamped %s after it ended, so a change before then is not ruled out", date, textfile.Count(int(worst/usual), "day"))
	}
}

// conclude applies what is asked of any kind of evidence, and completes the summary.
func (r *Report) conclude(opts Options) {
	if r.Overall == Failure {
		r.Limits = []string{}
		return
	}
	r.Standing = r.judgeStanding()
	for i := range r.Days {
		day := &r.Days[i]
		day.Standing = day.judgeStanding()
		if i == 0 || standing.IsWeaker(day.Standing, r.Standing) {
			r.Standing = day.Standing
		}
	}
	if slices.Contains(opts.Require, Independent) {
		r.requireIndependent()
	}
	if r.Overall == Success && len(r.Limits) > 0 {
		const most = 12 // days that each have their own could bring thousands
		r.Summary += " Note that " + strings.Join(r.Limits[:min(len(r.Limits), most)], "; and ") + "."
		if more := len(r.Limits) - most; more > 0 {
			r.Summary += fmt.Sprintf(" The report's JSON has %s.", textfile.Count(more, "more limit"))
		}
	}
}

func (r *Report) requireIndependent() {
	if r.Standing == standing.Independent {
		r.ran(checkIndependent, nil)
		return
	}
	r.ran(checkIndependent, faultf(ChannelFailure, "", "an independent timestamp is required, and none was confirmed; its standing is %q", r.Standing))
	r.Summary = failureSummary(r.Failures)
	if r.ProofBundle != nil {
		r.ProofBundle.Data = nil
	}
	if r.Kind == KindPack {
		r.Result, r.Pack = cpp.Invalid, nil
	}
}

// wrongKind is a fault of the question, and none of the evidence.
func wrongKind(category Category, detail string) *Fault {
	return &Fault{Category: category, Detail: detail, ofTrust: true}
}

func failureSummary(failures []Fault) string {
	summary := "The evidence does not hold: " + failures[0].String()
	if !slices.ContainsFunc(failures, func(f Fault) bool { return !f.ofTrust }) {
		summary = "What you named is of the wrong kind for this evidence: " + failures[0].String()
	}
	if more := len(failures) - 1; more > 0 {
		summary += " (and " + textfile.Count(more, "more failure") + ")"
	}
	return summary + "."
}

// listOf names the first few items.
func listOf[T any](items []T, name func(T) string) string {
	const shown = 3
	var names []string
	for _, item := range items[:min(len(items), shown)] {
		names = append(names, name(item))
	}
	if len(items) > shown {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}
