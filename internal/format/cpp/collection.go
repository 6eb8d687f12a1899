package cpp

import "fmt"

// collections is the fold that sorts a chain's captures into collections. The
// captures that name none wait under the empty ID.
type collections struct {
	open   map[CollectionID][]Stub
	sealed map[CollectionID][]Stub
}

func newCollections() collections {
	return collections{make(map[CollectionID][]Stub), make(map[CollectionID][]Stub)}
}

func (c collections) apply(event Stub) error {
	id := event.CollectionID
	if _, sealed := c.sealed[id]; sealed {
		return fmt.Errorf("the collection %q was sealed before this event", id)
	}
	switch event.EventType {
	case Ingest:
		c.open[id] = append(c.open[id], event)
	case Seal:
		from := c.source(id)
		c.sealed[id] = c.open[from]
		delete(c.open, from)
	default:
	}
	return nil
}

// source returns the ID under which wait the captures that a SEAL would cover.
func (c collections) source(id CollectionID) CollectionID {
	if len(c.open[id]) > 0 {
		return id
	}
	return ""
}

// Members returns, given all of one chain's links, the captures that a SEAL of
// the collection covers or would cover, and whether there is such a SEAL.
//
// They are the INGEST events that name the collection, erased or not. If none
// does, they are those that name no collection and that no earlier SEAL covers.
func Members(chain []Link, id CollectionID) (members []Stub, sealed bool) {
	c := newCollections()
	for _, link := range chain {
		_ = c.apply(link.Stub) // an event that comes too late is no member
	}
	if members, sealed = c.sealed[id]; !sealed {
		members = c.open[c.source(id)]
	}
	return members, sealed
}

// checkSealCounts compares the counts within a SEAL.
func checkSealCounts(seal *Body) error {
	if expected := seal.CompletenessInvariant.ExpectedCount; seal.EventCount != expected {
		return fmt.Errorf("EventCount is %d, but ExpectedCount is %d", seal.EventCount, expected)
	}
	if seal.TreeSize != nil && *seal.TreeSize != seal.EventCount {
		return fmt.Errorf("EventCount is %d, but TreeSize is %d", seal.EventCount, *seal.TreeSize)
	}
	return nil
}

// checkSeal is section 7.7 and more. The sum alone misses events that cancel out
// and any change of order, and the root alone misses a repeated last event.
func checkSeal(seal *Body, members []Stub) error {
	if err := checkSealCounts(seal); err != nil {
		return err
	}
	if err := seal.CompletenessInvariant.check(invariantOf(members)); err != nil {
		return err
	}
	tree, err := NewTree(hashesOf(members))
	if err == nil && tree.Root() != seal.MerkleRoot {
		return fmt.Errorf("MerkleRoot is %s, but the events have the root %s", seal.MerkleRoot, tree.Root())
	}
	return err
}

func hashesOf(events []Stub) []Hash {
	hashes := make([]Hash, len(events))
	for i, event := range events {
		hashes[i] = event.EventHash
	}
	return hashes
}
