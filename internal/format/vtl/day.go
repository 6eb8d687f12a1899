package vtl

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
)

// MaxDayRecords bounds the leaves of a day, which are held in memory at 32
// bytes each.
const MaxDayRecords = 100_000_000

// dayVersion is the schema version of both days and batches.
const dayVersion = 1

// A Day is a day artifact (section 4.6).
type Day struct {
	Site     string
	Date     Date
	PrevRoot Digest // zero on a site's first day
	Batches  []Batch
	Root     Digest
}

// A Batch lists some of a day's leaves.
type Batch struct {
	Site   string
	Date   Date
	ID     string
	Root   Digest
	Count  uint64
	Leaves []Digest
}

// NewDay returns the artifact of a day with one batch. It sorts and keeps leaves.
func NewDay(site string, date Date, prevRoot Digest, leaves []Digest) *Day {
	SortLeaves(leaves)
	return DayOf(site, date, prevRoot, Root(leaves), leaves)
}

// DayOf is NewDay for leaves that are sorted, and whose root is known.
func DayOf(site string, date Date, prevRoot, root Digest, leaves []Digest) *Day {
	return &Day{
		Site: site, Date: date, PrevRoot: prevRoot, Root: root,
		Batches: []Batch{{
			Site: site, Date: date, ID: fmt.Sprintf("%s-%s-00", site, date),
			Root: root, Count: uint64(len(leaves)), Leaves: leaves,
		}},
	}
}

// Leaves returns the leaves of all batches, sorted if each batch is. The caller
// must not change them.
func (d *Day) Leaves() []Digest {
	if len(d.Batches) == 1 {
		return d.Batches[0].Leaves
	}
	total := 0
	for _, b := range d.Batches {
		total += len(b.Leaves)
	}
	all := make([]Digest, 0, total)
	for _, b := range d.Batches {
		all = append(all, b.Leaves...)
	}
	SortLeaves(all)
	return all
}

// CheckBatch checks what section 4.6 asks of one of the day's batches. The caller has
// checked that the day's leaves reduce to its root, so a lone batch is not reduced again.
func (d *Day) CheckBatch(b Batch) error {
	switch {
	case b.Site != d.Site || b.Date != d.Date:
		return fmt.Errorf("batch %.80q is for site %.80q on %s, not for this artifact's site and day", b.ID, b.Site, b.Date)
	case b.Count != uint64(len(b.Leaves)):
		return fmt.Errorf("batch %.80q counts %d records but lists %d leaves", b.ID, b.Count, len(b.Leaves))
	case !slices.IsSortedFunc(b.Leaves, Digest.Compare):
		return fmt.Errorf("the leaves of batch %.80q are not sorted", b.ID)
	case len(d.Batches) == 1 && b.Root != d.Root, len(d.Batches) != 1 && b.Root != Root(b.Leaves):
		return fmt.Errorf("the leaves of batch %.80q do not reduce to its merkle_root", b.ID)
	}
	return nil
}

// Digest returns the SHA-256 of the artifact, which is what gets timestamped.
func (d *Day) Digest() Digest {
	h := sha256.New()
	_ = d.WriteCBOR(h) // a hash takes every write
	return Digest(h.Sum(nil))
}

// WriteCBOR writes the authoritative artifact. The keys stand in canonical order.
func (d *Day) WriteCBOR(w io.Writer) error {
	e := cborWriter{bufio.NewWriterSize(w, streamBuffer)}
	e.head(majorMap, 6)
	e.text("date", d.Date.String())
	e.text("batches")
	e.head(majorArray, uint64(len(d.Batches)))
	for _, b := range d.Batches {
		e.head(majorMap, 7)
		e.text("day", b.Date.String())
		e.uint("count", b.Count)
		e.text("site_id", b.Site)
		e.uint("version", dayVersion)
		e.text("batch_id", b.ID)
		e.text("leaf_hashes")
		e.head(majorArray, uint64(len(b.Leaves)))
		for i := range b.Leaves {
			e.put(hex.AppendEncode(append(e.AvailableBuffer(), majorText|24, hexSize), b.Leaves[i][:]))
		}
		e.text("merkle_root", b.Root.String())
	}
	e.text("site_id", d.Site)
	e.uint("version", dayVersion)
	e.text("day_root", d.Root.String())
	e.text("prev_day_root", d.PrevRoot.String())
	return e.Flush()
}

const (
	streamBuffer = 64 << 10
	hexSize      = 2 * sha256.Size
)

// A cborWriter leaves errors to Flush, which reports the first.
type cborWriter struct{ *bufio.Writer }

func (e cborWriter) put(b []byte) { _, _ = e.Write(b) }

func (e cborWriter) head(major byte, arg uint64) { e.put(appendHead(e.AvailableBuffer(), major, arg)) }

func (e cborWriter) text(items ...string) {
	for _, s := range items {
		e.put(appendText(e.AvailableBuffer(), s))
	}
}

func (e cborWriter) uint(key string, n uint64) {
	e.text(key)
	e.head(majorUint, n)
}
