package eventlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
)

// An Entry is one item of a scroll.
type Entry struct {
	Index  uint64 // from 0
	Commit uint64 // the commit that appended it
	Data   []byte

	leaf Hash
}

// entryPrefixSize is the length of the commit number and leaf hash that are
// stored before an entry.
const entryPrefixSize = 8 + len(Hash{})

// Entries streams the entries of a scroll from index from up to, but not
// including, to. An entry's Data is good until the next is read.
//
// Each entry is checked against its stored hash before it is yielded, and those
// hashes against the scroll's root before the last one is. So trust what you
// made of the entries only once the loop has ended without an error.
func (l *Log) Entries(scroll string, from, to uint64) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		head := l.Latest().Head(scroll)
		if from > to || to > head.Size {
			yield(Entry{}, fmt.Errorf("scroll %s has %d entries, so none from %d to %d", scroll, head.Size, from, to))
			return
		}
		seen := ranges.NewEmptyRange(from)
		for entry, err := range l.scan(scroll, from, to) {
			if err == nil {
				err = seen.Append(entry.leaf[:], nil)
			}
			if err == nil && seen.End() == to {
				err = l.checkRange(scroll, seen, head)
			}
			if err != nil {
				yield(Entry{}, err)
				return
			}
			if !yield(entry, nil) {
				return
			}
		}
	}
}

// Entry returns one entry, checked against the scroll's root.
func (l *Log) Entry(scroll string, index uint64) (entry Entry, err error) {
	for entry, err = range l.Entries(scroll, index, index+1) {
		entry.Data = bytes.Clone(entry.Data)
	}
	return entry, err
}

// scan is Entries without the check against the root.
func (l *Log) scan(scroll string, from, to uint64) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		if from == to {
			return
		}
		index := from
		for stored, err := range l.source.each(entryKey(scroll, from), entryKey(scroll, to)) {
			entry, err := readEntry(scroll, index, stored, err)
			index++
			if !yield(entry, err) || err != nil {
				return
			}
		}
		if index < to {
			yield(readEntry(scroll, index, pair{}, nil))
		}
	}
}

func readEntry(scroll string, index uint64, stored pair, err error) (Entry, error) {
	switch value := stored.Value; {
	case err != nil:
		return Entry{}, fmt.Errorf("reading entry %d of scroll %s: %w", index, scroll, err)
	case !bytes.Equal(stored.Key, entryKey(scroll, index)) || len(value) < entryPrefixSize:
		return Entry{}, damaged("entry %d of scroll %s: it is missing", index, scroll)
	case Hash(value[8:]) != hashOf(leafDomain, value[entryPrefixSize:]):
		return Entry{}, damaged("entry %d of scroll %s: it does not match its hash", index, scroll)
	default:
		return Entry{Index: index, Commit: binary.BigEndian.Uint64(value), Data: value[entryPrefixSize:], leaf: Hash(value[8:])}, nil
	}
}
