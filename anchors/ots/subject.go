package ots

import (
	"crypto"
	"fmt"
	"io"
	"slices"
)

// A Subject is what was stamped. It returns its digest under the hash algorithm
// that the proof uses.
type Subject func(crypto.Hash) ([]byte, error)

// Digest returns the Subject with a known digest: 32 bytes of SHA-256, or 20 of
// either SHA-1 or RIPEMD-160.
func Digest(sum []byte) Subject {
	sum = slices.Clone(sum)
	return func(h crypto.Hash) ([]byte, error) {
		if h.Size() != len(sum) {
			return nil, fmt.Errorf("the proof stamps a %v digest of %d bytes, but the digest given has %d", h, h.Size(), len(sum))
		}
		return sum, nil
	}
}

// Data returns the Subject made of the bytes in r, which it reads on first use.
// It can be checked against several proofs, one at a time, if they share a hash
// algorithm.
func Data(r io.Reader) Subject {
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
