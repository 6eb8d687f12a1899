package vtl

import (
	"math/bits"
	"slices"
)

// SortLeaves puts leaves in the order that section 4.5 prescribes.
func SortLeaves(leaves []Digest) { slices.SortFunc(leaves, Digest.Compare) }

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
	left := reduce(leaves[:half], height-1)
	right := left
	if half < len(leaves) {
		right = reduce(leaves[half:], height-1)
	}
	var pair [2 * len(left)]byte
	copy(pair[:], left[:])
	copy(pair[len(left):], right[:])
	return Sum(pair[:])
}
