package ots

import (
	"crypto"
	"io"

	"github.com/daybook-ledger/daybook/anchors/internal/subject"
)

// A Subject is what was stamped. It returns its digest under the hash algorithm
// that the proof uses.
type Subject func(crypto.Hash) ([]byte, error)

// Digest returns the Subject with a known digest: 32 bytes of SHA-256, or 20 of
// either SHA-1 or RIPEMD-160.
func Digest(sum []byte) Subject { return subject.Digest(sum) }

// Data returns the Subject made of the bytes in r, which it reads on first use.
// It can be checked against several proofs, one at a time, if they share a hash
// algorithm.
func Data(r io.Reader) Subject { return subject.Data(r) }
