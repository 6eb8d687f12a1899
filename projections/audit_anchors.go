package projections

import (
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/scrolls"
)

// checkAnchors checks the outside evidence for the day's artifact.
func (a *auditor) checkAnchors() error {
	if a.Closing == nil {
		return nil
	}
	held, err := bestAnchors(a.ledger, scrolls.DaySubject(a.Date), a.Commit)
	if err == nil {
		a.Anchors, err = held.describe()
	}
	if err != nil {
		return err
	}
	// A proof that is sound but unfinished, or has no trust behind it, settles nothing.
	judge := func(name, title string, event scrolls.Anchor, words fmt.Stringer, settled bool) {
		switch err := event.Check(a.Closing.SHA256); {
		case err != nil:
			a.check(name, Failed, "Outside evidence does not hold: %v.", err)
		case settled:
			a.check(name, Passed, "%s of this artifact: %s.", title, words)
		default:
			a.check(name, Skipped, "%s of this artifact: %s.", title, words)
		}
	}
	if held.ots != nil {
		judge("ots", "OpenTimestamps proof", held.ots, a.Anchors.OTS, false)
	}
	if held.tsa != nil {
		judge("tsa", "RFC 3161 timestamp", held.tsa, a.Anchors.TSA, a.Anchors.TSA.Trusted)
	}
	if held.peers != nil {
		judge("peers", "Witnesses' proof", held.peers, a.Anchors.Peers, a.Anchors.Peers.Quorum)
	}
	if held.empty() {
		a.check("anchors", Skipped, "No timestamp or cosignature of this day was held.")
	}
	return nil
}

// checkGuardian finds the first anchor after all that the audit reports. Only that
// fixes the rejections and breaks, which are in no day artifact.
func (a *auditor) checkGuardian() error {
	last := a.lastCommit
	if a.Closing != nil {
		last = max(last, a.Closing.Commit)
	}
	include := func(events []AuditEvent) {
		for _, event := range events {
			last = max(last, event.Commit)
		}
	}
	include(a.Events)
	for _, d := range a.Devices {
		include(d.Events)
	}
	if last == 0 {
		return nil
	}
	sequence, err := a.ledger.GuardianCovering(last)
	if err != nil {
		return err
	}
	if sequence == 0 || sequence > a.sizeOf(scrolls.Guardian) {
		a.check("guardian", Skipped, "No Guardian anchor covered all of the day's rejections and breaks yet.")
		return nil
	}
	if a.Guardian, _, err = guardianAsOf(a.ledger, sequence, a.Commit); err != nil {
		return err
	}
	a.check("guardian", Passed, "Guardian anchor %d, which the site signed at %s, is the first to cover all of the day's rejections and breaks. %s",
		sequence, a.Guardian.Time, a.Guardian.words())
	return nil
}

func (a Anchors) words() string {
	var parts []string
	if a.OTS != nil {
		parts = append(parts, "OpenTimestamps, "+a.OTS.String())
	}
	if a.TSA != nil {
		parts = append(parts, "RFC 3161, "+a.TSA.String())
	}
	if a.Peers != nil {
		parts = append(parts, a.Peers.String())
	}
	if len(parts) == 0 {
		return "It has no outside evidence."
	}
	return "Its outside evidence: " + strings.Join(parts, "; ") + "."
}
