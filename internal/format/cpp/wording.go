package cpp

import (
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// The wording that sections 4.2.1 and 9.3 recommend.
const (
	SelfAttestedName    = "Self-Attested Name"
	ProvenanceIndicator = "Provenance Available"
)

// warn adds what sections 4.2.1 and 8.3 want a person told of a sound pack.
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
}
