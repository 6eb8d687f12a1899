package tsa

import (
	"crypto"
	"fmt"
	"io"
	"slices"
)

// A Subject is what was stamped. It returns its digest under the hash algorithm
// that the token uses.
type Subject func(crypto.Hash) ([]byte, error)

// Digest returns the Subject with a known digest. The length of sum tells the
// algorithm: SHA-1, SHA-256, SHA-384 or SHA-512.
func Digest(sum []byte) Subject {
	sum = slices.Clone(sum)
	return func(h crypto.Hash) ([]byte, error) {
		// No two algorithms in hashes have the same size.
		if h.Size() != len(sum) {
			return nil, fmt.Errorf("the token stamps a %v digest of %d bytes, but the digest given has %d", h, h.Size(), len(sum))
		}
		return sum, nil
	}
}

// Data returns the Subject made of the bytes in r, which it reads on first use.
// It can be checked against several tokens, one at a time, if they share a hash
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
			sum, err = hashStream(h, r)
		}
		if h != used {
			return nil, fmt.Errorf("the token stamps a %v digest, but the data was already read to hash it with %v", h, used)
		}
		return sum, err
	}
}

func hashStream(h crypto.Hash, r io.Reader) ([]byte, error) {
	state := h.New()
	if _, err := io.Copy(state, r); err != nil {
		return nil, fmt.Errorf("reading the stamped data: %w", err)
	}
	return state.Sum(nil), nil
}
