package cpp

import (
	"fmt"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// The wording that sections 4.2.1 and 9.3 recommend.
const (
	SelfAttestedName    = "Self-Attested Name"
	ProvenanceIndicator = "Provenance Available"
)

// warn adds what sections 4.2.1, 4.8 and 8.3 want a person told of a sound pack.
func (p *Pack) warn(f *findings) {
	var screens, unbound int
	var names []string
	seen := make(map[string]bool)
	for _, e := range p.all() {
		if e.Event == nil {
			continue
		}
		body := &e.Event.body
		if body.screenDetected() {
			screens++
		}
		if body.KeyFingerprint == (Hash{}) {
			unbound++
		}
		if s := body.SignerInfo; s != nil && !seen[s.Name] {
			seen[s.Name], names = true, append(names, s.Name)
		}
	}
	for _, name := range names[:min(len(names), maxFailures)] {
		f.warn("%s: %q; no one has checked that it is the signer's", SelfAttestedName, name)
	}
	if screens > 0 {
		f.warn("depth analysis reports a screen in %s, so it may be a picture of a picture; such analysis is not conclusive either way", textfile.Count(screens, "capture"))
	}
	if _, unpinned := f.skipped[CheckSigner]; unpinned && unbound > 0 {
		f.warn("the signer's key is not named within %s, so no timestamp shows who signed first", textfile.Count(unbound, "event"))
	}
	p.warnOfGaps(f)
}

func (p *Pack) warnOfGaps(f *findings) {
	if deleted := len(p.deleted()); deleted > 0 {
		f.warn("the signed record shows %s deleted", textfile.Count(deleted, "event"))
	}
	if p.Scope == ScopeChain {
		return
	}
	c := p.Context
	if c == nil {
		if p.Scope == ScopeCollection || p.Entries[0].stub().PrevHash != (Hash{}) {
			f.warn("the pack holds only part of a chain, and does not say how much")
		}
		return
	}
	const source = "by its chain context, which no one signs, "
	if c.TotalEvents > len(p.Entries) {
		f.warn(source+"the pack holds only %s of the chain's %s", textfile.Number(len(p.Entries)), textfile.Count(c.TotalEvents, "event"))
	}
	if c.TombstoneCount > 0 || c.ActiveEvents < c.TotalEvents {
		f.warn(source+"the chain has %s deleted, and %s of %s still active",
			textfile.Count(c.TombstoneCount, "event"), textfile.Number(c.ActiveEvents), textfile.Number(c.TotalEvents))
	}
}

// summary describes a pack that holds.
func (p *Pack) summary(channel Channel, openEnded bool, opts Options) string {
	subject, unshown := "one "+string(p.Entries[0].stub().EventType)+" event", []string{"what the media depicts"}
	switch p.Scope {
	case ScopeChain:
		export := &p.Closing().body
		subject = fmt.Sprintf("a chain of %s, whole as of an export that its signer dates %s", textfile.Count(export.ExportedChain.EventCount, "event"), export.Timestamp)
		if openEnded {
			subject += " but that has no timestamp"
		}
	case ScopeCollection:
		subject = "a sealed collection in " + textfile.Count(len(p.Entries), "event")
		fallthrough
	default:
		unshown = append(unshown, "the rest of the chain")
	}
	if len(opts.Keys) == 0 {
		unshown = append(unshown, "who signed")
	}
	if len(opts.Media) == 0 {
		unshown = append(unshown, "any media file")
	}

	timing := "consistent, but not independently timestamped"
	if channel.Status == Proved && *channel.Independent {
		timing = fmt.Sprintf("consistent, and existed by %s according to %s", channel.Time.Format(time.RFC3339Nano), channel.Authority)
	} else if channel.Independent != nil {
		timing = "consistent, but stamped by " + notIndependent
	}
	last := len(unshown) - 1
	if last > 0 {
		unshown = []string{strings.Join(unshown[:last], ", ") + " or " + unshown[last]}
	}
	return fmt.Sprintf("Provenance recorded for %s: %s; nothing is shown about %s.", subject, timing, unshown[0])
}

func failureSummary(r *Result) string {
	summary := "The provenance does not hold: " + r.Failures[0].String()
	if more := len(r.Failures) + r.Omitted - 1; more > 0 {
		summary += " (and " + textfile.Count(more, "more failure") + ")"
	}
	return summary + "."
}
