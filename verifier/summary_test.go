package verifier

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// summed returns the report of days from 1970-01-01 on, each of which a function fills in.
func summed(days ...func(*Findings)) *Report {
	r := &Report{Findings: newFindings()}
	for i, fill := range days {
		r.Days = append(r.Days, DayReport{Date: Date(i), Findings: newFindings()})
		fill(&r.Days[i].Findings)
	}
	r.sumUpDays()
	return r
}

func verifiedAt(second int64, independent bool) ChannelState {
	return ChannelState{Status: Verified, Time: time.Unix(second, 0), Independent: &independent}
}

func stamped(state ChannelState) func(*Findings) {
	return func(f *Findings) { f.Channels[TSA] = state }
}

func TestAChannelIsAsWeakAsItsWeakestDay(t *testing.T) {
	checked := verifiedAt(9, true)
	checked.RevocationChecked = true
	fromWeakest := []ChannelState{
		{Status: Failed}, {Status: Missing}, {Status: Skipped}, {Status: Pending}, verifiedAt(1, false), verifiedAt(10, true), checked,
	}
	for i, weak := range fromWeakest {
		for _, strong := range fromWeakest[i:] {
			Equal(t, "weak, then strong", summed(stamped(weak), stamped(strong)).Channels[TSA], weak)
			Equal(t, "strong, then weak", summed(stamped(strong), stamped(weak)).Channels[TSA], weak)
		}
	}
	Equal(t, "revocation checked on the later day only", summed(stamped(verifiedAt(1, true)), stamped(checked)).Channels[TSA].RevocationChecked, false)
	Equal(t, "the reason", summed(stamped(checked), stamped(unproved(Missing, "none"))).Channels[TSA].Reason, "none (on 1970-01-02)")
}

// A day existed by its earliest independent time, and a bundle by the latest of those.
func TestTheTimeOfABundle(t *testing.T) {
	both := func(ots, tsa int64) func(*Findings) {
		return func(f *Findings) { f.Channels[OTS], f.Channels[TSA] = verifiedAt(ots, true), verifiedAt(tsa, true) }
	}
	for want, days := range map[string][]func(*Findings){
		"existed by 1970-01-01T00:00:02Z": {both(1, 5), both(6, 2)},
		"existed by 1970-01-01T00:00:03Z": {both(3, 5), both(6, 2)},
		"not independently timestamped":   {stamped(verifiedAt(1, false)), both(6, 2)},
	} {
		summary := summed(days...).bundleSummary()
		Equal(t, summary, strings.Contains(summary, want), true)
	}
}

func TestACheckThatADaySkippedCountsOnlyIfItFoundAFault(t *testing.T) {
	r := summed(func(f *Findings) {
		f.ran("x-sound", nil)
		f.ran("x-faulty", fault(MerkleMismatch, "", errors.New("wrong")))
	}, func(f *Findings) {
		f.skip("x-sound", "off")
		f.skip("x-faulty", "off")
	})
	Equal(t, "executed and skipped", fmt.Sprint(r.Executed, r.Skipped), "[x-faulty] [{x-sound off (on 1970-01-02)}]")
}

func TestDaysOfSeveralClassesHaveNone(t *testing.T) {
	Equal(t, "class", summed(func(f *Findings) { f.Class = ClassA }, func(f *Findings) { f.Class = ClassC }).Class, "")
}
