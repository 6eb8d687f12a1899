package cpp

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math/bits"
)

// A hashing is a way to hash a tree, by its LeafHashMethod.
type hashing string

const (
	separated  hashing = "SHA256(0x00||EventHash)"
	unprefixed hashing = "SHA256(EventHash)" // deprecated: read, and never written
)

func (m hashing) leaf(event Hash) Hash {
	var in [1 + sha256.Size]byte
	copy(in[1:], event[:])
	return m.sum(in[:])
}

func (m hashing) node(left, right Hash) Hash {
	in := [1 + 2*sha256.Size]byte{0x01}
	copy(in[1:], left[:])
	copy(in[1+sha256.Size:], right[:])
	return m.sum(in[:])
}

func (m hashing) sum(prefixed []byte) Hash {
	if m == unprefixed {
		return sha256.Sum256(prefixed[1:])
	}
	return sha256.Sum256(prefixed)
}

// A Tree is the Merkle tree of section 4.6 over some events.
type Tree struct {
	size   int
	levels [][]Hash // from the padded leaves to the root
}

// NewTree builds the tree over one or more event hashes. None may repeat, since a
// repeated event could not be told from padding.
func NewTree(events []Hash) (*Tree, error) {
	if len(events) == 0 {
		return nil, errors.New("a tree needs at least one event")
	}
	seen := make(map[Hash]bool, len(events))
	level := make([]Hash, 1<<treeDepth(len(events)))
	for i, event := range events {
		if seen[event] {
			return nil, fmt.Errorf("the event %s is repeated", event)
		}
		seen[event], level[i] = true, separated.leaf(event)
	}
	for i := len(events); i < len(level); i++ {
		level[i] = level[i-1]
	}
	t := &Tree{size: len(events), levels: [][]Hash{level}}
	for len(level) > 1 {
		above := make([]Hash, len(level)/2)
		for i := range above {
			above[i] = separated.node(level[2*i], level[2*i+1])
		}
		level, t.levels = above, append(t.levels, above)
	}
	return t, nil
}

// treeDepth returns log2(PaddedSize).
func treeDepth(size int) int { return bits.Len(uint(size - 1)) }

// Root returns the MerkleRoot. These very bytes are the digest to stamp.
func (t *Tree) Root() Hash { return t.levels[len(t.levels)-1][0] }

// A Proof places an event in a tree (Table 13).
type Proof struct {
	TreeSize       int
	LeafHashMethod string
	LeafHash       Hash
	LeafIndex      int
	Proof          []Hash // the siblings, from the bottom up
	Root           Hash
}

// Prove returns the proof for the event at an index.
func (t *Tree) Prove(index int) (Proof, error) {
	if index < 0 || index >= t.size {
		return Proof{}, fmt.Errorf("a tree of size %d has no leaf %d", t.size, index)
	}
	p := Proof{
		TreeSize: t.size, LeafHashMethod: string(separated), LeafHash: t.levels[0][index],
		LeafIndex: index, Proof: make([]Hash, len(t.levels)-1), Root: t.Root(),
	}
	for height := range p.Proof {
		p.Proof[height] = t.levels[height][index>>height^1]
	}
	return p, nil
}

// CheckProof checks that p leads from an event to p.Root (section 7.3).
//
// The root does not commit to TreeSize. A wrong size is refused if it changes the
// tree's depth, or whether this leaf is the last.
func CheckProof(p Proof, event Hash) error { return separated.check(p, event) }

func (m hashing) check(p Proof, event Hash) error {
	switch {
	case p.LeafHashMethod != string(m):
		return checkOneOf("LeafHashMethod", p.LeafHashMethod, string(m))
	case p.TreeSize < 1:
		return fmt.Errorf("TreeSize is %d, not 1 or more", p.TreeSize)
	case p.LeafIndex < 0 || p.LeafIndex >= p.TreeSize:
		return fmt.Errorf("LeafIndex %d lies outside a tree of size %d", p.LeafIndex, p.TreeSize)
	case len(p.Proof) != treeDepth(p.TreeSize):
		return fmt.Errorf("the proof has length %d, but a tree of size %d needs %d", len(p.Proof), p.TreeSize, treeDepth(p.TreeSize))
	case p.LeafHash != m.leaf(event):
		return fmt.Errorf("LeafHash is %s, but the event's is %s", p.LeafHash, m.leaf(event))
	}

	// While last holds, all to the right of the leaf is copies of it, and padding
	// is the root of such copies at the present height.
	node, padding, last := p.LeafHash, p.LeafHash, true
	for height, sibling := range p.Proof {
		switch {
		case p.LeafIndex>>height&1 == 0:
			node, last = m.node(node, sibling), last && sibling == padding
		case sibling == node:
			return fmt.Errorf("LeafIndex %d points into the tree's padding", p.LeafIndex)
		default:
			node = m.node(sibling, node)
		}
		if last {
			padding = m.node(padding, padding)
		}
	}
	if node != p.Root {
		return fmt.Errorf("the proof leads to %s, not to the root %s", node, p.Root)
	}
	// The older construction does not say how it pads.
	if m == separated && last != (p.LeafIndex == p.TreeSize-1) {
		return fmt.Errorf("TreeSize %d disagrees with the padding that the proof shows", p.TreeSize)
	}
	return nil
}
