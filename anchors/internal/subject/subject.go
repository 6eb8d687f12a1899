// Package subject gives the digest of what was stamped, for proofs that choose
// their own hash algorithm.
package subject

import (
	"crypto"
	"fmt"
	"io"
	"slices"
)

// Digest gives sum for any algorithm whose digests have its length.
func Digest(sum []byte) func(crypto.Hash) ([]byte, error) {
	sum = slices.Clone(sum)
	return func(h crypto.Hash) ([]byte, error) {
		if h.Size() != len(sum) {
			return nil, fmt.Errorf("the proof stamps a %v digest of %d bytes, but the digest given has %d", h, h.Size(), len(sum))
		}
		return sum, nil
	}
}

// Data hashes r on first use, and gives that digest again for the same algorithm.
func Data(r io.Reader) func(crypto.Hash) ([]byte, error) {
	var (
		used crypto.Hash
		sum  []byte
		err  error
	)
	return func(h crypto.Hash) ([]byte, error) {
		if used == 0 {
			used = h
			state := h.New()
			_, err = io.Copy(state, r)
			sum = state.Sum(nil)
		}
		if err != nil {
			return nil, fmt.Errorf("reading the stamped data: %w", err)
		}
		if h != used {
			return nil, fmt.Errorf("the proof stamps a %v digest, but the data was already read to hash it with %v", h, used)
		}
		return sum, nil
	}
}
