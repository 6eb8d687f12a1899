package ots

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// MaxSize is the size in bytes of the largest proof that is read.
const MaxSize = 1 << 20

// These limits are those of the reference implementation.
const (
	maxDepth   = 255
	maxMessage = 4096
	maxPayload = 8192
	maxURI     = 1000
	maxReply   = 10_000

	uriCharacters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._/:"
)

// A count is the size of a tree. Its bytes are those of all its messages, which a
// few operations can make far longer than the file.
type count struct{ ops, claims, bytes int }

var (
	proofLimit = count{ops: 10_000, claims: 1000, bytes: 1 << 20}

	// A reply gets a small share of a proof's room and of maxLookups, so that one
	// calendar cannot crowd out the others.
	replyLimit = count{ops: 500, claims: 8, bytes: 64 << 10}
)

// Parse reads an .ots file. Use [Check] to learn whether it proves anything.
func Parse(data []byte) (*Proof, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the proof is larger than the limit of %d bytes", MaxSize)
	}
	if !Detect(data) {
		return nil, errors.New("not an OpenTimestamps proof: the format's 31-byte mark is not at byte 0")
	}
	p := parser{data: data, pos: len(magic), limit: proofLimit}
	if v := p.byte("the version"); v != version {
		p.fail(p.pos-1, "version %d is not supported", v)
	}
	tag := opTag(p.byte("the hash algorithm"))
	hash, ok := subjectHashes[tag]
	if !ok {
		p.fail(p.pos-1, "hash algorithm 0x%02x is not SHA-256, SHA-1 or RIPEMD-160", tag)
		return nil, fmt.Errorf("malformed proof: %w", p.err)
	}
	digest := slices.Clone(p.take(hash.Size(), "the digest"))
	root := p.node(len(digest), 0)
	p.end("the proof")
	if p.err != nil {
		return nil, fmt.Errorf("malformed proof: %w", p.err)
	}
	return &Proof{tag, digest, root}, nil
}

// parseReply reads a calendar's reply: a bare node about msg, which will lie depth
// operations below a proof's root.
func parseReply(data, msg []byte, depth int) (node, error) {
	p := parser{data: data, limit: replyLimit}
	n := p.node(len(msg), depth)
	p.end("the reply")
	if p.err != nil {
		return node{}, fmt.Errorf("malformed reply: %w", p.err)
	}
	return n, nil
}

// A parser keeps its first error. After one, its methods return values that mean
// nothing and are safe to use.
type parser struct {
	data        []byte
	pos         int
	seen, limit count
	err         error
}

func (p *parser) fail(offset int, format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf("at byte %d, %s", offset, fmt.Sprintf(format, args...))
	}
}

// node reads what is said of a message of some size.
func (p *parser) node(size, depth int) node {
	var n node
	for more := true; more && p.err == nil; {
		tag := p.byte("an operation or attestation")
		if more = tag == markFork; more {
			tag = p.byte("a branch")
		}
		if tag == markAttestation {
			n.claims = append(n.claims, p.claim())
		} else {
			n.edges = append(n.edges, p.edge(opTag(tag), size, depth+1))
		}
	}
	return n.canonical()
}

// edge reads what follows an operation's tag.
func (p *parser) edge(tag opTag, size, depth int) edge {
	start := p.pos - 1
	o := op{tag: tag}
	if tag == opAppend || tag == opPrepend {
		if o.arg = string(p.bytes(maxMessage, "an argument")); o.arg == "" {
			p.fail(start, "an argument is empty")
		}
	}
	size = o.resultSize(size)
	p.seen.ops++
	p.seen.bytes += size
	switch {
	case size == 0:
		p.fail(start, "operation 0x%02x is unknown", tag)
	case size > maxMessage:
		p.fail(start, "a message grows to %d bytes, over the limit of %d", size, maxMessage)
	case depth > maxDepth:
		p.fail(start, "a path has more than %d operations", maxDepth)
	case p.seen.ops > p.limit.ops:
		p.fail(start, "there are more than %d operations", p.limit.ops)
	case p.seen.bytes > p.limit.bytes:
		p.fail(start, "the messages add up to more than %d bytes", p.limit.bytes)
	}
	return edge{o, p.node(size, depth)}
}

// claim reads what follows an attestation's mark.
func (p *parser) claim() claim {
	if p.seen.claims++; p.seen.claims > p.limit.claims {
		p.fail(p.pos-1, "there are more than %d attestations", p.limit.claims)
	}
	c := claim{notary: notary(p.take(len(notaryBitcoin), "an attestation's tag"))}
	payload := p.bytes(maxPayload, "an attestation")

	inner := parser{data: p.data[:p.pos], pos: p.pos - len(payload), err: p.err}
	switch c.notary {
	case notaryBitcoin, notaryLitecoin, notaryEthereum:
		c.height = inner.number("a block height")
		inner.end("a block height")
	case notaryCalendar:
		c.text = string(inner.bytes(maxURI, "a calendar's URI"))
		if rest := strings.TrimLeft(c.text, uriCharacters); rest != "" {
			inner.fail(inner.pos-len(rest), "a calendar's URI has the forbidden character 0x%02x", rest[0])
		}
		inner.end("a calendar's URI")
	default:
		c.text = string(payload)
	}
	p.err = inner.err
	return c
}

func (p *parser) take(n int, what string) []byte {
	if n > len(p.data)-p.pos {
		p.fail(p.pos, "%s is cut short", what)
		return nil
	}
	p.pos += n
	return p.data[p.pos-n : p.pos]
}

func (p *parser) byte(what string) byte {
	if b := p.take(1, what); b != nil {
		return b[0]
	}
	return 0
}

func (p *parser) number(what string) uint64 {
	value, size := binary.Uvarint(p.data[p.pos:])
	switch {
	case size == 0:
		p.fail(p.pos, "%s is cut short", what)
	case size < 0:
		p.fail(p.pos, "%s has a number of more than 64 bits", what)
	default:
		p.pos += size
	}
	return value
}

func (p *parser) bytes(limit uint64, what string) []byte {
	start := p.pos
	size := p.number(what)
	if size > limit {
		p.fail(start, "%s has %d bytes, over the limit of %d", what, size, limit)
		return nil
	}
	return p.take(int(size), what)
}

func (p *parser) end(what string) {
	if p.pos < len(p.data) {
		p.fail(p.pos, "there is data after %s", what)
	}
}
