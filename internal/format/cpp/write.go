package cpp

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// ErrLocation means that a shareable pack was refused because it would, or might,
// give a place away. The forensic level has no such bar.
var ErrLocation = errors.New("a shareable pack may reveal no location")

// WriteJSON writes the pack as JSON, which depends on nothing else. It refuses a
// pack whose parts do not fit together. At the shareable level it leaves out
// locations and the context, and refuses an event with a location in the clear.
// After an error, discard the output.
func (p *Pack) WriteJSON(w io.Writer, level Level) error {
	head, err := p.checkedHead(level)
	if err != nil {
		return err
	}
	return p.write(w, head, level, MaxPackSize)
}

// checkedHead returns the head of a pack that may be written at a level.
func (p *Pack) checkedHead(level Level) (packHead, error) {
	if err := cmp.Or(checkOneOf("the level", level, Shareable, Forensic), p.checkForm(), p.checkWritable(level)); err != nil {
		return packHead{}, err
	}
	f := newFindings()
	chain := p.checkStructure(f, nil)
	p.checkTail(f)
	p.checkProofs(f, separated)
	p.checkLocations(f)
	if err := f.err(); err != nil {
		return packHead{}, fmt.Errorf("the pack would be %w", err)
	}

	head := packHead{PublicKey: p.Key, Daybook: p.Daybook}
	if level == Forensic {
		head.ChainContext = p.Context
		if p.Scope == ScopeChain {
			head.ChainContext = chain.Context(chain.Len(), p.Closing().body.Timestamp.Time())
		}
	}
	return head, nil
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

// write holds the text of one entry at a time, and stops at a limit in bytes.
func (p *Pack) write(w io.Writer, head packHead, level Level, limit int) error {
	out, size := bufio.NewWriterSize(w, 64<<10), 0
	put := func(before string, text []byte) error {
		if size += len(before) + len(text); size > limit {
			return fmt.Errorf("the pack would pass the limit of %d bytes; export its collections one by one", limit)
		}
		_, _ = out.WriteString(before) // an error sticks
		_, err := out.Write(text)
		return err
	}
	write := p.writeSeveral
	if p.Scope == ScopeEvent {
		write = p.writeSingle
	}
	if err := write(put, head, level); err != nil {
		return err
	}
	return out.Flush()
}

// writeSingle indents the pack.
func (p *Pack) writeSingle(put func(string, []byte) error, head packHead, level Level) error {
	w := p.Entries[0].wire(level)
	text, err := json.Marshal(struct {
		Event    jsontext.Value
		Anchor   *Anchor        `json:",omitzero"`
		Location jsontext.Value `json:",omitzero"`
		packHead
	}{w.Event, w.Anchor, w.Location, head}, jsontext.WithIndent(" "))
	if err != nil {
		return err
	}
	return put("", append(text, '\n'))
}

// writeSeveral gives each entry a line.
func (p *Pack) writeSeveral(put func(string, []byte) error, head packHead, level Level) error {
	text, err := json.Marshal(struct {
		Scope Scope
		packHead
	}{p.Scope, head})
	if err == nil {
		err = put("", text[:len(text)-1]) // the object stays open
	}
	if err != nil {
		return err
	}
	written := make(map[Digest]*TSA)
	for i, e := range p.all() {
		w := e.wire(level)
		if e.Anchor != nil {
			w.Anchor = new(*e.Anchor)
			if e.Anchor.TSA.equal(written[e.Anchor.AnchorDigest]) {
				w.Anchor.TSA = nil
			}
			written[e.Anchor.AnchorDigest] = e.Anchor.TSA
		}
		if i >= len(p.Entries) {
			w.PublicKey = &e.Event.key
		}
		before := ",\n"
		switch i {
		case 0:
			before = ",\n\"Events\":[\n"
		case len(p.Entries):
			before = "\n],\n\"Custody\":[\n"
		}
		if text, err = json.Marshal(w); err != nil {
			return within(p.place(i), err)
		}
		if err := put(before, text); err != nil {
			return err
		}
	}
	return put("\n]}\n", nil)
}
