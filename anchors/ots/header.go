package ots

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"time"
)

// A bitcoinHash is a block hash, merkle root or transaction ID, in the byte order
// in which it is computed and stored.
type bitcoinHash [sha256.Size]byte

func hashTwice(data []byte) bitcoinHash {
	once := sha256.Sum256(data)
	return sha256.Sum256(once[:])
}

// String returns h backwards in hex, as nodes and explorers print it.
func (h bitcoinHash) String() string {
	return hex.EncodeToString(reversed(h[:]))
}

// A header is a Bitcoin block header: version, previous block's hash, merkle
// root, time, target and nonce.
type header [80]byte

func (h header) hash() bitcoinHash       { return hashTwice(h[:]) }
func (h header) merkleRoot() bitcoinHash { return bitcoinHash(h[36:68]) }
func (h header) bits() uint32            { return binary.LittleEndian.Uint32(h[72:]) }

func (h header) time() time.Time {
	return time.Unix(int64(binary.LittleEndian.Uint32(h[68:])), 0).UTC()
}

// decodeHex reports whether text is exactly len(dst) bytes in hex, and if so
// stores them.
func decodeHex(dst []byte, text string) bool {
	b, err := hex.DecodeString(text)
	if err != nil || len(b) != len(dst) {
		return false
	}
	copy(dst, b)
	return true
}
