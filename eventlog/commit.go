package eventlog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/transparency-dev/merkle/compact"
)

// Commit makes b durable as the next commit, made at the given time, and returns
// it. A batch with only local values makes no commit: they are stored, and the
// latest commit is returned.
//
// After a failed write, the commit may be stored or not. The log then refuses to
// write until it is opened again, which settles the matter.
func (l *Log) Commit(b *Batch, at time.Time) (Commit, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.host != nil {
		return l.commitAtHost(b, at)
	}
	p, err := l.prepare(b, at)
	if err != nil {
		return Commit{}, err
	}
	// A crash after this leaves a commit that only the mirror has, to be applied.
	if err := l.publish(p); err != nil {
		return Commit{}, errors.Join(err, p.writes.Close())
	}
	if err := l.finish(p, true); err != nil {
		return Commit{}, err
	}
	return p.commit, nil
}

// A pending commit is computed but not written. Dropping it changes nothing.
type pending struct {
	batch     *Batch
	commit    Commit
	writes    *pebble.Batch
	frontiers map[string]*compact.Range
}

// set cannot fail, because the batch has no index.
func (p *pending) set(key, value []byte) { _ = p.writes.Set(key, value, nil) }

func (l *Log) prepare(b *Batch, at time.Time) (*pending, error) {
	if l.stopped != nil {
		return nil, l.stopped
	}
	size, err := b.size()
	if err != nil {
		return nil, err
	}
	const overhead = 4 << 10
	p := &pending{
		batch: b, commit: l.Latest(), frontiers: make(map[string]*compact.Range),
		writes: l.store.db.NewBatchWithSize(size + size/64 + overhead),
	}
	for _, folder := range b.cleared {
		const slash, afterSlash = "/", "0"
		_ = p.writes.DeleteRange(localKey(folder+slash), localKey(folder+afterSlash), nil) // as in set
	}
	for key, value := range b.local {
		if len(value) == 0 {
			_ = p.writes.Delete(localKey(key), nil) // as in set
		} else {
			p.set(localKey(key), value)
		}
	}
	if b.empty() {
		return p, nil
	}

	last := p.commit
	p.commit = Commit{
		Number: last.Number + 1, Time: time.Unix(0, at.UnixNano()).UTC(),
		prev: last.Hash, heads: make(map[string]Head), attached: b.attached, erased: b.erased,
	}
	maps.Copy(p.commit.heads, last.heads)
	for scroll, entries := range b.entries {
		if err := l.extend(p, scroll, entries); err != nil {
			return nil, err
		}
	}
	if err := l.markAttachments(p); err != nil {
		return nil, err
	}
	stored, err := p.commit.seal()
	p.set(commitKey(p.commit.Number), stored)
	return p, err
}

// extend adds entries to a scroll, with the tree nodes that they complete.
func (l *Log) extend(p *pending, scroll string, entries [][]byte) error {
	tree, err := l.frontier(scroll)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		leaf, key := hashOf(leafDomain, entry), entryKey(scroll, tree.End())
		op := p.writes.SetDeferred(len(key), entryPrefixSize+len(entry))
		copy(op.Key, key)
		binary.BigEndian.PutUint64(op.Value, p.commit.Number)
		copy(op.Value[8:], leaf[:])
		copy(op.Value[entryPrefixSize:], entry)
		err := errors.Join(op.Finish(), tree.Append(leaf[:], func(id compact.NodeID, hash []byte) {
			p.set(nodeKey(scroll, id), hash)
		}))
		if err != nil {
			return err
		}
	}
	p.commit.heads[scroll], p.frontiers[scroll] = headOf(tree), tree
	return nil
}

// frontier returns a copy of the right edge of a scroll's tree.
func (l *Log) frontier(scroll string) (*compact.Range, error) {
	if tree, ok := l.frontiers[scroll]; ok {
		return ranges.NewRange(0, tree.End(), append([][]byte(nil), tree.Hashes()...))
	}
	var tree *compact.Range
	head := l.Latest().Head(scroll)
	err := l.withNodes(scroll, func() (err error) {
		if tree, err = l.cachedRange(scroll, 0, head.Size); err == nil && headOf(tree) != head {
			err = errStaleNodes
		}
		return err
	})
	return tree, err
}

func (l *Log) finish(p *pending, sync bool) error {
	// A crash here leaves staged files of no commit, which Open removes.
	err := l.stageAttachments(p.batch)
	if err == nil {
		// Entries, nodes and the header share this batch, so a power cut keeps
		// all or none.
		err = l.store.write(p.writes, sync)
	}
	if err == nil && !p.batch.empty() {
		// A crash here leaves work of the last commit, which Open completes.
		err = l.settleAttachments(p.commit)
	}
	if err != nil {
		l.stopped = fmt.Errorf("writing stopped at commit %d, which may be stored or not; mend the cause and open the log again: %w", p.commit.Number, err)
		return l.stopped
	}
	maps.Copy(l.frontiers, p.frontiers)
	l.latest.Store(&p.commit)
	return nil
}
