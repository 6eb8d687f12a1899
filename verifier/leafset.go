package verifier

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sort"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A leafSet ticks off a day's leaves. Repeating the last leaf does not change a
// root, so records are compared as a multiset.
type leafSet struct {
	leaves []vtl.Digest // sorted
	taken  []uint64     // a bit for each; equal leaves are taken from the first on

	// Leaves that start with the bits p lie from starts[p] to starts[p+1]. That spares
	// a search most of its cache misses.
	starts []uint32
	shift  int
}

func newLeafSet(leaves []vtl.Digest) *leafSet {
	width := bits.Len(uint(len(leaves) / 2))
	s := &leafSet{leaves: leaves, taken: make([]uint64, len(leaves)/64+1), starts: make([]uint32, 1<<width+1), shift: 32 - width}
	for i := range leaves {
		s.starts[s.prefix(&leaves[i])+1]++
	}
	for p := range s.starts[1:] {
		s.starts[p+1] += s.starts[p]
	}
	return s
}

func (s *leafSet) prefix(leaf *vtl.Digest) uint32 { return binary.BigEndian.Uint32(leaf[:]) >> s.shift }

// A search is a digest, and the leaves among which it lies if it is one.
type search struct {
	leaf     vtl.Digest
	from, to uint32
}

// find makes each search start at the first leaf that equals its digest, or leaves it
// empty. It may run beside take. The first two passes miss the cache, and in loops this
// short, with no branch on what they load, the processor waits for many misses at once.
func (s *leafSet) find(searches []search) {
	for i := range searches {
		q := &searches[i]
		p := s.prefix(&q.leaf)
		q.from, q.to = s.starts[p], s.starts[p+1]
	}
	for i := range searches {
		if q := &searches[i]; q.from < q.to {
			_, less := bits.Sub64(binary.BigEndian.Uint64(s.leaves[q.from][:]), binary.BigEndian.Uint64(q.leaf[:]), 0)
			q.from += uint32(less)
		}
	}
	for i := range searches {
		q := &searches[i]
		if q.from < q.to && s.leaves[q.from] == q.leaf {
			continue
		}
		at, found := slices.BinarySearchFunc(s.leaves[q.from:q.to], q.leaf, vtl.Digest.Compare)
		q.from += uint32(at)
		if !found {
			q.to = q.from
		}
	}
}

var (
	errNoLeaf   = errors.New("it is not one of the day's records")
	errRepeated = errors.New("it is disclosed more often than the day artifact lists it")
)

// take ticks off a leaf that find has looked for.
func (s *leafSet) take(q search) error {
	at, end := int(q.from), int(q.to)
	if at == end {
		return fmt.Errorf("%w: no leaf is %s", errNoLeaf, q.leaf)
	}
	if s.isTaken(at) {
		at += sort.Search(end-at, func(i int) bool { return s.leaves[at+i] != q.leaf || !s.isTaken(at+i) })
		if at == end || s.leaves[at] != q.leaf {
			return errRepeated
		}
	}
	s.taken[at/64] |= 1 << (at % 64)
	return nil
}

func (s *leafSet) isTaken(at int) bool { return s.taken[at/64]&(1<<(at%64)) != 0 }

// firstLeft returns a leaf that was not taken. There must be one.
func (s *leafSet) firstLeft() vtl.Digest {
	at := 0
	for s.isTaken(at) {
		at++
	}
	return s.leaves[at]
}
