package witness

import (
	"errors"
	"fmt"

	"github.com/transparency-dev/formats/proof"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// A Log is a Merkle tree of leaves, held in memory at 64 bytes a leaf. It never
// changes, and is safe for concurrent use.
type Log struct {
	origin string
	signer *signer // nil if the log only proves
	size   int64
	hashes storedHashes
}

// storedHashes holds a tree's hashes in the order of tlog.StoredHashIndex.
type storedHashes []tlog.Hash

func (s *storedHashes) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		hashes[i] = (*s)[index]
	}
	return hashes, nil
}

// NewLog returns the log of the given leaves, in linear time.
//
// The origin names the log to every witness, for good; a URL without its scheme
// is the custom. The seed is a 32-byte Ed25519 private key, or nil for a log
// that proves but cannot be cosigned. For one origin, each list of leaves must
// extend every earlier list, or witnesses refuse the log.
func NewLog(origin string, seed []byte, leaves []Leaf) (*Log, error) {
	if err := checkName(origin); err != nil {
		return nil, fmt.Errorf("the origin %w", err)
	}
	l := &Log{origin: origin, hashes: make(storedHashes, 0, tlog.StoredHashCount(int64(len(leaves))))}
	if seed != nil {
		var err error
		if l.signer, err = newSigner(origin, seed); err != nil {
			return nil, err
		}
	}
	for i, leaf := range leaves {
		hash, err := leaf.hash()
		if err != nil {
			return nil, fmt.Errorf("leaf %d: %w", i, err)
		}
		if err := l.add(hash); err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (l *Log) add(leaf tlog.Hash) error {
	hashes, err := tlog.StoredHashesForRecordHash(l.size, leaf, &l.hashes)
	if err != nil {
		return err
	}
	l.hashes = append(l.hashes, hashes...)
	l.size++
	return nil
}

// sign returns the checkpoint of the whole log, with the log's signature.
func (l *Log) sign() ([]byte, error) {
	if l.signer == nil {
		return nil, errors.New("the log has no key to sign with")
	}
	root, err := tlog.TreeHash(l.size, &l.hashes)
	if err != nil {
		return nil, err
	}
	return note.Sign(&note.Note{Text: checkpointText(l.origin, tlog.Tree{N: l.size, Hash: root})}, l.signer)
}

// Prove returns the proof, for [Check], that the leaf at index is under a
// checkpoint of this log. The same arguments always give the same bytes.
//
// The checkpoint must have the log's origin, and the root that the log had at
// that size. Its signatures are left for Check to judge, so a checkpoint
// outlives the key that signed it.
func (l *Log) Prove(index uint64, checkpoint []byte) ([]byte, error) {
	c, err := parseCheckpoint(checkpoint)
	if err != nil {
		return nil, err
	}
	switch {
	case c.origin != l.origin:
		return nil, fmt.Errorf("the checkpoint is of log %s, not %s", c.origin, l.origin)
	case c.tree.N > l.size:
		return nil, fmt.Errorf("the checkpoint covers %s, and the log has only %d", countLeaves(c.tree.N), l.size)
	case index >= uint64(c.tree.N):
		return nil, fmt.Errorf("leaf %d is not under a checkpoint of %s", index, countLeaves(c.tree.N))
	}
	root, err := tlog.TreeHash(c.tree.N, &l.hashes)
	if err != nil {
		return nil, err
	}
	if root != c.tree.Hash {
		return nil, fmt.Errorf("the checkpoint does not match the log's first %s", countLeaves(c.tree.N))
	}
	path, err := tlog.ProveRecord(c.tree.N, int64(index), &l.hashes)
	if err != nil {
		return nil, err
	}
	file := proof.TLogProof{Index: index, Checkpoint: checkpoint}
	for _, hash := range path {
		file.Hashes = append(file.Hashes, hash)
	}
	data := file.Marshal()
	if len(data) > MaxSize {
		return nil, errTooLarge
	}
	return data, nil
}

func countLeaves(n int64) string {
	if n == 1 {
		return "1 leaf"
	}
	return fmt.Sprintf("%d leaves", n)
}
