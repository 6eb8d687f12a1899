package ots

import (
	"slices"

	"golang.org/x/crypto/cryptobyte"
)

// transactionID returns the ID of the last transaction that is hashed twice on
// the path from msg, or "" if there is none.
func transactionID(msg []byte, path []op) string {
	twice := []op{{tag: opSHA256}, {tag: opSHA256}}
	var id string
	for i, o := range path {
		if slices.Equal(path[i:min(i+2, len(path))], twice) && isTransaction(msg) {
			id = hashTwice(msg).String()
		}
		msg = o.apply(msg)
	}
	return id
}

// isTransaction reports whether s is one Bitcoin transaction in the form that its
// ID covers, without witnesses.
func isTransaction(s cryptobyte.String) bool {
	const (
		versionSize, lockTimeSize  = 4, 4
		outpointSize, sequenceSize = 36, 4
		amountSize                 = 8
		merklePairSize             = 64 // which may read as a transaction by chance
	)
	return len(s) != merklePairSize && s.Skip(versionSize) &&
		skipScripts(&s, outpointSize, sequenceSize) && // inputs
		skipScripts(&s, amountSize, 0) && // outputs
		len(s) == lockTimeSize
}

// skipScripts steps over a list of one or more scripts, each between fields of a
// fixed size.
func skipScripts(s *cryptobyte.String, before, after int) bool {
	var n, size int
	if !readCompactSize(s, &n) || n == 0 {
		return false
	}
	for range n {
		if !s.Skip(before) || !readCompactSize(s, &size) || !s.Skip(size+after) {
			return false
		}
	}
	return true
}

// readCompactSize reads a count in one or three bytes. The longer forms are for
// counts that no message has room for.
func readCompactSize(s *cryptobyte.String, n *int) bool {
	const twoBytesFollow = 0xfd
	var low, high uint8
	ok := s.ReadUint8(&low) && low <= twoBytesFollow
	if ok && low == twoBytesFollow {
		ok = s.ReadUint8(&low) && s.ReadUint8(&high)
	}
	*n = int(high)<<8 | int(low)
	return ok
}
