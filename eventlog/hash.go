package eventlog

import (
	"encoding/hex"
	"fmt"
	"slices"

	"lukechampine.com/blake3"
)

// A Hash is a BLAKE3-256 value. Its text form is lowercase hex.
type Hash [32]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hash) UnmarshalText(text []byte) error {
	data, err := hex.DecodeString(string(text))
	if err != nil {
		return err
	}
	return h.UnmarshalBinary(data)
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (h *Hash) UnmarshalBinary(data []byte) error {
	if len(data) != len(h) {
		return fmt.Errorf("a hash has %d bytes, not %d", len(h), len(data))
	}
	copy(h[:], data)
	return nil
}

// The first byte of each kind of hashed message.
const (
	leafDomain   = 0x00
	nodeDomain   = 0x01
	commitDomain = 0x02
)

func hashOf(domain byte, parts ...[]byte) (sum Hash) {
	// A hasher for a stream has 18 KiB to clear, which is more work than copying a short message.
	const short = 16 << 10
	if !slices.ContainsFunc(parts, func(p []byte) bool { return len(p) > short }) {
		return blake3.Sum256(slices.Concat(append([][]byte{{domain}}, parts...)...))
	}
	h := blake3.New(len(sum), nil)
	_, _ = h.Write([]byte{domain}) // a hash takes every write
	for _, p := range parts {
		_, _ = h.Write(p)
	}
	h.Sum(sum[:0])
	return sum
}

var emptyRoot = Hash(blake3.Sum256(nil))

// treeHasher is the hasher of RFC 6962 over BLAKE3.
type treeHasher struct{}

func (treeHasher) Size() int         { return len(Hash{}) }
func (treeHasher) EmptyRoot() []byte { return new(emptyRoot)[:] }

func (treeHasher) HashLeaf(entry []byte) []byte { return new(hashOf(leafDomain, entry))[:] }

func (treeHasher) HashChildren(left, right []byte) []byte {
	return new(hashOf(nodeDomain, left, right))[:]
}
