package eventlog

import (
	"errors"
	"slices"

	"github.com/transparency-dev/merkle/compact"
)

// This file has the cache of tree nodes. What is read from it is used only after
// it has led to a root that a commit holds.

var ranges = &compact.RangeFactory{Hash: treeHasher{}.HashChildren}

// errStaleNodes means that the cached nodes do not lead to the root.
var errStaleNodes = errors.New("the tree does not match its root")

// headOf returns the head of a range that starts at 0.
func headOf(tree *compact.Range) Head {
	root, err := tree.GetRootHash(nil)
	if err != nil || tree.End() == 0 {
		return Head{Root: emptyRoot}
	}
	return Head{tree.End(), Hash(root)}
}

func (l *Log) cachedNodes(scroll string, ids []compact.NodeID) ([][]byte, error) {
	hashes := make([][]byte, len(ids))
	for i, id := range ids {
		var err error
		hashes[i], err = l.source.get(nodeKey(scroll, id))
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, err
		}
		if len(hashes[i]) != len(Hash{}) {
			return nil, errStaleNodes
		}
	}
	return hashes, nil
}

func (l *Log) cachedRange(scroll string, from, to uint64) (*compact.Range, error) {
	hashes, err := l.cachedNodes(scroll, compact.RangeNodes(from, to, nil))
	if err != nil {
		return nil, err
	}
	return ranges.NewRange(from, to, hashes)
}

// checkRange checks that the leaves in middle are those of the tree under head.
func (l *Log) checkRange(scroll string, middle *compact.Range, head Head) error {
	return l.withNodes(scroll, func() error {
		tree, err := l.cachedRange(scroll, 0, middle.Begin())
		if err != nil {
			return err
		}
		right, err := l.cachedRange(scroll, middle.End(), head.Size)
		if err != nil {
			return err
		}
		// Appending may write into the slices of what it appends.
		own, err := ranges.NewRange(middle.Begin(), middle.End(), slices.Clone(middle.Hashes()))
		if err == nil {
			err = errors.Join(tree.AppendRange(own, nil), tree.AppendRange(right, nil))
		}
		if err == nil && headOf(tree) != head {
			err = errStaleNodes
		}
		return err
	})
}

// withNodes calls use, and once more with mended nodes if it finds them stale.
func (l *Log) withNodes(scroll string, use func() error) error {
	err := use()
	if errors.Is(err, errStaleNodes) {
		if err = l.reindex(scroll); err == nil {
			err = use()
		}
	}
	if errors.Is(err, errStaleNodes) {
		return damaged("scroll %s: %w", scroll, err)
	}
	return err
}

// reindex writes a scroll's nodes afresh. It checks the scroll first, so that a
// damaged one does not spoil the nodes that still vouch for its other entries.
// A complete node never changes, so commits may go on meanwhile.
func (l *Log) reindex(scroll string) error {
	if l.host != nil {
		_, err := l.host.call(request{Op: opReindex, Key: []byte(scroll)})
		return err
	}
	head := l.Latest().Head(scroll)
	if err := l.walkTree(scroll, head, nil, func() error { return nil }); err != nil {
		return err
	}
	const batchSize = 1 << 20
	writes := l.store.db.NewBatch()
	err := l.walkTree(scroll, head, func(id compact.NodeID, hash []byte) {
		_ = writes.Set(nodeKey(scroll, id), hash, nil) // the batch has no index, so it cannot fail
	}, func() error {
		if writes.Len() < batchSize {
			return nil
		}
		full := writes
		writes = l.store.db.NewBatch()
		return l.store.write(full, false)
	})
	if err != nil {
		return err
	}
	return l.store.write(writes, true)
}

// walkTree computes a scroll's tree from its entries and compares it with head.
func (l *Log) walkTree(scroll string, head Head, visit compact.VisitFn, afterEntry func() error) error {
	tree := ranges.NewEmptyRange(0)
	for entry, err := range l.scan(scroll, 0, head.Size) {
		if err == nil {
			err = errors.Join(tree.Append(entry.leaf[:], visit), afterEntry())
		}
		if err != nil {
			return err
		}
	}
	if headOf(tree) != head {
		return damaged("the entries of scroll %s do not match its root", scroll)
	}
	return nil
}

// Reindex computes every cached tree node afresh from the entries. Reads do so
// by themselves when they meet a wrong node.
func (l *Log) Reindex() error {
	for _, scroll := range l.Latest().Scrolls() {
		if err := l.reindex(scroll); err != nil {
			return err
		}
	}
	return nil
}
