package vtl

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

// Limits on the parts of a day artifact that are not leaves.
const (
	maxBatches = 100_000
	maxDayText = 1024
)

// ReadDay reads a day artifact from a stream of size bytes. It accepts exactly
// the bytes that WriteCBOR gives for the result, and checks no root or count.
func ReadDay(r io.Reader, size int64) (*Day, error) {
	p := dayParser{r: bufio.NewReaderSize(r, streamBuffer), size: size}
	var d Day
	p.mapOf(6, "the day")
	d.Date = p.date("date")
	for range p.array("batches", maxBatches) {
		if p.err != nil {
			break
		}
		d.Batches = append(d.Batches, p.batch())
	}
	d.Site = string(p.textMember("site_id"))
	p.version()
	d.Root = p.digest(p.textMember("day_root"))
	d.PrevRoot = p.digest(p.textMember("prev_day_root"))
	if p.err == nil {
		if _, err := p.r.Peek(1); err == nil {
			p.fail(errors.New("more bytes follow the day"))
		} else if !errors.Is(err, io.EOF) {
			p.fail(err)
		}
	}
	if p.err != nil {
		return nil, p.err
	}
	return &d, nil
}

// A dayParser keeps its first error, after which every read gives a zero value.
type dayParser struct {
	r            *bufio.Reader
	offset, size int64
	leaves       int
	err          error
}

func (p *dayParser) fail(err error) {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	if p.err == nil && err != nil {
		p.err = fmt.Errorf("at byte %d: %w", p.offset, err)
	}
}

func (p *dayParser) batch() Batch {
	var b Batch
	p.mapOf(7, "a batch")
	b.Date = p.date("day")
	p.key("count")
	b.Count = p.head(majorUint, "an unsigned integer")
	b.Site = string(p.textMember("site_id"))
	p.version()
	b.ID = string(p.textMember("batch_id"))
	n := p.array("leaf_hashes", MaxDayRecords-p.leaves)
	// Memory is taken only for leaves that the file has room for.
	if int64(n) > (p.size-p.offset)/hexSize {
		p.fail(io.ErrUnexpectedEOF)
		return b
	}
	p.leaves += n
	b.Leaves = make([]Digest, n)
	for i := 0; i < n && p.err == nil; i++ {
		p.leaf(&b.Leaves[i])
	}
	b.Root = p.digest(p.textMember("merkle_root"))
	return b
}

// leaf reads a digest, in one step unless it must find what is wrong with it.
func (p *dayParser) leaf(d *Digest) {
	const size = 2 + hexSize
	if b, _ := p.r.Peek(size); len(b) == size && b[0] == majorText|24 && b[1] == hexSize && d.UnmarshalText(b[2:]) == nil {
		_, _ = p.r.Discard(size) // peeked above
		p.offset += size
	} else {
		*d = p.digest(p.text())
	}
}

// take consumes n bytes, which are good until the next read.
func (p *dayParser) take(n int) []byte {
	b, err := p.r.Peek(n)
	p.fail(err)
	if p.err != nil {
		return nil
	}
	_, _ = p.r.Discard(n) // peeked above
	p.offset += int64(n)
	return b
}

func (p *dayParser) head(major byte, want string) uint64 {
	b, readErr := p.r.Peek(maxHead)
	h, err := readHead(b)
	switch {
	case err != nil && readErr != nil:
		p.fail(readErr)
	case err != nil:
		p.fail(fmt.Errorf("not canonical CBOR: %w", err))
	case h.major() != major:
		p.fail(errors.New("expected " + want))
	}
	p.take(h.size)
	if p.err != nil {
		return 0
	}
	return h.arg
}

func (p *dayParser) text() []byte {
	n := p.head(majorText, "text")
	if n > maxDayText {
		p.fail(fmt.Errorf("text of %d bytes; the limit is %d", n, maxDayText))
		return nil
	}
	b := p.take(int(n))
	if !utf8.Valid(b) {
		p.fail(errors.New("text that is not UTF-8"))
	}
	return b
}

func (p *dayParser) key(name string) {
	if got := p.text(); string(got) != name {
		p.fail(fmt.Errorf("expected the key %q, found %.40q", name, got))
	}
}

func (p *dayParser) textMember(name string) []byte {
	p.key(name)
	return p.text()
}

func (p *dayParser) mapOf(members uint64, what string) {
	if n := p.head(majorMap, "a map for "+what); n != members {
		p.fail(fmt.Errorf("%s has %d members, not %d", what, n, members))
	}
}

func (p *dayParser) array(name string, limit int) int {
	p.key(name)
	n := p.head(majorArray, "an array")
	if n > uint64(limit) {
		p.fail(fmt.Errorf("%s has %d elements, which is past the limit of %d", name, n, limit))
		return 0
	}
	return int(n)
}

func (p *dayParser) version() {
	p.key("version")
	if v := p.head(majorUint, "an unsigned integer"); v != dayVersion {
		p.fail(fmt.Errorf("version %d is not supported", v))
	}
}

func (p *dayParser) date(name string) (d Date) {
	p.fail(d.UnmarshalText(p.textMember(name)))
	return d
}

func (p *dayParser) digest(text []byte) (d Digest) {
	if err := d.UnmarshalText(text); err != nil {
		p.fail(err)
	}
	return d
}
