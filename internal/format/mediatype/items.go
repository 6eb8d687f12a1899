package mediatype

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"golang.org/x/crypto/cryptobyte"
)

const maxItems = 256 // of metadata

// pictureItems are coded images, and images derived from those.
var pictureItems = []string{"hvc1", "lhv1", "avc1", "av01", "grid", "iovl", "iden", "tmap"}

// items tracks the metadata of ISO/IEC 23008-12, which lies among the picture data.
// One box gives each item's type and another its place, in either order.
type items struct {
	isExif    map[uint64]bool // by ID; the others are XMP
	locations []byte          // the iloc box
	pending   []extent        // by offset
}

type extent struct {
	offset, size uint64
	inline       bool // the offset is within idat, not within the file
	isExif       bool
}

// A fields reads big-endian integers, and remembers whether any was cut short.
type fields struct {
	cryptobyte.String
	short bool
}

func (f *fields) uint(size uint64) (n uint64) {
	var data []byte
	f.short = !f.ReadBytes(&data, int(size)) || f.short
	for _, b := range data {
		n = n<<8 | uint64(b)
	}
	return n
}

// width returns the size of a field that grew from 2 to 4 bytes in some version.
func width(grown bool) uint64 {
	if grown {
		return 4
	}
	return 2
}

// itemInfo reads an iinf box.
func (s *scanner) itemInfo(data []byte) {
	if s.items.isExif == nil {
		s.items.isExif = make(map[uint64]bool)
	}
	f := fields{String: data}
	f.uint(width(f.uint(4)>>24 > 0)) // the count
	for !f.Empty() && !f.short {
		var entry fields
		size := f.uint(4)
		if size < 8 || size-4 > uint64(len(f.String)) || !f.ReadBytes((*[]byte)(&entry.String), int(size-4)) {
			f.short = true
			break
		}
		entry.uint(4) // "infe"
		version := entry.uint(4) >> 24
		id := entry.uint(width(version > 2))
		entry.uint(2) // protection
		kind := string(binary.BigEndian.AppendUint32(nil, uint32(entry.uint(4))))
		switch isXMP := kind == "mime" && bytes.HasSuffix(bytes.TrimRight(entry.String, "\x00"), []byte("\x00application/rdf+xml")); {
		case version < 2 || entry.short || len(s.items.isExif) == maxItems:
			f.short = true
		case kind == "Exif" || isXMP:
			s.items.isExif[id] = !isXMP
		case !slices.Contains(pictureItems, kind):
			s.doubt("it has an item of type %q, which is not understood", kind)
		}
	}
	if f.short {
		s.doubt("its list of items is damaged or too long")
	}
}

// locateItems reads the iloc box, once the items of metadata are known.
func (s *scanner) locateItems() {
	wanted := s.items.isExif
	if len(wanted) == 0 {
		return
	}
	f := fields{String: s.items.locations}
	version, sizes := f.uint(4)>>24, f.uint(2)
	offsetSize, lengthSize, baseSize, indexSize := sizes>>12, sizes>>8&15, sizes>>4&15, sizes&15
	if version == 0 {
		indexSize = 0
	}
	for count := f.uint(width(version > 1)); count > 0 && !f.short; count-- {
		id := f.uint(width(version > 1))
		var method uint64
		if version > 0 {
			method = f.uint(2) & 15
		}
		elsewhere, base, extents := f.uint(2) != 0, f.uint(baseSize), f.uint(2)
		isExif, ok := wanted[id]
		if !ok || extents != 1 || elsewhere || method > 1 || len(s.items.pending) == maxItems {
			f.short = !f.Skip(int(extents*(indexSize+offsetSize+lengthSize))) || f.short
			continue
		}
		f.uint(indexSize)
		if e := (extent{base + f.uint(offsetSize), f.uint(lengthSize), method == 1, isExif}); e.size > 0 && !f.short {
			s.items.pending = append(s.items.pending, e)
			delete(wanted, id)
		}
	}
	if len(wanted) > 0 {
		s.doubt("it has a metadata item that is out of reach")
	}
	s.items.isExif, s.items.locations = nil, nil
	slices.SortFunc(s.items.pending, func(a, b extent) int { return cmp.Compare(a.offset, b.offset) })
}

// mediaData consumes an mdat or idat box, and searches the items within it.
func (s *scanner) mediaData(inline bool, end int64) error {
	var base uint64
	if inline {
		base = uint64(s.offset())
		if s.items.locations != nil {
			s.locateItems() // idat lies within meta, whose end is yet to come
		}
	}
	var later []extent
	for _, e := range s.items.pending {
		start, at := base+e.offset, uint64(s.offset())
		if e.inline != inline || start < at || start > uint64(end) || e.size > uint64(end)-start {
			later = append(later, e)
			continue
		}
		search := s.text
		if e.isExif {
			search = s.exifItem
		}
		if err := cmp.Or(s.skip(int64(start-at)), s.block(int64(e.size), search)); err != nil {
			return err
		}
	}
	s.items.pending = later
	if err := s.skip(end - s.offset()); end != noEnd {
		return err
	}
	return nil
}

// exifItem searches Exif that follows a count of the bytes before it.
func (s *scanner) exifItem(data []byte) {
	f := fields{String: data}
	if skip := f.uint(4); skip > uint64(len(f.String)) || !f.Skip(int(skip)) {
		f.String = nil
	}
	s.exif(f.String)
}
