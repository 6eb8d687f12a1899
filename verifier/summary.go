package verifier

import (
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// sumUpDays sets the report's findings from those of its days.
func (r *Report) sumUpDays() {
	first := r.Days[0]
	r.Site, r.Class, r.Profile = first.Site, first.Class, first.Profile
	claims := []Claim{PublicRecompute, PartialVerification, AnchorOnly, ""}
	weakest := 0
	for _, day := range r.Days {
		if day.Class != r.Class {
			r.Class = ""
		}
		weakest = max(weakest, slices.Index(claims, day.Claim))
		r.Failures = append(r.Failures, day.Failures...)
	}
	r.Claim = claims[weakest]
	if len(r.Failures) > 0 {
		r.Overall = Failure
	}
	r.sumUpChecks()
	r.sumUpChannels()
	r.Warnings = r.sumUp(func(d *DayReport) []string { return d.Warnings })
	r.Limits = r.sumUp(func(d *DayReport) []string { return d.Limits })
}

// onDays says to how many days a finding applies, unless it applies to all.
func (r *Report) onDays(text string, first vtl.Date, count int) string {
	switch count {
	case len(r.Days):
		return text
	case 1:
		return fmt.Sprintf("%s (on %s)", text, first)
	}
	return fmt.Sprintf("%s (on %d of %d days, from %s)", text, count, len(r.Days), first)
}

// A tally counts the days with each finding, in the order first met.
type tally[K comparable] struct {
	order []K
	first map[K]int
	count map[K]int
}

func (t *tally[K]) add(key K, day int) {
	if t.count == nil {
		t.first, t.count = make(map[K]int), make(map[K]int)
	}
	if t.count[key]++; t.count[key] == 1 {
		t.order, t.first[key] = append(t.order, key), day
	}
}

// sumUpChecks calls a check executed if no day skipped it, or if it found a fault.
func (r *Report) sumUpChecks() {
	var executed, skipped tally[vtl.Check]
	reasons := make(map[vtl.Check]string)
	for i, day := range r.Days {
		for _, check := range day.Executed {
			executed.add(check, i)
		}
		for _, s := range day.Skipped {
			skipped.add(s.Check, i)
			if reasons[s.Check] == "" {
				reasons[s.Check] = s.Reason
			}
		}
	}
	for _, check := range executed.order {
		if skipped.count[check] == 0 || slices.ContainsFunc(r.Failures, func(f Fault) bool { return f.Check == check }) {
			r.ran(check, nil)
		}
	}
	for _, check := range skipped.order {
		if !slices.Contains(r.Executed, check) {
			r.skip(check, r.onDays(reasons[check], r.Days[skipped.first[check]].Date, skipped.count[check]))
		}
	}
}

// sumUpChannels takes each channel's weakest state, and of verified ones the
// latest, by whose time every day existed.
func (r *Report) sumUpChannels() {
	for _, c := range channels {
		var statuses tally[Status]
		weakest, revocationChecked := r.Days[0].Channels[c], true
		for i, day := range r.Days {
			state := day.Channels[c]
			statuses.add(state.Status, i)
			revocationChecked = revocationChecked && state.RevocationChecked
			if by := state.strength() - weakest.strength(); by < 0 || by == 0 && state.Time.After(weakest.Time) {
				weakest = state
			}
		}
		weakest.RevocationChecked = revocationChecked
		if weakest.Reason != "" {
			weakest.Reason = r.onDays(weakest.Reason, r.Days[statuses.first[weakest.Status]].Date, statuses.count[weakest.Status])
		}
		r.Channels[c] = weakest
	}
}

// sumUp returns each text that some day has, once.
func (r *Report) sumUp(of func(*DayReport) []string) []string {
	var texts tally[string]
	for i := range r.Days {
		for _, text := range of(&r.Days[i]) {
			texts.add(text, i)
		}
	}
	all := []string{}
	for _, text := range texts.order {
		all = append(all, r.onDays(text, r.Days[texts.first[text]].Date, texts.count[text]))
	}
	return all
}

func (r *Report) limitEmptyDays() {
	empty := slices.DeleteFunc(slices.Clone(r.Days), func(d DayReport) bool { return d.Count > 0 })
	if len(empty) > 0 {
		r.limit("there is no record on %s: %s", textfile.Count(len(empty), "day"), listOf(empty, func(d DayReport) string { return d.Date.String() }))
	}
}

func (r *Report) bundleSummary() string {
	if r.Overall == Failure {
		return failureSummary(r.Failures)
	}
	var count, disclosed uint64
	stamped, latest := true, ChannelState{}
	for _, day := range r.Days {
		count, disclosed = count+day.Count, disclosed+day.Disclosed
		state, ok := day.earliest()
		stamped = stamped && ok
		if state.Time.After(latest.Time) {
			latest = state
		}
	}
	timing := timing(latest, stamped)
	records := textfile.Count(count, "record")
	if r.Class == vtl.ClassA {
		return fmt.Sprintf("Recomputed from %s: %s. This does not show that the readings are complete or true.", records, timing)
	}
	if r.Class == vtl.ClassC {
		return fmt.Sprintf("Existence and timestamp evidence only: %s. No record was checked.", timing)
	}
	return fmt.Sprintf("Partly verified, with %s of %s disclosed: %s. Nothing is shown about the rest, or that the readings are true.",
		textfile.Number(disclosed), records, timing)
}
