package cpp

import (
	"cmp"
	"errors"
	"iter"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// Limits on a pack.
const (
	MaxPackSize = 512 << 20 // bytes
	MaxEvents   = 1_000_000
)

// A Scope is how much of a chain a pack holds.
type Scope string

// The scopes.
const (
	ScopeEvent      Scope = "event"
	ScopeCollection Scope = "collection"
	ScopeChain      Scope = "chain"
)

// A Level is how much a pack discloses (Table 24).
type Level string

// The levels.
const (
	Shareable Level = "shareable" // no location and no chain context
	Forensic  Level = "forensic"
)

// A Pack is an Evidence Pack.
type Pack struct {
	Scope Scope
	Key   PublicKey // of the chain's signer

	// Entries are in the order of their chain. They are, by scope: one event; a
	// collection's captures, its SEAL and the TOMBSTONEs of those that are erased;
	// or a whole chain that ends in an EXPORT.
	Entries []Entry

	// Custody holds what a ledger signed, in a chain of its own, about a chain that
	// it imported and cannot add to: TOMBSTONEs, and last the EXPORT. They count only
	// for a verifier who has pinned the key that signed them.
	Custody []Entry

	// Context is optional, and beside a collection describes its SEAL. That of a
	// whole chain is worked out when the pack is encoded.
	Context *ChainContext

	// Daybook is the member x-daybook, any JSON value; its white space and escapes
	// may change. It is carried, not judged: the caller must check that it proves
	// the event that [Pack.Closing] returns.
	Daybook jsontext.Value

	// IncludeUnsure lets a shareable archive enclose files that may hold a location.
	IncludeUnsure bool

	known []Entry // that came before these in the file, and that [Accept] passed over
}

// An Entry is an event in a pack. Exactly one of Event and Erased is set.
type Entry struct {
	Event  *Event
	Erased *Stub

	Anchor   *Anchor  // nil if the event is not stamped yet
	Location *Opening // nil if there is none to disclose
}

// Contents carry entries through a public signature. They export nothing, so neither
// Entry nor what an Entry holds becomes a promise.
type Contents struct{ entries []Entry }

// NewContents wraps entries.
func NewContents(entries []Entry) Contents { return Contents{entries} }

// EntriesOf unwraps them.
func EntriesOf(c Contents) []Entry { return c.entries }

func (e *Entry) stub() Stub {
	if e.Event == nil {
		return *e.Erased
	}
	return e.Event.Link().Stub
}

// is reports whether the entry is a whole event of a type.
func (e *Entry) is(t EventType) bool { return e.Event != nil && e.Event.body.EventType == t }

// Link returns the link of one of the pack's entries, erased or not.
func (p *Pack) Link(e Entry) Link {
	if e.Event == nil {
		return Link{Stub: *e.Erased, Key: p.Key.fingerprint}
	}
	return e.Event.Link()
}

// Closing returns the EXPORT that ends a whole chain, or nil for another scope.
func (p *Pack) Closing() *Event {
	if p.Scope != ScopeChain {
		return nil
	}
	for _, list := range [][]Entry{p.Custody, p.Entries} {
		if n := len(list); n > 0 && list[n-1].is(Export) && list[n-1].Event.body.ExportedChain != nil {
			return list[n-1].Event
		}
	}
	return nil
}

func (p *Pack) len() int { return len(p.Entries) + len(p.Custody) }

// entry counts through Entries and then Custody, as place and all do.
func (p *Pack) entry(i int) *Entry {
	if i < len(p.Entries) {
		return &p.Entries[i]
	}
	return &p.Custody[i-len(p.Entries)]
}

func (p *Pack) place(i int) string {
	switch {
	case p.Scope == ScopeEvent:
		return ""
	case i < len(p.Entries):
		return "Events[" + strconv.Itoa(len(p.known)+i) + "]"
	}
	return "Custody[" + strconv.Itoa(i-len(p.Entries)) + "]"
}

func (p *Pack) all() iter.Seq2[int, *Entry] {
	return func(yield func(int, *Entry) bool) {
		for i := range p.len() {
			if !yield(i, p.entry(i)) {
				return
			}
		}
	}
}

// checkForm refuses a pack that the other checks could not walk.
func (p *Pack) checkForm() error {
	err := cmp.Or(
		checkOneOf("Scope", p.Scope, ScopeEvent, ScopeCollection, ScopeChain),
		need(p.Key.algo != "", "the pack has no key"),
		need(len(p.Entries) > 0, "the pack has no event"),
		need(p.len() <= MaxEvents, "the pack has more than "+strconv.Itoa(MaxEvents)+" events"),
	)
	if err != nil {
		return err
	}
	if p.Scope == ScopeEvent && (p.len() > 1 || p.Entries[0].Event == nil) {
		return errors.New("the pack of one event must hold that event, not erased, and no other")
	}
	for i, e := range p.all() {
		err := e.Erased.validate()
		switch own := i < len(p.Entries); {
		case (e.Event == nil) == (e.Erased == nil):
			err = errors.New("it must have either Event or Erased")
		case own && e.Event != nil && e.Event.key.fingerprint != p.Key.fingerprint:
			err = errors.New("it is not signed by the pack's key")
		case !own && !e.is(Tombstone) && (i != p.len()-1 || p.Closing() == nil || e.Event != p.Closing()):
			err = errors.New("it is neither a TOMBSTONE nor the EXPORT that ends a chain")
		}
		if err != nil {
			return within(p.place(i), err)
		}
	}
	return nil
}
