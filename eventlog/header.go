package eventlog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// A Head commits to the first Size entries of a scroll.
type Head struct {
	Size uint64 `json:"size"`
	Root Hash   `json:"root"`
}

// A Commit describes the log as of one commit. It never changes.
type Commit struct {
	Number uint64
	Time   time.Time // as the writer's clock had it, so it may step back
	Hash   Hash      // covers this commit and all before it

	prev             Hash
	heads            map[string]Head
	attached, erased []Hash
}

// Head returns the head of a scroll, which is empty if nothing was appended.
func (c Commit) Head(scroll string) Head {
	if head, ok := c.heads[scroll]; ok {
		return head
	}
	return Head{Root: emptyRoot}
}

// Scrolls returns the names of the scrolls that have entries, in order.
func (c Commit) Scrolls() []string { return slices.Sorted(maps.Keys(c.heads)) }

// Attached returns the hashes of the attachments that the commit added.
func (c Commit) Attached() []Hash { return slices.Clone(c.attached) }

// Erased returns the hashes of the attachments that the commit erased.
func (c Commit) Erased() []Hash { return slices.Clone(c.erased) }

const headerVersion = 1

type header struct {
	_        struct{} `cbor:",toarray"`
	Version  uint64
	Number   uint64
	Prev     Hash
	Time     int64
	Heads    map[string]headerHead
	Attached []Hash
	Erased   []Hash
}

type headerHead struct {
	_    struct{} `cbor:",toarray"`
	Size uint64
	Root Hash
}

var encoding, decoding = cborModes()

func cborModes() (cbor.EncMode, cbor.DecMode) {
	opts := cbor.CoreDetEncOptions()
	opts.NilContainers = cbor.NilContainerAsEmpty
	enc, encErr := opts.EncMode()
	dec, decErr := cbor.DecOptions{DupMapKey: cbor.DupMapKeyEnforcedAPF, MaxArrayElements: math.MaxInt32}.DecMode()
	if err := errors.Join(encErr, decErr); err != nil {
		panic(err) // the options are constants
	}
	return enc, dec
}

// seal sets c.Hash and returns what is stored for c: the hash, then the header.
func (c *Commit) seal() ([]byte, error) {
	h := header{
		Version: headerVersion, Number: c.Number, Prev: c.prev, Time: c.Time.UnixNano(),
		Heads: make(map[string]headerHead), Attached: c.attached, Erased: c.erased,
	}
	for scroll, head := range c.heads {
		h.Heads[scroll] = headerHead{Size: head.Size, Root: head.Root}
	}
	encoded, err := encoding.Marshal(h)
	c.Hash = hashOf(commitDomain, encoded)
	return slices.Concat(c.Hash[:], encoded), err
}

// unseal is the inverse of seal.
func unseal(stored []byte) (Commit, error) {
	const hashSize = len(Hash{})
	if len(stored) < hashSize || Hash(stored) != hashOf(commitDomain, stored[hashSize:]) {
		return Commit{}, errors.New("its header does not match its hash")
	}
	var h header
	if err := decoding.Unmarshal(stored[hashSize:], &h); err != nil {
		return Commit{}, fmt.Errorf("its header is unreadable: %w", err)
	}
	if h.Version != headerVersion {
		return Commit{}, fmt.Errorf("its header has the unknown version %d", h.Version)
	}
	c := Commit{
		Number: h.Number, Time: time.Unix(0, h.Time).UTC(), Hash: Hash(stored),
		prev: h.Prev, heads: make(map[string]Head), attached: h.Attached, erased: h.Erased,
	}
	for scroll, head := range h.Heads {
		c.heads[scroll] = Head{head.Size, head.Root}
	}
	return c, nil
}

// At returns the commit with the given number. Commit 0 is the empty log.
func (l *Log) At(number uint64) (Commit, error) {
	if last := l.Latest().Number; number > last {
		return Commit{}, fmt.Errorf("there is no commit %d; the latest is %d", number, last)
	}
	if number == 0 {
		return Commit{}, nil
	}
	stored, err := l.source.get(commitKey(number))
	if err != nil {
		return Commit{}, err
	}
	return decodeCommit(number, stored)
}

func decodeCommit(number uint64, stored []byte) (Commit, error) {
	if stored == nil {
		return Commit{}, damaged("commit %d is missing", number)
	}
	c, err := unseal(stored)
	if err != nil {
		return Commit{}, damaged("commit %d: %w", number, err)
	}
	if c.Number != number {
		return Commit{}, damaged("commit %d is stored as commit %d", c.Number, number)
	}
	return c, nil
}

func (l *Log) lastCommit() (c Commit, err error) {
	it, err := l.store.iterate(commitKey(0), commitKey(math.MaxUint64))
	if err != nil {
		return c, err
	}
	if it.Last() {
		if len(it.Key()) != len(commitKey(0)) {
			return c, errors.Join(damaged("the last commit has a malformed key"), it.Close())
		}
		c, err = decodeCommit(binary.BigEndian.Uint64(it.Key()[1:]), it.Value())
	}
	if closeErr := it.Close(); closeErr != nil {
		return c, markDamage(closeErr)
	}
	return c, err
}
