package tsa

import (
	"crypto"
	"io"

	"github.com/daybook-ledger/daybook/anchors/internal/subject"
)

// A Subject is what was stamped. It returns its digest under the hash algorithm
// that the token uses.
type Subject func(crypto.Hash) ([]byte, error)

// Digest returns the Subject with a known digest. The length of sum tells the
// algorithm: SHA-1, SHA-256, SHA-384 or SHA-512.
func Digest(sum []byte) Subject { return subject.Digest(sum) }

// Data returns the Subject made of the bytes in r, which it reads on first use.
// It can be checked against several tokens, one at a time, if they share a hash
// algorithm.
func Data(r io.Reader) Subject { return subject.Data(r) }
