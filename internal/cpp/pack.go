package cpp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json"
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

	known []Entry // that came before these in the file, and that [Accept] passed over
}

// An Entry is an event in a pack. Exactly one of Event and Erased is set.
type Entry struct {
	Event  *Event
	Erased *Stub

	Anchor   *Anchor  // nil if the event is not stamped yet
	Location *Opening // nil if there is none to disclose
}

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

// ErrLocation means that a shareable pack was refused because it would, or might,
// give a place away. The forensic level has no such bar.
var ErrLocation = errors.New("a shareable pack may reveal no location")

// Encode returns the pack as JSON, which depends on nothing else. It refuses a
// pack whose parts do not fit together. At the shareable level it leaves out
// locations and the context, and refuses an event with a location in the clear.
func (p *Pack) Encode(level Level) ([]byte, error) {
	if err := cmp.Or(checkOneOf("the level", level, Shareable, Forensic), p.checkForm(), p.checkWritable(level)); err != nil {
		return nil, err
	}
	f := newFindings()
	chain := p.checkStructure(f, nil)
	p.checkTail(f)
	p.checkProofs(f, separated)
	p.checkLocations(f)
	if err := f.err(); err != nil {
		return nil, fmt.Errorf("the pack would be %w", err)
	}

	head := packHead{PublicKey: p.Key, Daybook: p.Daybook}
	if level == Forensic {
		head.ChainContext = p.Context
		if p.Scope == ScopeChain {
			head.ChainContext = chain.Context(chain.Len(), p.Closing().body.Timestamp.Time())
		}
	}
	text, err := p.marshal(head, level)
	if err == nil && len(text) > MaxPackSize {
		return nil, fmt.Errorf("the pack has %d bytes, and the limit is %d; export its collections one by one", len(text), MaxPackSize)
	}
	return text, err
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

func (p *Pack) checkWritable(level Level) error {
	for _, e := range p.all() {
		switch {
		case e.Anchor != nil && e.Anchor.TSA == nil:
			return errors.New("an anchor has no token")
		case e.Event == nil:
		case e.Event.legacy:
			return errors.New("the VeraSnap forms are never written")
		case level == Shareable:
			if place, found := e.Event.ClearLocation(); found {
				return fmt.Errorf("%w, but event %s holds one at %.200q, under its signature", ErrLocation, e.Event.body.EventID, place)
			}
		}
	}
	return nil
}

// packHead is the members that packs of every scope have.
type packHead struct {
	PublicKey    PublicKey
	ChainContext *ChainContext  `json:",omitzero"`
	Daybook      jsontext.Value `json:"x-daybook,omitzero"`
}

type entryJSON struct {
	Event     jsontext.Value `json:",omitzero"`
	Erased    *Stub          `json:",omitzero"`
	PublicKey *PublicKey     `json:",omitzero"` // only in Custody
	Anchor    *Anchor        `json:",omitzero"`
	Location  jsontext.Value `json:",omitzero"`
}

func (e *Entry) wire(level Level) entryJSON {
	w := entryJSON{Erased: e.Erased, Anchor: e.Anchor}
	if e.Event != nil {
		w.Event = e.Event.text
	}
	if e.Location != nil && level == Forensic {
		w.Location = e.Location.JSON()
	}
	return w
}

// marshal indents the pack of one event, and gives each of several a line.
func (p *Pack) marshal(head packHead, level Level) ([]byte, error) {
	if p.Scope == ScopeEvent {
		w := p.Entries[0].wire(level)
		text, err := json.Marshal(struct {
			Event    jsontext.Value
			Anchor   *Anchor        `json:",omitzero"`
			Location jsontext.Value `json:",omitzero"`
			packHead
		}{w.Event, w.Anchor, w.Location, head}, jsontext.WithIndent(" "))
		return append(text, '\n'), err
	}

	text, err := json.Marshal(struct {
		Scope Scope
		packHead
	}{p.Scope, head})
	if err != nil {
		return nil, err
	}
	out := bytes.NewBuffer(slices.Clip(text[:len(text)-1])) // the object stays open
	written := make(map[Digest]*TSA)
	for i, e := range p.all() {
		w := e.wire(level)
		if e.Anchor != nil {
			if w.Anchor = new(*e.Anchor); e.Anchor.TSA.equal(written[e.Anchor.AnchorDigest]) {
				w.Anchor.TSA = nil
			}
			written[e.Anchor.AnchorDigest] = e.Anchor.TSA
		}
		if i >= len(p.Entries) {
			w.PublicKey = &e.Event.key
		}
		switch i {
		case 0:
			out.WriteString(",\n\"Events\":[\n")
		case len(p.Entries):
			out.WriteString("\n],\n\"Custody\":[\n")
		default:
			out.WriteString(",\n")
		}
		if err := json.MarshalWrite(out, w); err != nil {
			return nil, within(p.place(i), err)
		}
	}
	out.WriteString("\n]}\n")
	return out.Bytes(), nil
}
