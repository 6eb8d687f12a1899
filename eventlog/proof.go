package eventlog

import (
	"fmt"

	"github.com/transparency-dev/merkle/proof"
)

// A Proof is an inclusion or consistency proof of RFC 6962.
type Proof []Hash

// ProveEntry proves that the entry at index is in the tree under head, which is
// a head that the scroll has had. CheckEntry checks the proof.
func (l *Log) ProveEntry(scroll string, head Head, index uint64) (Proof, error) {
	nodes, err := proof.Inclusion(index, head.Size)
	if err != nil {
		return nil, fmt.Errorf("scroll %s: %w", scroll, err)
	}
	entry, err := l.Entry(scroll, index)
	if err != nil {
		return nil, err
	}
	return l.prove(scroll, nodes, func(p Proof) error { return CheckEntry(p, head, index, entry.Data) }, head)
}

// CheckEntry checks that entry stands at index in the tree under head.
func CheckEntry(p Proof, head Head, index uint64, entry []byte) error {
	h := treeHasher{}
	if err := proof.VerifyInclusion(h, index, head.Size, h.HashLeaf(entry), p.hashes(), head.Root[:]); err != nil {
		return fmt.Errorf("the proof does not put the entry at index %d of %d under root %s: %w", index, head.Size, head.Root, err)
	}
	return nil
}

// ProveTree proves that the tree under newer extends the one under older. Both
// are heads that the scroll has had. CheckTree checks the proof.
func (l *Log) ProveTree(scroll string, older, newer Head) (Proof, error) {
	nodes, err := proof.Consistency(older.Size, newer.Size)
	if err != nil {
		return nil, fmt.Errorf("scroll %s: %w", scroll, err)
	}
	return l.prove(scroll, nodes, func(p Proof) error { return CheckTree(p, older, newer) }, older, newer)
}

// CheckTree checks that the tree under newer extends the one under older.
func CheckTree(p Proof, older, newer Head) error {
	// The library takes any root for an empty tree.
	if older.Size == 0 && older.Root != emptyRoot {
		return fmt.Errorf("%s is not the root of an empty tree", older.Root)
	}
	if err := proof.VerifyConsistency(treeHasher{}, older.Size, newer.Size, p.hashes(), older.Root[:], newer.Root[:]); err != nil {
		return fmt.Errorf("the proof does not show that the tree of %d entries extends the tree of %d: %w", newer.Size, older.Size, err)
	}
	return nil
}

// prove gathers nodes into a proof that passes check.
func (l *Log) prove(scroll string, nodes proof.Nodes, check func(Proof) error, heads ...Head) (Proof, error) {
	for _, head := range heads {
		if err := l.checkHead(scroll, head); err != nil {
			return nil, err
		}
	}
	var p Proof
	err := l.withNodes(scroll, func() error {
		hashes, err := l.cachedNodes(scroll, nodes.IDs)
		if err == nil {
			hashes, err = nodes.Rehash(hashes, treeHasher{}.HashChildren)
		}
		if err != nil {
			return err
		}
		p = make(Proof, len(hashes))
		for i, h := range hashes {
			p[i] = Hash(h)
		}
		if check(p) != nil {
			return errStaleNodes
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

// checkHead tells a caller's wrong head from damage to the log.
func (l *Log) checkHead(scroll string, head Head) error {
	latest := l.Latest().Head(scroll)
	var actual Head
	if head.Size <= latest.Size {
		err := l.withNodes(scroll, func() error {
			tree, err := l.cachedRange(scroll, 0, head.Size)
			if err != nil {
				return err
			}
			rest, err := l.cachedRange(scroll, head.Size, latest.Size)
			if err != nil {
				return err
			}
			actual = headOf(tree)
			if tree.AppendRange(rest, nil) != nil || headOf(tree) != latest {
				return errStaleNodes
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if actual != head {
		return fmt.Errorf("scroll %s never had the root %s at size %d", scroll, head.Root, head.Size)
	}
	return nil
}

func (p Proof) hashes() [][]byte {
	hashes := make([][]byte, len(p))
	for i := range p {
		hashes[i] = p[i][:]
	}
	return hashes
}
