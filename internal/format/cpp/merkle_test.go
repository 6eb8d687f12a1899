package cpp

import (
	"crypto/sha256"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func hashOf(tb testing.TB, digits string) (h Hash) {
	tb.Helper()
	OK(tb, h.UnmarshalText([]byte("sha256:"+digits)))
	return h
}

func TestAppendixB(t *testing.T) {
	event := hashOf(t, "7d865e959b2466918c9863afca942d0fb89d7c9ac0c99bafc3749504ded97730")
	leaf := hashOf(t, "719f871f1018a17ebe199d4f0db27e3a4929f8ab3e46f5c0d30054f4b331e929")
	one := Must(NewTree([]Hash{event}))(t)
	Equal(t, "B.1", Must(one.Prove(0))(t), Proof{1, "SHA256(0x00||EventHash)", leaf, 0, []Hash{}, leaf})

	l0 := hashOf(t, "e0bb82791bae3c50bd9c20fa4ccdcb8064a56e5c12bc69b07e6712ac9b4429e6")
	l1 := hashOf(t, "4f16119d36ccd0da91102f57692d73934fd0ad2494280df88449accedbbfb7ea")
	root := hashOf(t, "03938e2c8f758e6cae443d499b41c899c373eb0c0198bae61796a069f2b05904")
	two := Must(NewTree([]Hash{hashOf(t, strings.Repeat("aa", 32)), hashOf(t, strings.Repeat("bb", 32))}))(t)
	Equal(t, "B.2, 0", Must(two.Prove(0))(t), Proof{2, "SHA256(0x00||EventHash)", l0, 0, []Hash{l1}, root})
	Equal(t, "B.2, 1", Must(two.Prove(1))(t), Proof{2, "SHA256(0x00||EventHash)", l1, 1, []Hash{l0}, root})

	authority := Must(tsa.NewAuthority("site", noon))(t)
	anchor := Must(Must(NewStamp("a", one, Must(authority.Stamp(leaf, noon))(t), ""))(t).Anchor(0))(t)
	Equal(t, "B.3", anchor.TSA.MessageImprint, MessageImprint{"sha-256", Digest(leaf)})
	// Section 7.5 lists these as known mistakes.
	for _, wrong := range []Hash{sha256.Sum256(leaf[:]), sha256.Sum256([]byte(leaf.String())), sha256.Sum256([]byte(Digest(leaf).String()))} {
		_, err := NewStamp("a", one, Must(authority.Stamp(wrong, noon))(t), "")
		Fails(t, err, "stamps something else")
	}
}

// referenceRoot is section 4.6.4, by recursion.
func referenceRoot(events []Hash, from, width int) Hash {
	if width == 1 {
		return sha256.Sum256(append([]byte{0}, events[min(from, len(events)-1)][:]...))
	}
	left, right := referenceRoot(events, from, width/2), referenceRoot(events, from+width/2, width/2)
	return sha256.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

func TestEveryLeafOfEverySmallTree(t *testing.T) {
	var events []Hash
	for size, padded := 1, 1; size <= 65; size++ {
		if events = append(events, photo(size).AssetHash); size > padded {
			padded *= 2
		}
		tree := Must(NewTree(events))(t)
		Equal(t, "root", tree.Root(), referenceRoot(events, 0, padded))
		for i, event := range events {
			proof := Must(tree.Prove(i))(t)
			OK(t, CheckProof(proof, event))
			if CheckProof(proof, photo(0).AssetHash) == nil {
				t.Fatalf("leaf %d of %d proves another event", i, size)
			}
			for _, damaged := range damage(proof, padded) {
				if CheckProof(damaged, event) == nil {
					t.Fatalf("leaf %d of %d: accepted %+v", i, size, damaged)
				}
			}
		}
		for _, outside := range []int{-1, size} {
			_, err := tree.Prove(outside)
			Fails(t, err, "has no leaf")
		}
	}
}

func damage(p Proof, padded int) (all []Proof) {
	add := func(change func(*Proof)) {
		q := p
		q.Proof = slices.Clone(p.Proof)
		change(&q)
		all = append(all, q)
	}
	add(func(q *Proof) { q.Root[31] ^= 1 })
	add(func(q *Proof) { q.LeafHash[0] ^= 1 })
	add(func(q *Proof) { q.LeafHashMethod = "SHA256(EventHash)" })
	add(func(q *Proof) { q.Proof = append(q.Proof, q.Root) })
	for i := range p.Proof {
		add(func(q *Proof) { q.Proof[i][i] ^= 1 })
		add(func(q *Proof) { q.Proof = slices.Delete(q.Proof, i, i+1) })
		if i > 0 {
			add(func(q *Proof) { q.Proof[i], q.Proof[0] = q.Proof[0], q.Proof[i] })
		}
	}
	for n := -1; n <= 2*padded; n++ {
		if n != p.LeafIndex {
			add(func(q *Proof) { q.LeafIndex = n })
		}
		// No proof of an earlier leaf can tell where the padding starts.
		hidden := p.LeafIndex < min(n, p.TreeSize)-1 && bits.Len(uint(n-1)) == len(p.Proof)
		if n != p.TreeSize && !hidden {
			add(func(q *Proof) { q.TreeSize = n })
		}
	}
	return all
}

func TestTreeRefusals(t *testing.T) {
	_, err := NewTree(nil)
	Fails(t, err, "at least one")
	_, err = NewTree([]Hash{{1}, {2}, {2}})
	Fails(t, err, "repeated")

	events := []Hash{{1}, {2}, {3}}
	proof := Must(Must(NewTree(events))(t).Prove(2))(t)
	proof.LeafIndex, proof.TreeSize = 3, 4
	Fails(t, CheckProof(proof, events[2]), "padding")
}

func TestTokenIsStoredBare(t *testing.T) {
	l := newLedger(t, "c")
	entry := l.rich()
	tree := Must(NewTree([]Hash{entry.Event.Hash()}))(t)
	response := Must(l.authority.Stamp(tree.Root(), noon))(t)
	const header, status = 4, 5 // the sizes of the outer tag and length, and of a plain "granted"
	token := response[header+status:]
	for _, proof := range [][]byte{response, token, slices.Concat([]byte{0x30, 0x80}, response[header:], []byte{0, 0})} {
		Equal(t, "token", Must(Must(NewStamp("a", tree, proof, ""))(t).Anchor(0))(t).TSA.Token, token)
	}
	entry.Anchor.TSA.Token = response
	expect(t, forge(t, l.pack(ScopeEvent, entry)), l.trust(), Invalid, "a whole response")
}
