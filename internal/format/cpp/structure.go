package cpp

import (
	"errors"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// checkStructure checks how the entries fit together, all but the tail. They
// carry on from the links in held, which were checked before. For the scope of a
// chain it returns the chain's state after them.
func (p *Pack) checkStructure(f *findings, held []Link) Chain {
	if p.Scope == ScopeEvent {
		p.checkSingle(f)
		return Chain{}
	}
	p.checkCustody(f)
	deleted := p.checkErasures(f, held, p.checkUnique(f, held))
	if p.Scope == ScopeCollection {
		p.checkCollection(f)
		return Chain{}
	}
	chain := p.checkChain(f, held)
	chain.Deleted = deleted
	if p.Context == nil {
		f.skip(noContext, CheckContext)
	} else {
		f.fail(CheckContext, "ChainContext", p.Context.checkAgainst(chain))
	}
	return chain
}

const noContext = "the pack has no chain context"

func (p *Pack) checkSingle(f *findings) {
	f.skip("the pack holds a single event", CheckErasure, CheckCount, CheckChain, CheckCompleteness)
	if e := p.Entries[0]; e.is(Seal) {
		f.fail(CheckCompleteness, "", checkSealCounts(&e.Event.body))
	}
	p.checkContextBeside(f)
}

func (p *Pack) checkContextBeside(f *findings) {
	if p.Context == nil {
		f.skip(noContext, CheckContext)
		return
	}
	f.fail(CheckContext, "ChainContext", p.Context.checkBeside(p))
}

// An index finds an event of a chain by its ID. Positions below zero are those
// of the held links.
type index map[EventID]int

// fold gives a UUID its one spelling.
func (id EventID) fold() EventID { return EventID(strings.ToLower(string(id))) }

func (p *Pack) checkUnique(f *findings, held []Link) index {
	ids := make(index, len(held)+len(p.Entries))
	for i, link := range held {
		ids[link.EventID.fold()] = i - len(held)
	}
	for i := range p.Entries {
		id := p.Entries[i].stub().EventID.fold()
		if _, repeated := ids[id]; repeated {
			f.failf(CheckChain, p.place(i), "the event %s occurs more than once", id)
			continue
		}
		ids[id] = i
	}
	return ids
}

// checkCustody checks the order of a custodian's events. Their own chain is not in
// the pack, so a link is followed only where both ends are at hand.
func (p *Pack) checkCustody(f *findings) {
	chainID := p.Entries[0].stub().ChainID
	seen, followed := make(map[Hash]bool), make(map[Hash]bool)
	for i, e := range p.Custody {
		switch stub, place := e.stub(), p.place(len(p.Entries)+i); {
		case stub.ChainID == chainID:
			f.failf(CheckChain, place, "the event %s is of the pack's own chain, but is listed outside it", stub.EventID)
		case seen[stub.EventHash]:
			f.failf(CheckChain, place, "the event %s occurs more than once", stub.EventID)
		case followed[stub.EventHash]:
			f.failf(CheckChain, place, "the event is out of order: the PrevHash of an earlier one names it")
		default:
			seen[stub.EventHash], followed[stub.PrevHash] = true, true
		}
	}
}

// checkErasures pairs TOMBSTONEs with their targets, and counts the deleted.
//
// A stub's hash cannot be worked out again, so nothing ties its other members to
// it. Without a TOMBSTONE that repeats them, a changed PrevHash would hide any
// number of events before it.
func (p *Pack) checkErasures(f *findings, held []Link, ids index) int {
	chainID := p.Entries[0].stub().ChainID
	stubAt := func(position int) Stub {
		if position < 0 {
			return held[len(held)+position].Stub
		}
		return p.Entries[position].stub()
	}
	deleted, vouched := make(map[int]bool), make(map[int]bool)
	for _, link := range held {
		if link.DeletesFrom == chainID {
			deleted[ids[link.Deletes.fold()]] = true
		}
	}
	for i, e := range p.all() {
		if !e.is(Tombstone) {
			continue
		}
		link, repeated := e.Event.Link(), e.Event.body.DeletedEvent
		target, found := ids[link.Deletes.fold()]
		switch own := i < len(p.Entries); {
		case link.DeletesFrom != chainID && own && p.Scope == ScopeChain:
			// This signer has custody of some other chain.
		case link.DeletesFrom != chainID || !found || target >= i:
			f.failf(CheckErasure, p.place(i), "the TOMBSTONE deletes the event %s, which does not come before it", link.Deletes)
		case repeated != nil && *repeated != stubAt(target):
			f.failf(CheckErasure, p.place(i), "the TOMBSTONE does not match what is left of the event %s", link.Deletes)
		default:
			deleted[target], vouched[target] = true, vouched[target] || repeated != nil
		}
	}
	for i, e := range p.Entries {
		if e.Erased != nil && !vouched[i] {
			f.failf(CheckErasure, p.place(i), "the event %s is erased, but no TOMBSTONE vouches for what is left of it", e.Erased.EventID)
		}
	}
	return len(deleted)
}

// checkChain walks a chain. After a break it goes on from the event at hand, so
// that one fault is reported once.
func (p *Pack) checkChain(f *findings, held []Link) Chain {
	chain, groups := Chain{ID: p.Entries[0].stub().ChainID}, newCollections()
	for _, link := range held {
		chain.add(link)
		_ = groups.apply(link.Stub) // it was judged when it was accepted
	}
	sealed := make(map[Hash]int)
	for i, e := range p.Entries {
		link := p.Link(e)
		f.fail(CheckChain, p.place(i), chain.checkNext(link))
		f.fail(CheckCompleteness, p.place(i), groups.apply(link.Stub))
		switch {
		case e.is(Seal):
			f.fail(CheckCompleteness, p.place(i), checkSeal(&e.Event.body, groups.sealed[link.CollectionID]))
			sealed[e.Event.body.MerkleRoot] = e.Event.body.EventCount
		case e.is(Export):
			if x := e.Event.body.ExportedChain; x != nil && x.ChainID == chain.ID {
				f.fail(CheckTail, p.place(i), x.check(chain))
			}
		}
		chain.add(link)
	}
	if len(sealed) == 0 {
		f.skip("the chain has no SEAL", CheckCompleteness)
	}
	p.checkSealedSizes(f, sealed)
	if closing := p.Closing(); closing != nil && p.inCustody(closing) {
		f.fail(CheckTail, p.place(p.len()-1), closing.body.ExportedChain.check(chain))
	}
	return chain
}

func (x *ExportedChain) check(chain Chain) error {
	switch want := chain.exported(); {
	case x.ChainID != want.ChainID || x.KeyFingerprint != want.KeyFingerprint:
		return errors.New("the EXPORT is of another chain")
	case *x != *want:
		return errors.New("the EXPORT names another head or count than the chain has")
	}
	return nil
}

func (p *Pack) inCustody(e *Event) bool {
	return len(p.Custody) > 0 && p.Custody[len(p.Custody)-1].Event == e
}

// checkTail requires a whole chain to end in its EXPORT, and to be as long as that says.
func (p *Pack) checkTail(f *findings) {
	if p.Scope != ScopeChain {
		f.skip("the pack does not hold a whole chain", CheckTail)
		return
	}
	closing := p.Closing()
	if closing == nil || closing.body.ExportedChain.ChainID != p.Entries[0].stub().ChainID {
		f.skip("the chain does not end in an EXPORT", CheckCount)
		f.failf(CheckTail, "", "the chain does not end in an EXPORT that names its head, so its tail may have been cut")
		return
	}
	found := len(p.Entries)
	if !p.inCustody(closing) {
		found--
	}
	if stated := closing.body.ExportedChain.EventCount; found != stated {
		f.failf(CheckCount, "", "the EXPORT counts %s, but the pack holds %s", textfile.Count(stated, "event"), textfile.Number(found))
	}
}

// checkCollection checks a collection apart from its chain. Other events may lie
// between its own, so a link is followed only where both ends are at hand.
func (p *Pack) checkCollection(f *findings) {
	chainID, groups := p.Entries[0].stub().ChainID, newCollections()
	positions := map[Hash]int{{}: -1}
	for i := range p.Entries {
		positions[p.Entries[i].stub().EventHash] = i
	}
	var seal *Event
	captures := 0
	for i, e := range p.Entries {
		stub := e.stub()
		f.fail(CheckChain, p.place(i), checkOneOf("ChainID", stub.ChainID, chainID))
		if before, atHand := positions[stub.PrevHash]; atHand && before != i-1 {
			f.failf(CheckChain, p.place(i), "the event is out of order: its PrevHash does not name the event before it")
		}
		f.fail(CheckCompleteness, p.place(i), groups.apply(stub))
		switch {
		case stub.EventType == Ingest:
			captures++
		case stub.EventType == Seal && seal == nil:
			seal = e.Event
		case stub.EventType != Tombstone:
			f.failf(CheckCompleteness, p.place(i), "the %s event is no part of the collection", stub.EventType)
		}
	}
	if seal == nil {
		f.skip("the collection has no SEAL", CheckCount, CheckContext)
		f.failf(CheckCompleteness, "", "the collection has no SEAL")
		return
	}
	if captures != seal.body.EventCount {
		f.failf(CheckCount, "", "the SEAL counts %s, but the pack holds %s", textfile.Count(seal.body.EventCount, "capture"), textfile.Number(captures))
	}
	f.fail(CheckCompleteness, p.place(positions[seal.hash]), checkSeal(&seal.body, groups.sealed[seal.body.CollectionID]))
	p.checkSealedSizes(f, map[Hash]int{seal.body.MerkleRoot: seal.body.EventCount})
	p.checkContextBeside(f)
}

// checkSealedSizes compares anchors in a sealed tree with its signed size.
func (p *Pack) checkSealedSizes(f *findings, sizes map[Hash]int) {
	for i, e := range p.Entries {
		if e.Anchor == nil {
			continue
		}
		if size, sealed := sizes[e.Anchor.Merkle.Root]; sealed && size != e.Anchor.Merkle.TreeSize {
			f.failf(CheckCompleteness, p.place(i), "the anchor's TreeSize is %d, but the SEAL of that tree counts %d", e.Anchor.Merkle.TreeSize, size)
		}
	}
}

func (p *Pack) checkLocations(f *findings) {
	disclosed := false
	for i, e := range p.all() {
		if e.Location != nil {
			disclosed = true
			f.fail(CheckLocation, p.place(i), e.Location.check(e.Event))
		}
	}
	if !disclosed {
		f.skip("the pack discloses no location", CheckLocation)
	}
}

// deleted returns the IDs, folded, of the entries that a TOMBSTONE in the pack deletes.
func (p *Pack) deleted() map[EventID]bool {
	ids, chainID := make(map[EventID]bool), p.Entries[0].stub().ChainID
	for _, e := range p.all() {
		if e.is(Tombstone) && e.Event.Link().DeletesFrom == chainID && p.Scope != ScopeEvent {
			ids[e.Event.body.DeletedEventID.fold()] = true
		}
	}
	return ids
}

// Captures returns the entries of the INGEST events that are not deleted.
func (p *Pack) Captures() (captures []Entry) {
	if p.checkForm() != nil {
		return nil
	}
	deleted := p.deleted()
	for _, e := range p.Entries {
		if e.is(Ingest) && !deleted[e.Event.body.EventID.fold()] {
			captures = append(captures, e)
		}
	}
	return captures
}
