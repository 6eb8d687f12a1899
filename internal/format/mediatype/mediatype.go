// Package mediatype reads a photo or a video once, in constant memory, for its
// SHA-256, its size, its type, and whether its metadata gives a place away.
//
// # Locations
//
// The answer is [Absent] only if every part of the container was understood and
// none names a place. A part that is proprietary, damaged, too large or out of
// reach makes it [Unknown]. These are searched:
//
//	JPEG      Exif, XMP, IPTC and comments, also of images that follow the first
//	PNG       eXIf, and text chunks, compressed or not
//	WebP      EXIF and XMP
//	HEIC      Exif and XMP items
//	MP4, MOV  ©xyz, loci, QuickTime keys, XMP and text tags
//
// The coded picture and sound are not searched, nor is prose for place names.
//
// # Limits
//
// A block of metadata is searched up to 4 MiB, boxes to a depth of 16, and a file
// for 16 MiB of metadata in all.
package mediatype

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// A Type is a MIME type.
type Type string

// The types that are recognised.
const (
	JPEG Type = "image/jpeg"
	PNG  Type = "image/png"
	HEIC Type = "image/heic"
	WebP Type = "image/webp"
	MP4  Type = "video/mp4"
	MOV  Type = "video/quicktime"
)

// IsVideo reports whether t is MP4 or MOV.
func (t Type) IsVideo() bool { return t == MP4 || t == MOV }

// Extension returns the usual end of a file's name, or ".bin" for another type.
func (t Type) Extension() string {
	if extension, ok := extensions[t]; ok {
		return extension
	}
	return ".bin"
}

var extensions = map[Type]string{JPEG: ".jpg", PNG: ".png", HEIC: ".heic", WebP: ".webp", MP4: ".mp4", MOV: ".mov"}

// A Presence says whether a file holds a location. The zero value is Unknown.
type Presence int

// The answers.
const (
	Unknown Presence = iota
	Absent
	Present
)

// Info describes a file.
type Info struct {
	SHA256 [32]byte
	Size   int64
	Type   Type

	Location Presence
	Why      string // unless Location is Absent; it never gives the place
}

// ErrUnsupported means that a file is of none of the types.
var ErrUnsupported = errors.New("it is not a JPEG, PNG, HEIC, WebP, MP4 or MOV file")

// Inspect reads r to its end. The error is [ErrUnsupported], which the first
// bytes decide, or that of r. A damaged file of a known type is no error.
func Inspect(r io.Reader) (Info, error) {
	state := sha256.New()
	source := &source{r: io.TeeReader(r, state)}
	s := &scanner{in: bufio.NewReaderSize(source, bufferSize), source: source, location: Absent, budget: maxMetadata}

	start, _ := s.in.Peek(512) // source keeps any error
	kind := sniff(start)
	var err error
	switch kind {
	case JPEG:
		err = s.jpeg()
	case PNG:
		err = s.png()
	case WebP:
		err = s.webp()
	case HEIC, MP4, MOV:
		err = s.bmff()
	default:
		if source.err == nil {
			return Info{}, ErrUnsupported
		}
	}
	if err != nil {
		s.doubt("it is damaged or cut short near byte %d", s.offset())
	}
	for s.skip(bufferSize) == nil {
		continue
	}
	if source.err != nil {
		return Info{}, source.err
	}
	return Info{[32]byte(state.Sum(nil)), source.read, kind, s.location, s.why}, nil
}

func sniff(start []byte) Type {
	at := func(offset int, text string) bool {
		return len(start) >= offset && bytes.HasPrefix(start[offset:], []byte(text))
	}
	switch {
	case at(0, "\xff\xd8\xff"):
		return JPEG
	case at(0, pngSignature):
		return PNG
	case at(0, "RIFF") && at(8, "WEBP"):
		return WebP
	case at(4, "ftyp") && len(start) >= 16:
		return sniffBrands(start[:min(uint32(len(start)), max(16, binary.BigEndian.Uint32(start)))])
	case at(4, "moov") && at(12, "mvhd"), at(0, "\x00\x00\x00\x08wide") && at(12, "mdat"), at(0, "\x00") && at(4, "mdat"):
		return MOV // from before there were brands
	}
	return ""
}

// sniffBrands reads an ftyp box. Sound, other images and raw photos use the same
// container, and also list the brands of MP4.
func sniffBrands(box []byte) Type {
	major := string(box[8:12])
	brands := []string{major}
	for rest := box[16:]; len(rest) >= 4; rest = rest[4:] {
		brands = append(brands, string(rest[:4]))
	}
	has := func(names ...string) bool {
		return slices.ContainsFunc(brands, func(brand string) bool { return slices.Contains(names, brand) })
	}
	switch {
	case major == "qt  ":
		return MOV
	case has("heic", "heix", "heim", "heis", "hevc", "hevx"):
		return HEIC
	case has("mif1", "msf1", "avif", "avis", "crx "), slices.Contains([]string{"M4A ", "M4B ", "M4P "}, major):
		return ""
	case has("isom", "iso2", "iso4", "iso5", "iso6", "mp41", "mp42", "avc1", "dash", "M4V "):
		return MP4
	}
	return ""
}
