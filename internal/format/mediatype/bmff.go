package mediatype

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

const (
	maxBoxDepth = 16

	xmpUUID = "\xbe\x7a\xcf\xcb\x97\xa9\x42\xe8\x9c\x71\x99\x94\x91\xe3\xaf\xac"
)

var (
	containerBoxes = []string{"moov", "trak", "mdia", "udta", "ilst", "moof", "traf"}

	// plainBoxes say how to find, decode and show the picture and sound.
	plainBoxes = []string{
		"ftyp", "styp", "mvhd", "tkhd", "mdhd", "minf", "edts", "tref", "tapt", "iods", "elng", "load", "mvex", "mfhd",
		"tfhd", "tfdt", "trun", "sbgp", "sgpd", "sdtp", "sidx", "mfra", "pdin", "pitm", "iref", "iprp", "dinf", "grpl",
	}

	// textBoxes hold a title or the like, as do those that start with a copyright sign.
	textBoxes = []string{"XMP_", "xml ", "name", "titl", "dscp", "desc", "auth", "perf", "cprt", "keyw", "----"}

	// plainHandlers are for picture, sound and time codes, or name a kind of tag.
	// Any other track, such as a drone's subtitles, may be a log of places.
	plainHandlers = []string{"vide", "soun", "pict", "auxv", "tmcd", "mdir", "mdta"}
)

// bmff walks the boxes of ISO/IEC 14496-12, or the QuickTime atoms that they came from.
func (s *scanner) bmff() error {
	err := s.boxes("", noEnd, 0)
	if len(s.items.pending) > 0 {
		s.doubt("it has a metadata item that is out of reach")
	}
	return err
}

func (s *scanner) boxes(parent string, end int64, depth int) error {
	if depth > maxBoxDepth {
		return errMalformed
	}
	for s.offset() < end && (end != noEnd || !s.atEnd()) {
		if end-s.offset() < 8 { // QuickTime may end a list with zeros
			if !s.zeros(end) || s.offset() < end {
				return errMalformed
			}
			break
		}
		name, boxEnd, err := s.boxHeader(end)
		if err == nil {
			err = s.box(parent, name, boxEnd, depth)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) boxHeader(limit int64) (name string, end int64, err error) {
	start := s.offset()
	header, err := s.next(8)
	if err != nil {
		return "", 0, err
	}
	name, size := string(header[4:]), uint64(binary.BigEndian.Uint32(header))
	switch size {
	case 0:
		return name, limit, nil
	case 1:
		if header, err = s.next(8); err != nil {
			return "", 0, err
		}
		size = binary.BigEndian.Uint64(header)
	}
	if size < uint64(s.offset()-start) || size >= noEnd-uint64(start) || size > uint64(limit-start) {
		return "", 0, errMalformed
	}
	return name, start + int64(size), nil
}

func (s *scanner) box(parent, name string, end int64, depth int) error {
	size := end - s.offset()
	switch {
	case name == "mdat", name == "idat":
		return s.mediaData(name == "idat", end)
	case name == "meta":
		return s.meta(end, depth)
	case slices.Contains(containerBoxes, name):
		return s.boxes(name, end, depth+1)
	case name == "\xa9xyz", name == "loci":
		s.found("it has a QuickTime or 3GPP location tag")
		return s.skip(size)
	case name == "free", name == "skip", name == "wide":
		// An editor may drop a box by renaming it, and leave its contents.
		if s.zeros(end) {
			return nil
		}
		return s.opaque(end-s.offset(), "padding box", name)
	case slices.Contains(plainBoxes, name):
		return s.skip(size)
	}
	if search := s.searchFor(parent, name); search != nil {
		return s.block(size, search)
	}
	return s.opaque(size, "box", name)
}

// searchFor returns the way to search a box of metadata, or nil.
func (s *scanner) searchFor(parent, name string) func([]byte) {
	switch {
	case name == "hdlr":
		return s.handler
	case name == "keys":
		return s.keys
	case name == "iinf":
		return s.itemInfo
	case name == "iloc":
		return func(data []byte) { s.items.locations = slices.Clone(data) }
	case name == "uuid":
		return func(data []byte) {
			if !bytes.HasPrefix(data, []byte(xmpUUID)) {
				s.doubt("it has a box of a maker's own")
			}
			s.text(data)
		}
	case strings.HasPrefix(name, "\xa9"), slices.Contains(textBoxes, name), parent == "ilst" && name != "covr":
		return s.text
	}
	return nil
}

func (s *scanner) meta(end int64, depth int) error {
	// ISO puts a version before the boxes, and QuickTime does not.
	if start, _ := s.in.Peek(4); end-s.offset() >= 4 && isBlank(start, 0) {
		if err := s.skip(4); err != nil {
			return err
		}
	}
	err := s.boxes("meta", end, depth+1)
	s.locateItems()
	return err
}

func (s *scanner) handler(data []byte) {
	if len(data) < 12 || !slices.Contains(plainHandlers, string(data[8:12])) {
		s.doubt("it has a track of metadata or text, which is not searched")
	}
}

// keys searches the names of QuickTime's tags, such as com.apple.quicktime.location.ISO6709.
func (s *scanner) keys(data []byte) {
	names := bytes.ToLower(data)
	for _, part := range []string{"location", "gps", "latitude", "longitude"} {
		if bytes.Contains(names, []byte(part)) {
			s.found("it has a QuickTime key for a location")
		}
	}
}
