package cpp

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"
	"time"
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

// A ChainContext tells where an event lies in its chain (Table 17). No one signs
// it, so beside a single event it is only the exporter's word.
type ChainContext struct {
	ChainID               ChainID
	TotalEvents           int
	ActiveEvents          int
	TombstoneCount        int
	EventPosition         int
	CompletenessInvariant Invariant
	GeneratedAt           Time
}

// Context returns the context of the event at a position, counted from 1.
func (c Chain) Context(position int, now time.Time) *ChainContext {
	return &ChainContext{c.ID, c.Len(), c.Len() - c.Deleted, c.Deleted, position, c.Invariant, TimeOf(now)}
}

// checkBeside refuses a context that cannot be that of an event.
func (c *ChainContext) checkBeside(event Stub) error {
	among := func(n, least int) bool { return least <= n && n <= c.TotalEvents }
	return cmp.Or(
		checkOneOf("ChainID", c.ChainID, event.ChainID),
		need(among(c.EventPosition, 1), "EventPosition lies outside the chain"),
		need(among(c.ActiveEvents, 0) && among(c.TombstoneCount, 0), "ActiveEvents or TombstoneCount is out of range"),
		need((c.EventPosition == 1) == (event.PrevHash == Hash{}), "EventPosition disagrees with PrevHash on whether the event is the first"),
	)
}

// checkAgainst refuses a context that is not that of a whole chain.
func (c *ChainContext) checkAgainst(chain Chain) error {
	want := chain.Context(c.EventPosition, time.Time{})
	if c.ChainID != want.ChainID || c.TotalEvents != want.TotalEvents || c.ActiveEvents != want.ActiveEvents || c.TombstoneCount != want.TombstoneCount {
		return fmt.Errorf("it does not describe the chain %q, whose events number %d, with %d deleted", chain.ID, chain.Len(), chain.Deleted)
	}
	return cmp.Or(
		need(1 <= c.EventPosition && c.EventPosition <= c.TotalEvents, "EventPosition lies outside the chain"),
		c.CompletenessInvariant.check(chain.Invariant),
	)
}
