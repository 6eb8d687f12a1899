package cpp

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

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

// principal returns the index of the entry that a part of a chain is about, and that
// its context describes: its one event, or its SEAL.
func (p *Pack) principal() int {
	return max(0, slices.IndexFunc(p.Entries, func(e Entry) bool { return e.is(Seal) }))
}

// checkBeside refuses a context that cannot be that of a part of a chain.
func (c *ChainContext) checkBeside(p *Pack) error {
	event := p.Entries[p.principal()].stub()
	among := func(n, least int) bool { return least <= n && n <= c.TotalEvents }
	err := cmp.Or(
		checkOneOf("ChainID", c.ChainID, event.ChainID),
		need(among(c.EventPosition, 1), "EventPosition lies outside the chain"),
		need(among(c.ActiveEvents, 0) && among(c.TombstoneCount, 0), "ActiveEvents or TombstoneCount is out of range"),
		need((c.EventPosition == 1) == (event.PrevHash == Hash{}), "EventPosition disagrees with PrevHash on whether the event is the first"),
	)
	if err != nil || p.hashing() == unprefixed { // how the VeraSnap forms count is not published
		return err
	}
	return cmp.Or(c.checkPosition(p), c.checkDeleted(p), c.checkInvariant(p))
}

// checkPosition requires room for the pack's events, and for one in each gap between them.
func (c *ChainContext) checkPosition(p *Pack) error {
	var (
		previous            Hash
		least, position, at = 0, 0, p.principal()
		exact               = true
	)
	for i := range p.Entries {
		stub := p.Entries[i].stub()
		least++
		if stub.PrevHash != previous {
			least++
			exact = exact && i > at
		}
		if i == at {
			position = least
		}
		previous = stub.EventHash
	}
	return cmp.Or(
		need(c.EventPosition == position || c.EventPosition > position && !exact, "EventPosition does not fit the events that come before it in the pack"),
		need(c.TotalEvents-c.EventPosition >= least-position, "TotalEvents leaves no room for the pack's own events"),
	)
}

func (c *ChainContext) checkDeleted(p *Pack) error {
	deleted := len(p.deleted())
	if e := p.Entries[0]; p.Scope == ScopeEvent && e.is(Tombstone) && e.Event.Link().DeletesFrom == c.ChainID {
		deleted = 1
	}
	return cmp.Or(
		need(c.TombstoneCount >= deleted, "TombstoneCount is less than the pack's own TOMBSTONEs show"),
		need(c.ActiveEvents <= c.TotalEvents-c.TombstoneCount, "ActiveEvents and TombstoneCount add up to more than TotalEvents"),
	)
}

// checkInvariant allows for an invariant over the active events alone, since section 4.8
// does not say which it covers.
func (c *ChainContext) checkInvariant(p *Pack) error {
	stated := c.CompletenessInvariant
	if stated.ExpectedCount != c.TotalEvents {
		return need(c.ActiveEvents <= stated.ExpectedCount && stated.ExpectedCount < c.TotalEvents, "ExpectedCount is not between ActiveEvents and TotalEvents")
	}
	var found Invariant
	for i := range p.Entries {
		found.add(p.Entries[i].stub())
	}
	if found.ExpectedCount < c.TotalEvents { // so only the times can be compared
		found.ExpectedCount, found.HashSum = stated.ExpectedCount, stated.HashSum
	}
	return stated.check(found)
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
