package vtl

import (
	"math/bits"
	"slices"
	"sync"
)

// SortLeaves puts leaves in the order that section 4.5 prescribes.
func SortLeaves(leaves []Digest) { sortFrom(leaves, 0) }

// sortFrom sorts leaves that agree before byte at. Digests are spread evenly, so
// dealing them into buckets by a byte, in place, does most of the work.
func sortFrom(leaves []Digest, at int) {
	const few = 256
	if len(leaves) <= few || at == len(Digest{}) {
		slices.SortFunc(leaves, Digest.Compare)
		return
	}
	var next, end [256]int
	for i := range leaves {
		end[leaves[i][at]]++
	}
	for b := 1; b < len(end); b++ {
		next[b], end[b] = end[b-1], end[b-1]+end[b]
	}
	starts := next
	for b := range next {
		for next[b] < end[b] {
			here := &leaves[next[b]]
			home := &next[here[at]]
			*here, leaves[*home] = leaves[*home], *here
			*home++
		}
	}
	var buckets sync.WaitGroup
	for b, start := range starts {
		if bucket := leaves[start:end[b]]; len(leaves) >= worthSharing {
			buckets.Go(func() { sortFrom(bucket, at+1) })
		} else {
			sortFrom(bucket, at+1)
		}
	}
	buckets.Wait()
}

// worthSharing is how many leaves make work that is worth spreading over cores.
const worthSharing = 1 << 15

// Root reduces sorted leaves to their root (section 4.5). A layer of odd length
// repeats its last digest, so a root does not fix the number of leaves: compare
// counts too.
func Root(leaves []Digest) Digest {
	if len(leaves) == 0 {
		return Sum(nil)
	}
	return reduce(leaves, bits.Len(uint(len(leaves)-1)))
}

// reduce returns the node that stands height layers above leaves.
func reduce(leaves []Digest, height int) Digest {
	if height == 0 {
		return leaves[0]
	}
	half := min(len(leaves), 1<<(height-1))
	var left, right Digest
	switch {
	case half == len(leaves):
		left = reduce(leaves, height-1)
		right = left
	case half >= worthSharing:
		other := make(chan Digest)
		go func() { other <- reduce(leaves[half:], height-1) }()
		left = reduce(leaves[:half], height-1)
		right = <-other
	default:
		left, right = reduce(leaves[:half], height-1), reduce(leaves[half:], height-1)
	}
	var pair [2 * len(left)]byte
	copy(pair[:], left[:])
	copy(pair[len(left):], right[:])
	return Sum(pair[:])
}
