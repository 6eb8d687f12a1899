package vtl

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// layerByLayer is section 4.5 as it is written.
func layerByLayer(layer []Digest) Digest {
	for len(layer) > 1 {
		var above []Digest
		for pair := range slices.Chunk(layer, 2) {
			above = append(above, Sum(slices.Concat(pair[0][:], pair[len(pair)-1][:])))
		}
		layer = above
	}
	return layer[0]
}

func TestLargeDaysSortAndReduce(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, n := range []int{256, 257, worthSharing + 1, 3*worthSharing - 1} {
		for _, shared := range []int{0, 1, 31, 32} { // bytes in which all leaves agree
			leaves := make([]Digest, n)
			for i := range leaves {
				Must(random.Read(leaves[i][shared:]))(t)
			}
			want := slices.Clone(leaves)
			slices.SortFunc(want, func(a, b Digest) int { return bytes.Compare(a[:], b[:]) })
			if SortLeaves(leaves); !slices.Equal(leaves, want) {
				t.Fatalf("%d leaves that share %d bytes are sorted wrongly", n, shared)
			}
			Equal(t, "the root", Root(leaves), layerByLayer(want))
		}
	}
}

func TestDigestsHaveOneSpelling(t *testing.T) {
	for at := range hexSize {
		for b := range 256 {
			text := bytes.Repeat([]byte("a"), hexSize)
			text[at] = byte(b)
			Equal(t, string(text), new(Digest).UnmarshalText(text) == nil, bytes.IndexByte([]byte("0123456789abcdef"), byte(b)) >= 0)
		}
	}
}
