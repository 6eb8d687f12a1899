package ots

import (
	"cmp"
	"slices"
)

// A notary is the eight-byte tag that tells who makes an attestation.
type notary string

const (
	notaryBitcoin  notary = "\x05\x88\x96\x0d\x73\xd7\x19\x01"
	notaryLitecoin notary = "\x06\x86\x9a\x0d\x73\xd7\x1b\x45"
	notaryEthereum notary = "\x30\xfe\x80\x87\xb5\xc7\xea\xd7"
	notaryCalendar notary = "\x83\xdf\xe3\x0d\x2e\xf9\x0c\x8e" // a pending attestation
)

// A claim is an attestation as a proof states it, unchecked.
type claim struct {
	notary notary
	height uint64 // of a block
	text   string // a calendar's URI, or an unknown notary's payload
}

func (c claim) compare(other claim) int {
	return cmp.Or(cmp.Compare(c.notary, other.notary), cmp.Compare(c.height, other.height), cmp.Compare(c.text, other.text))
}

// A node is what a proof says about one message. Its claims and edges are in
// canonical order and never change, so proofs may share them.
type node struct {
	claims []claim
	edges  []edge
}

type edge struct {
	op   op
	next node
}

// merge returns the union of nodes that are about the same message. Their own
// claims and edges may be unsorted and repeated.
func merge(nodes ...node) node {
	var union node
	for _, n := range nodes {
		union.claims = append(union.claims, n.claims...)
		union.edges = append(union.edges, n.edges...)
	}
	return union.canonical()
}

// canonical sorts a node that no one shares yet, and joins what it repeats.
func (n node) canonical() node {
	slices.SortFunc(n.claims, claim.compare)
	slices.SortFunc(n.edges, func(a, b edge) int { return a.op.compare(b.op) })
	joined := n.edges[:0]
	for rest := n.edges; len(rest) > 0; {
		first, same := rest[0], 1
		for same < len(rest) && rest[same].op == first.op {
			same++
		}
		if same > 1 {
			branches := make([]node, same)
			for i := range branches {
				branches[i] = rest[i].next
			}
			first.next = merge(branches...)
		}
		joined, rest = append(joined, first), rest[same:]
	}
	return node{slices.Compact(n.claims), joined}
}

// behind returns the node from which path leads to n.
func (n node) behind(path ...op) node {
	for _, o := range slices.Backward(path) {
		n = node{edges: []edge{{o, n}}}
	}
	return n
}

// A site is a claim and its place in a tree.
type site struct {
	claim
	msg  []byte // what is attested
	path []op   // from the root
	node node
}

// sites returns the claims at or below n, whose message is msg, in canonical
// order.
func (n node) sites(msg []byte) []site {
	var (
		found []site
		walk  func(n node, msg []byte, path []op)
	)
	walk = func(n node, msg []byte, path []op) {
		if len(n.claims) > 0 {
			path = slices.Clip(slices.Clone(path)) // the sites keep it
		}
		for _, c := range n.claims {
			found = append(found, site{c, msg, path, n})
		}
		for _, e := range n.edges {
			walk(e.next, e.op.apply(msg), append(path, e.op))
		}
	}
	walk(n, msg, nil)
	return found
}

// has reports whether there is a claim by who at or below n.
func (n node) has(who notary) bool {
	return slices.ContainsFunc(n.claims, func(c claim) bool { return c.notary == who }) ||
		slices.ContainsFunc(n.edges, func(e edge) bool { return e.next.has(who) })
}
