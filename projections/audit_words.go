package projections

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// This file puts an audit into sentences, for people who do not know the format.

// listed bounds the lists within a sentence. The figures beside it are whole.
const listed = 8

var reasonWords = map[scrolls.Reason]string{
	scrolls.ParseError:           "could not be read",
	scrolls.HeaderRangeError:     "had an impossible header",
	scrolls.UnknownDevice:        "named a device that was not enrolled, or was revoked",
	scrolls.AEADAuthFailure:      "failed authentication, being forged, damaged or under another key",
	scrolls.ContinuityBreak:      "came first after a restore",
	scrolls.ResyncRequired:       "came while the device waited for a resync",
	scrolls.ReplayWindowExceeded: "had a counter too far from the last one accepted",
	scrolls.ReplayDuplicate:      "repeated a counter that was accepted before",
	scrolls.DayIsClosed:          "reached the ledger after the day was closed",
	scrolls.DeviceLimit:          "came from a new device, past the limit on those",
}

func describeReasons(reasons map[scrolls.Reason]uint64) string {
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		parts = append(parts, strings.Join(strings.Fields(fmt.Sprintf("%s %s (%s)", textfile.Number(reasons[reason]), reasonWords[reason], reason)), " "))
	}
	return strings.Join(parts, "; ")
}

// Findings returns, in sentences, what the audit says of the site as a whole.
func (a *Audit) Findings() (sentences []string) {
	if len(a.Unattributed) > 0 {
		sentences = append(sentences, "Rejected lines that belong to no enrolled device: "+describeReasons(a.Unattributed)+".")
	}
	if a.Counted > 0 {
		sentences = append(sentences, fmt.Sprintf(
			"Of those, %s came in a flood and were only counted, whichever device they named. None was an authentic frame that had not been seen before.", textfile.Number(a.Counted)))
	}
	for _, event := range a.Events {
		sentences = append(sentences, event.Detail)
	}
	return sentences
}

func (d *DeviceAudit) findings() (sentences []string) {
	if d.Relayed != nil {
		return d.relayFindings()
	}
	say := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }
	switch {
	case d.Accepted == 0:
		say("No frame was accepted.")
	case d.First == nil:
		say("Accepted: %s.", textfile.Count(d.Accepted, "frame"))
	default:
		say("Accepted: %s, from %s to %s UTC.", textfile.Count(d.Accepted, "frame"), clock(*d.First), clock(*d.Last))
	}
	for _, e := range d.Epochs {
		lead := "Counters"
		if len(d.Epochs) > 1 || e.Epoch > 1 {
			lead = fmt.Sprintf("In key epoch %d, counters", e.Epoch)
		}
		sentences = append(sentences, e.findings(lead)...)
	}
	if d.Accepted-d.moved+d.Held+d.Later.Count+d.Conflicts.Count > 0 && len(d.Silences) > 0 {
		say("Silent: %s.", listOf(d.Silences, Silence.words))
	}
	if d.Rejected > 0 {
		say("Rejected: %s.", describeReasons(d.Reasons))
	}
	if d.Held > 0 {
		say("The readings of %s were kept, for a resync to admit.", textfile.Count(d.Held, "rejected frame"))
	}
	sentences = append(sentences, d.keptFindings()...)
	if d.moved > 0 {
		say("Late: %s whose own time lies in an earlier day.", textfile.Count(d.moved, "frame"))
	}
	if d.Imported > 0 {
		say("The time of %s is from a gateway's capture, not from the ledger's clock. Imported: %s.", textfile.Count(d.Imported, "frame"),
			listOf(d.Imports, Import.words))
	}
	if d.Late > 0 {
		say("Admitted late, by a resync or a rekey: %s.", textfile.Count(d.Late, "frame"))
	}
	for _, event := range d.Events {
		say("%s", event.Detail)
	}
	return sentences
}

func (s Silence) words() string {
	until := clock(s.Until)
	if s.Until == s.Until.Date().Start() {
		until = "midnight"
	}
	return fmt.Sprintf("from %s to %s (%s)", clock(s.From), until, duration(s.Seconds))
}

func (i Import) words() string { return fmt.Sprintf("%s at %s", textfile.Number(i.Frames), i.At) }

// findings starts with lead, which says whose counters these are.
func (e EpochAudit) findings(lead string) []string {
	text := fmt.Sprintf("%s run from %d to %d, with ", lead, e.Lowest, e.Highest)
	switch {
	case e.Missing == 0:
		text += "none missing."
	case e.Refused > 0:
		text += fmt.Sprintf("%s missing: %s. Of those, %s came and were rejected.", textfile.Number(e.Missing), listOf(e.Gaps, Gap.words), textfile.Number(e.Refused))
	default:
		text += fmt.Sprintf("%s missing: %s.", textfile.Number(e.Missing), listOf(e.Gaps, Gap.words))
	}
	sentences := []string{text}
	if e.Before != nil {
		sentences = append(sentences, fmt.Sprintf("Missing since the day before, so perhaps from this one: %s.", e.Before.words()))
	}
	if e.After != nil {
		sentences = append(sentences, fmt.Sprintf("Missing before the day after, so perhaps from this one: %s.", e.After.words()))
	}
	return sentences
}

func (g Gap) words() string {
	if g.First == g.Last {
		return fmt.Sprint(g.First)
	}
	return fmt.Sprintf("%d to %d", g.First, g.Last)
}

func listOf[T any](items []T, words func(T) string) string {
	var parts []string
	for _, item := range items[:min(len(items), listed)] {
		parts = append(parts, words(item))
	}
	if more := len(items) - listed; more > 0 {
		parts = append(parts, fmt.Sprintf("and %s more", textfile.Number(more)))
	}
	return strings.Join(parts, ", ")
}

func clock(t scrolls.Time) string { return t.UTC().Format(time.TimeOnly) }

func duration(seconds int64) string {
	switch minutes := seconds / 60; {
	case minutes == 0:
		return fmt.Sprintf("%d s", seconds)
	case minutes < 60:
		return fmt.Sprintf("%d min", minutes)
	default:
		return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
	}
}

// Findings returns, in sentences, up to limit of the differences, and how many
// are left.
func (c *Comparison) Findings(limit int) (sentences []string, more int) {
	say := func(format string, args ...any) {
		if len(sentences) < limit {
			sentences = append(sentences, fmt.Sprintf(format, args...))
		} else {
			more++
		}
	}
	for _, f := range c.ArtifactFields {
		say("The day artifact's %s is %s in the ledger, and %s in the bundle.", f.Field, f.Ledger.words(), f.Bundle.words())
	}
	for _, d := range c.Differences {
		say("Device %d, counter %d: %s.", d.Device, d.Counter, listOf(d.Fields, func(f FieldDifference) string {
			return fmt.Sprintf("%s is %s in the ledger and %s in the bundle", f.Field, f.Ledger.words(), f.Bundle.words())
		}))
	}
	for _, ours := range c.OnlyInLedger {
		if !c.paired[ours.Leaf] {
			say("Only the ledger has %s.", ours.words())
		}
	}
	for _, ours := range c.LeftOut {
		say("The bundle leaves out %s, which its policy chooses.", ours.words())
	}
	for _, theirs := range c.OnlyInBundle {
		switch {
		case c.paired[theirs.Leaf]:
		case theirs.Record != nil:
			say("Only the bundle has %s.", theirs.words())
		default:
			say("Only the bundle has the leaf %s, and it shows no record of the draft's form for it.", theirs.Leaf)
		}
	}
	return sentences, more
}

func (r *Record) words() string {
	return fmt.Sprintf("counter %d of device %d, at %s, with the reading %s", r.Counter, r.Device, r.IngestTime, r.Payload.words())
}

func (j JSON) words() string {
	const longest = 200
	if j == nil {
		return "absent"
	}
	if text := []rune(string(j)); len(text) > longest {
		return string(text[:longest]) + "…"
	}
	return string(j)
}
