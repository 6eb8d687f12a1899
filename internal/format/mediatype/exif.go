package mediatype

import (
	"bytes"
	"encoding/binary"
	"slices"
)

const (
	exifPrefix = "Exif\x00\x00"

	maxDirectories = 32

	tagSubIFDs     = 0x014a
	tagXMP         = 0x02bc
	tagIPTC        = 0x83bb
	tagPhotoshop   = 0x8649
	tagExifIFD     = 0x8769
	tagGPSIFD      = 0x8825
	tagMakerNote   = 0x927c
	tagUserComment = 0x9286
	tagInteropIFD  = 0xa005
	tagDNGPrivate  = 0xc634

	typeASCII    = 2
	typeRational = 5
)

var (
	// typeSizes has the size of a value of each TIFF type.
	typeSizes = map[uint16]uint64{1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}

	// placeTags are the GPS tags for the latitude, longitude and name of a place.
	placeTags = []uint16{0x02, 0x04, 0x14, 0x16, 0x1c}
)

// A tiff is the block of directories that Exif consists of.
type tiff struct {
	*scanner
	data    []byte
	order   binary.ByteOrder
	visited int
}

// exif searches an Exif block, which may start with the prefix that JPEG gives it.
func (s *scanner) exif(data []byte) {
	data = bytes.TrimPrefix(data, []byte(exifPrefix))
	isTIFF := bytes.HasPrefix(data, []byte("II*\x00")) || bytes.HasPrefix(data, []byte("MM\x00*"))
	if !isTIFF || !s.directories(data) {
		s.doubt("its Exif data is damaged")
	}
	if bytes.Contains(data, []byte(exifPrefix)) || bytes.Contains(data, []byte(xmpPrefix)) {
		s.doubt("its Exif thumbnail has metadata of its own")
	}
}

// directories searches data that starts with a TIFF header, or with a maker's variant
// of one, and reports whether it is sound.
func (s *scanner) directories(data []byte) bool {
	t := &tiff{scanner: s, data: data, order: binary.BigEndian}
	if bytes.HasPrefix(data, []byte("II")) {
		t.order = binary.LittleEndian
	}
	return len(data) >= 8 && t.directory(t.order.Uint32(data[4:]), false)
}

func (t *tiff) slice(offset uint32, size uint64) ([]byte, bool) {
	if end := uint64(offset) + size; end <= uint64(len(t.data)) {
		return t.data[offset:end], true
	}
	return nil, false
}

// directory searches a directory and all it leads to, and reports whether they
// are sound. It goes on past a fault, since the rest may settle the matter.
func (t *tiff) directory(offset uint32, gps bool) bool {
	const entrySize = 12
	if offset == 0 {
		return true
	}
	count, ok := t.slice(offset, 2)
	if t.visited++; !ok || t.visited > maxDirectories {
		return false
	}
	size := uint64(t.order.Uint16(count)) * entrySize
	entries, sound := t.slice(offset+2, size)
	if !t.spend(int64(len(entries))) {
		return false
	}
	for entry := range slices.Chunk(entries, entrySize) {
		sound = t.entry(entry, gps) && sound
	}
	if next, ok := t.slice(offset+2+uint32(size), 4); ok && !gps {
		return t.directory(t.order.Uint32(next), false) && sound
	}
	return sound
}

func (t *tiff) entry(entry []byte, gps bool) bool {
	tag, kind := t.order.Uint16(entry), t.order.Uint16(entry[2:])
	size, offset := typeSizes[kind]*uint64(t.order.Uint32(entry[4:])), t.order.Uint32(entry[8:])
	value, ok := entry[8:8+min(size, 4)], typeSizes[kind] != 0
	if size > 4 {
		value, ok = t.slice(offset, size)
	}
	switch {
	case !ok || !t.spend(int64(len(value))): // entries may share one large value
		return false
	case gps && slices.Contains(placeTags, tag):
		if !isBlank(value, kind) {
			t.found("its Exif data has GPS coordinates")
		}
	case tag == tagGPSIFD, tag == tagExifIFD, tag == tagInteropIFD, tag == tagSubIFDs:
		return size == 4 && t.directory(offset, tag == tagGPSIFD)
	case tag == tagIPTC:
		t.iptc(value)
	case tag == tagMakerNote, tag == tagPhotoshop, tag == tagDNGPrivate:
		if !isBlank(value, kind) {
			t.doubt("its Exif data has a maker's note, in a format of the maker's own")
		}
	case typeSizes[kind] == 1:
		t.text(value)
		if len(value) > 256 && kind != typeASCII && tag != tagXMP && tag != tagUserComment && !isBlank(value, kind) {
			t.doubt("its Exif data has the tag %#04x, which is not understood", tag)
		}
	}
	return true
}

// isBlank reports whether a value is all zeros, as a camera with no fix and a
// phone that withholds the place leave it. A fraction's denominator is no matter.
func isBlank(value []byte, kind uint16) bool {
	for i, b := range value {
		if isDenominator := kind == typeRational && i%8 >= 4; b != 0 && !isDenominator {
			return false
		}
	}
	return true
}
