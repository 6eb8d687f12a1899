package ots

import (
	"bytes"
	"crypto"
	"encoding/binary"
	"slices"
)

const (
	magic   = "\x00OpenTimestamps\x00\x00Proof\x00\xbf\x89\xe2\xe8\x84\xe8\x92\x94"
	version = 1

	markAttestation = 0x00
	markFork        = 0xff // comes before each item of a node but the last
)

// Detect reports whether a file that starts with prefix is a proof. The first 31
// bytes are enough. It says nothing of whether the proof is sound.
func Detect(prefix []byte) bool {
	return bytes.HasPrefix(prefix, []byte(magic))
}

// A Proof is a well-formed proof that has not been checked. It comes from
// [Parse] or [Client.Stamp], and only [Client.Upgrade] changes it.
type Proof struct {
	hash   opTag
	digest []byte
	root   node
}

// Subject returns the digest that p is about, and its algorithm.
func (p *Proof) Subject() (crypto.Hash, []byte) {
	return subjectHashes[p.hash], slices.Clone(p.digest)
}

// Bytes returns p as an .ots file, in canonical order.
func (p *Proof) Bytes() []byte {
	b := append([]byte(magic), version, byte(p.hash))
	b = append(b, p.digest...)
	return appendNode(b, p.root)
}

func appendNode(b []byte, n node) []byte {
	left := len(n.claims) + len(n.edges)
	startItem := func(tag byte) {
		if left--; left > 0 {
			b = append(b, markFork)
		}
		b = append(b, tag)
	}
	for _, c := range n.claims {
		startItem(markAttestation)
		b = append(b, c.notary...)
		b = appendBytes(b, c.payload())
	}
	for _, e := range n.edges {
		startItem(byte(e.op.tag))
		if e.op.arg != "" {
			b = appendBytes(b, e.op.arg)
		}
		b = appendNode(b, e.next)
	}
	return b
}

func (c claim) payload() string {
	switch c.notary {
	case notaryBitcoin, notaryLitecoin, notaryEthereum:
		return string(binary.AppendUvarint(nil, c.height))
	case notaryCalendar:
		return string(appendBytes(nil, c.text))
	}
	return c.text
}

func appendBytes(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}
