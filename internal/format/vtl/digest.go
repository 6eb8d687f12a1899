package vtl

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
)

// A Digest is a SHA-256 value. Its text form is 64 lowercase hex digits.
type Digest [sha256.Size]byte

// Sum returns the SHA-256 of data.
func Sum(data []byte) Digest { return sha256.Sum256(data) }

// Compare orders digests by their bytes.
func (d Digest) Compare(other Digest) int {
	if c := cmp.Compare(binary.BigEndian.Uint64(d[:]), binary.BigEndian.Uint64(other[:])); c != 0 {
		return c
	}
	return bytes.Compare(d[:], other[:])
}

func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// MarshalText implements encoding.TextMarshaler.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler. It refuses capitals, so
// that a committed digest has one spelling.
func (d *Digest) UnmarshalText(text []byte) error {
	if len(text) == 2*len(d) {
		// Of the hex digits, only capitals lack this bit.
		const small = 0x2020202020202020
		all := uint64(small)
		for i := 0; i < len(text); i += 8 {
			all &= binary.LittleEndian.Uint64(text[i:])
		}
		if _, err := hex.Decode(d[:], text); err == nil && all == small {
			return nil
		}
	}
	return fmt.Errorf("%.70q is not 64 lowercase hex digits", text)
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler. A CBOR decoder that
// fills the array itself would pad or cut a string of the wrong length.
func (d *Digest) UnmarshalBinary(data []byte) error {
	if len(data) != len(d) {
		return fmt.Errorf("a digest has %d bytes, not %d", len(d), len(data))
	}
	copy(d[:], data)
	return nil
}
