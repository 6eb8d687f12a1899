package otstest

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

const (
	opSHA256  = 0x08
	opAppend  = 0xf0
	opPrepend = 0xf1

	tagBitcoin = "\x05\x88\x96\x0d\x73\xd7\x19\x01"
	tagPending = "\x83\xdf\xe3\x0d\x2e\xf9\x0c\x8e"
)

// A path is a proof without forks, in the making.
type path struct {
	encoded []byte
	msg     []byte // where it has got to
}

func (p *path) append(b []byte) {
	p.encoded = slices.Concat(p.encoded, []byte{opAppend}, withLength(b))
	p.msg = slices.Concat(p.msg, b)
}

func (p *path) prepend(b []byte) {
	p.encoded = slices.Concat(p.encoded, []byte{opPrepend}, withLength(b))
	p.msg = slices.Concat(b, p.msg)
}

func (p *path) hash(times int) {
	for range times {
		sum := sha256.Sum256(p.msg)
		p.encoded, p.msg = append(p.encoded, opSHA256), sum[:]
	}
}

func (p *path) attest(tag string, payload []byte) {
	p.encoded = slices.Concat(p.encoded, []byte{0}, []byte(tag), withLength(payload))
}

// joinAll extends paths to the root of a merkle tree, and returns them all. Each
// leaf is a group of paths that have got to the same message.
func joinAll(leaves [][]*path, hashes int) []*path {
	if len(leaves) == 1 {
		return leaves[0]
	}
	left, right := joinAll(leaves[:len(leaves)/2], hashes), joinAll(leaves[len(leaves)/2:], hashes)
	leftRoot, rightRoot := left[0].msg, right[0].msg
	for _, p := range left {
		p.append(rightRoot)
		p.hash(hashes)
	}
	for _, p := range right {
		p.prepend(leftRoot)
		p.hash(hashes)
	}
	return slices.Concat(left, right)
}

func withLength(b []byte) []byte {
	return append(binary.AppendUvarint(nil, uint64(len(b))), b...)
}

func hashTwice(b []byte) []byte {
	p := path{msg: b}
	p.hash(2)
	return p.msg
}
