package projections

import (
	"io"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Level is how much a pack discloses.
type Level = cpp.Level

// The levels.
const (
	Shareable = cpp.Shareable // no location and no chain context
	Forensic  = cpp.Forensic  // all that the ledger holds
)

// ErrLocation means that a Shareable pack was refused because it would, or might,
// give a place away.
var ErrLocation = cpp.ErrLocation

// Enclosed opens the files for a pack's archive, by their AssetHash. Each function
// returns an io.ReadCloser and an error, and may be called more than once.
type Enclosed = map[cpp.Hash]cpp.Opener

// A Pack is an Evidence Pack, ready to be written. The fields only describe it.
type Pack struct {
	Scope string // "event", "collection" or "chain"
	Chain scrolls.ChainID
	// Event is the pack's one event, its SEAL, or its closing EXPORT.
	Event     scrolls.EventID
	Events    int
	Unstamped int // events that have no timestamp in the pack
	// Custody says that the site signed for a chain whose key it does not hold, so a
	// verifier must pin both keys.
	Custody bool

	pack *cpp.Pack
}

func describePack(chain scrolls.ChainID, pack *cpp.Pack) *Pack {
	p := &Pack{Scope: string(pack.Scope), Chain: chain, pack: pack}
	for _, e := range slices.Concat(pack.Entries, pack.Custody) {
		link := pack.Link(e)
		p.Events++
		if e.Anchor == nil {
			p.Unstamped++
		}
		if pack.Scope != cpp.ScopeCollection || link.EventType == cpp.Seal {
			p.Event = link.EventID
		}
		p.Custody = p.Custody || link.Key != pack.Key.Fingerprint()
	}
	if closing := pack.Closing(); closing != nil {
		p.Event = closing.Body().EventID
	}
	return p
}

// Captures returns what the pack says of the file of each capture that is not deleted.
func (p *Pack) Captures() (files []scrolls.MediaFile) {
	for _, capture := range p.pack.Captures() {
		files = append(files, *capture.Event.Body().Asset)
	}
	return files
}

// IncludeUnsure lets a Shareable archive enclose files of which it cannot be told whether
// they hold a location. One that does is still refused, and the ledger's own stay out.
func (p *Pack) IncludeUnsure() { p.pack.IncludeUnsure = true }

// WriteJSON writes the pack alone. After an error, discard the output.
func (p *Pack) WriteJSON(w io.Writer, level Level) error { return p.pack.WriteJSON(w, level) }

// WriteZip writes an archive of the pack and of some of its captures' files, which it
// checks against their hashes. After an error, discard the output.
func (p *Pack) WriteZip(w io.Writer, level Level, files Enclosed) error {
	return p.pack.WriteZip(w, level, files)
}

// CheckLevel reports what WriteZip would refuse to disclose at a level.
func (p *Pack) CheckLevel(level Level, files Enclosed) error { return p.pack.CheckLevel(level, files) }
