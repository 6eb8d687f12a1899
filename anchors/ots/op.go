package ots

import (
	"cmp"
	"crypto"
	_ "crypto/sha1"   // for crypto.SHA1
	_ "crypto/sha256" // for crypto.SHA256
	"encoding/hex"
	"hash"
	"slices"

	_ "golang.org/x/crypto/ripemd160" //nolint:staticcheck // The format has it, and old Bitcoin proofs need it.
	"golang.org/x/crypto/sha3"
)

type opTag byte

const (
	opSHA1      opTag = 0x02
	opRIPEMD160 opTag = 0x03
	opSHA256    opTag = 0x08
	opKeccak256 opTag = 0x67
	opAppend    opTag = 0xf0
	opPrepend   opTag = 0xf1
	opReverse   opTag = 0xf2
	opHex       opTag = 0xf3
)

// subjectHashes are the operations that may also hash a proof's subject.
var subjectHashes = map[opTag]crypto.Hash{
	opSHA1:      crypto.SHA1,
	opRIPEMD160: crypto.RIPEMD160,
	opSHA256:    crypto.SHA256,
}

// An op turns one message into the next.
type op struct {
	tag opTag
	arg string // for opAppend and opPrepend, and then never empty
}

// apply returns the next message, or nil if the tag is unknown. It leaves msg as
// it is.
func (o op) apply(msg []byte) []byte {
	switch o.tag {
	case opSHA1, opRIPEMD160, opSHA256:
		return sum(subjectHashes[o.tag].New(), msg)
	case opKeccak256:
		return sum(sha3.NewLegacyKeccak256(), msg)
	case opAppend:
		return slices.Concat(msg, []byte(o.arg))
	case opPrepend:
		return slices.Concat([]byte(o.arg), msg)
	case opReverse:
		return reversed(msg)
	case opHex:
		return hex.AppendEncode(nil, msg)
	}
	return nil
}

// resultSize returns the length of what apply makes of a message, or 0 if the tag
// is unknown.
func (o op) resultSize(size int) int {
	switch o.tag {
	case opSHA1, opRIPEMD160:
		return 20
	case opSHA256, opKeccak256:
		return 32
	case opAppend, opPrepend, opReverse:
		return size + len(o.arg)
	case opHex:
		return 2 * size
	}
	return 0
}

func (o op) compare(other op) int {
	return cmp.Or(cmp.Compare(o.tag, other.tag), cmp.Compare(o.arg, other.arg))
}

func sum(h hash.Hash, msg []byte) []byte {
	h.Write(msg)
	return h.Sum(nil)
}

func reversed(b []byte) []byte {
	b = slices.Clone(b)
	slices.Reverse(b)
	return b
}
