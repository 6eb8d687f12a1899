package cpp

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"
)

// A Stub is all that is left of an event once it is erased.
type Stub struct {
	EventID      EventID
	ChainID      ChainID
	PrevHash     Hash
	EventHash    Hash
	Timestamp    Time
	EventType    EventType
	CollectionID CollectionID `json:",omitzero"`
}

// A Link is what the rules of a chain need to know of an event. It holds nothing
// that may have to be erased, so a ledger can keep it for good.
type Link struct {
	Stub
	Key Hash // the fingerprint of the signer's key

	// A TOMBSTONE deletes an event, from its own chain or from another signer's.
	Deletes     EventID `json:",omitzero"`
	DeletesFrom ChainID `json:",omitzero"`
}

// An Invariant is the Completeness Invariant of some events (Table 6).
type Invariant struct {
	ExpectedCount  int
	HashSum        Hash // the XOR of their hashes
	FirstTimestamp Time // the earliest, since a clock may step back
	LastTimestamp  Time // the latest
}

func (v *Invariant) add(event Stub) {
	if v.ExpectedCount++; v.ExpectedCount == 1 {
		v.FirstTimestamp = event.Timestamp
	}
	subtle.XORBytes(v.HashSum[:], v.HashSum[:], event.EventHash[:])
	v.FirstTimestamp, v.LastTimestamp = min(v.FirstTimestamp, event.Timestamp), max(v.LastTimestamp, event.Timestamp)
}

func invariantOf(events []Stub) (v Invariant) {
	for _, event := range events {
		v.add(event)
	}
	return v
}

// check is section 7.7, given the invariant of the events at hand.
func (v Invariant) check(found Invariant) error {
	switch {
	case found.ExpectedCount != v.ExpectedCount:
		return fmt.Errorf("ExpectedCount is %d, but the count is %d", v.ExpectedCount, found.ExpectedCount)
	case found.HashSum != v.HashSum:
		return fmt.Errorf("HashSum is %s, but the events sum to %s", v.HashSum, found.HashSum)
	case found.FirstTimestamp < v.FirstTimestamp:
		return fmt.Errorf("an event of %s lies before FirstTimestamp %s", found.FirstTimestamp, v.FirstTimestamp)
	case found.LastTimestamp > v.LastTimestamp:
		return fmt.Errorf("an event of %s lies after LastTimestamp %s", found.LastTimestamp, v.LastTimestamp)
	}
	return nil
}

// A Chain is the state of a chain after some events. It is small and of fixed
// size. A chain with no event yet is Chain{ID: id}.
type Chain struct {
	ID        ChainID
	Key       Hash // the fingerprint of the one key that signs it
	Head      Hash
	Invariant Invariant // of all its events, erased or not
	Deleted   int
}

// Len returns the number of events, and so the position of the latest.
func (c Chain) Len() int { return c.Invariant.ExpectedCount }

// checkNext is section 7.6 for one event.
func (c Chain) checkNext(link Link) error {
	switch {
	case link.ChainID != c.ID:
		return fmt.Errorf("the event is of the chain %q, not %q", link.ChainID, c.ID)
	case c.Len() > 0 && link.Key != c.Key:
		return fmt.Errorf("the event is signed by the key %s, but its chain by %s", link.Key, c.Key)
	case c.Len() == 0 && link.PrevHash != c.Head:
		return errors.New("the chain does not start here: PrevHash is not all zeros")
	case link.PrevHash != c.Head:
		return fmt.Errorf("the chain is broken: PrevHash is %s, but the event before is %s", link.PrevHash, c.Head)
	}
	return nil
}

func (c *Chain) add(link Link) {
	c.Key, c.Head = link.Key, link.EventHash
	c.Invariant.add(link.Stub)
}

func (c Chain) exported() *ExportedChain { return &ExportedChain{c.ID, c.Key, c.Head, c.Len()} }

// Chains is the fold over a ledger's links, in the order of their commits.
type Chains map[ChainID]Chain

// Get returns a chain's state, which is empty if the chain has no event yet.
func (cs Chains) Get(id ChainID) Chain { return cmp.Or(cs[id], Chain{ID: id}) }

// Apply adds the next link of any chain. After an error nothing has changed.
//
// The fold keeps nothing for each event, so it cannot tell that an ID repeats or
// that an event is deleted twice.
func (cs Chains) Apply(link Link) error {
	chain := cs.Get(link.ChainID)
	if err := chain.checkNext(link); err != nil {
		return within("event "+string(link.EventID), err)
	}
	if link.DeletesFrom != "" && cs[link.DeletesFrom].Len() == 0 {
		return fmt.Errorf("event %s: it deletes from the chain %q, which has no event", link.EventID, link.DeletesFrom)
	}
	chain.add(link)
	cs[chain.ID] = chain
	if target, ok := cs[link.DeletesFrom]; ok {
		target.Deleted++
		cs[target.ID] = target
	}
	return nil
}
