package cpp

import (
	"fmt"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// Coverage says how far the verdict on a pack that holds reaches.
type Coverage struct {
	// Collection is that of a collection's pack, or of a pack's one event.
	Collection CollectionID

	// Each capture is counted in one of these: a TOMBSTONE deletes it, its file was at
	// hand, or its file was not.
	Erased, Matched, Unchecked int

	// Custodian is the key that vouches for a chain's end, unless that is the chain's own.
	Custodian Hash

	erasedInCustody int // captures that only a custodian's TOMBSTONE deletes
	retained        int // deleted captures whose events the pack holds all the same
	withheld        int // captures that commit to a location which the pack does not open
}

func (p *Pack) coverage(files []Hash) (c Coverage) {
	atHand := make(map[Hash]bool, len(files))
	for _, hash := range files {
		atHand[hash] = true
	}
	for _, e := range p.Captures() {
		if atHand[e.Event.body.Asset.AssetHash] {
			c.Matched++
		} else {
			c.Unchecked++
		}
		if around := e.Event.body.CaptureContext; around != nil && around.LocationCommitment != (Hash{}) && e.Location == nil {
			c.withheld++
		}
	}
	deleted := p.deleted()
	for _, e := range p.Entries {
		if e.Event != nil && deleted[e.Event.body.EventID.fold()] {
			c.retained++
		}
	}
	c.Erased = len(deleted)
	own := Pack{Scope: p.Scope, Entries: p.Entries}
	c.erasedInCustody = c.Erased - len(own.deleted())
	if closing := p.Closing(); closing != nil && closing.key.fingerprint != p.Key.fingerprint {
		c.Custodian = closing.key.fingerprint
	}
	if p.Scope != ScopeChain {
		c.Collection = p.Entries[p.principal()].stub().CollectionID
	}
	return c
}

// A description is all that the summary of a pack that holds is worded from.
type description struct {
	Coverage
	pack      *Pack
	opts      Options
	channel   Channel
	openEnded bool // the closing EXPORT has no timestamp
	ignored   int  // members that nothing vouches for
}

func (d description) summary() string {
	return fmt.Sprintf("Provenance recorded for %s: consistent, %s. %s%s", d.subject(), d.timing(), d.matches(), d.unshown())
}

func (d description) limits() (clauses []string) {
	add := func(applies bool, format string, args ...any) {
		if applies {
			clauses = append(clauses, fmt.Sprintf(format, args...))
		}
	}
	const custodian = "a custodian, and not the chain's signer, vouches for "
	add(d.Custodian != Hash{}, custodian+"where the chain ends, so the signer may have made later events")
	add(d.erasedInCustody > 0, custodian+"%s", textfile.Count(d.erasedInCustody, "erasure"))
	add(d.Unchecked > 0, "no file was checked for %s", textfile.Count(d.Unchecked, "capture"))
	add(d.withheld > 0, "the recorded location of %s is left out", textfile.Count(d.withheld, "capture"))
	add(d.pack.hashing() == unprefixed, "the pack is in an older form, which does not meet the profile")
	add(d.ignored > 0, "the pack has other members, which were not checked")
	add(d.channel.Status == Proved && len(d.opts.Trust.CRLs) > 0 && !d.channel.RevocationChecked,
		"the revocation lists do not cover the whole chain of each authority at the time of its timestamp")
	if d.pack.Context != nil && d.pack.Scope != ScopeChain { // that of a whole chain adds nothing to its events
		clauses = append(clauses, d.context())
	}
	return clauses
}

func (d description) subject() string {
	captures := textfile.Count(d.Erased+d.Matched+d.Unchecked, "capture")
	if d.retained > 0 {
		captures += fmt.Sprintf(" (%s marked as erased, of which the pack still holds %s)", textfile.Number(d.Erased), textfile.Number(d.retained))
	} else if d.Erased > 0 {
		captures += " (" + textfile.Number(d.Erased) + " erased)"
	}
	switch d.pack.Scope {
	case ScopeChain:
		export := &d.pack.Closing().body
		text := fmt.Sprintf("a chain of %s with %s, whole as of an export that is self-dated %s",
			textfile.Count(export.ExportedChain.EventCount, "event"), captures, export.Timestamp)
		if d.openEnded {
			text += " and has no timestamp"
		}
		return text
	case ScopeCollection:
		return fmt.Sprintf("the sealed collection %q of %s", d.Collection, captures)
	default:
		text := "one " + string(d.pack.Entries[0].stub().EventType) + " event"
		if d.Collection != "" {
			text += fmt.Sprintf(" of the collection %q", d.Collection)
		}
		return text
	}
}

func (d description) timing() string {
	switch {
	case d.channel.Status != Proved:
		return "but not independently timestamped (" + d.channel.Reason + ")"
	case !*d.channel.Independent:
		return "but stamped by " + notIndependent
	}
	return fmt.Sprintf("and existed by %s according to %s, under the root %q", d.channel.Time.Format(time.RFC3339Nano), d.channel.Authority, d.channel.Root)
}

// matches has a sentence for the files that were named, and one for those in the archive.
func (d description) matches() string {
	sentence := func(n int, which string) string {
		switch n {
		case 0:
			return ""
		case 1:
			return "The file " + which + " matches its capture. "
		}
		return "The " + textfile.Count(n, "file") + " " + which + " match their captures. "
	}
	return sentence(len(distinct(d.opts.Media)), "that you named") + sentence(len(d.opts.enclosed), "in the archive")
}

// context gives the alerts of section 4.8.
func (d description) context() string {
	c := d.pack.Context
	text := fmt.Sprintf("by its chain context, which no one signs, the pack holds %s of the chain's %s",
		textfile.Number(len(d.pack.Entries)), textfile.Count(c.TotalEvents, "event"))
	if c.TombstoneCount > 0 || c.ActiveEvents < c.TotalEvents {
		text += fmt.Sprintf(", and the chain has %s deleted and %s still active", textfile.Number(c.TombstoneCount), textfile.Number(c.ActiveEvents))
	}
	return text
}

func (d description) unshown() string {
	unshown := []string{"what the media depicts"}
	if d.pack.Scope != ScopeChain {
		unshown = append(unshown, "the rest of the chain")
	}
	if len(d.opts.Keys) == 0 {
		unshown = append(unshown, "who signed")
	}
	if last := len(unshown) - 1; last > 0 {
		unshown = []string{strings.Join(unshown[:last], ", ") + " or " + unshown[last]}
	}
	return "Nothing is shown about " + unshown[0] + "."
}

func failureSummary(r *Result) string {
	summary := "The provenance does not hold: " + r.Failures[0].String()
	if more := len(r.Failures) + r.Omitted - 1; more > 0 {
		summary += " (and " + textfile.Count(more, "more failure") + ")"
	}
	return summary + "."
}
