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
//	MP4, MOV  ©xyz, loci, QuickTime keys, XMP and text tags; 3GP and CR3 too
//
// Of TIFF, the other raw formats, AVI and MTS, only the first 256 KiB are searched,
// for Exif and XMP. So they are never [Absent], and nor is CR3.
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
	"cmp"
	"crypto/sha256"
	"errors"
	"io"
	"path"
	"slices"
	"strings"
)

// A Type is a MIME type.
type Type string

// The types that are recognised.
const (
	JPEG    Type = "image/jpeg"
	PNG     Type = "image/png"
	HEIC    Type = "image/heic"
	WebP    Type = "image/webp"
	MP4     Type = "video/mp4"
	MOV     Type = "video/quicktime"
	ThreeGP Type = "video/3gpp"
	ThreeG2 Type = "video/3gpp2"
	AVI     Type = "video/x-msvideo"
	MTS     Type = "video/mp2t"

	// TIFF includes the raw formats that start as one, such as DNG, NEF, ARW and PEF.
	TIFF Type = "image/tiff"
	CR2  Type = "image/x-canon-cr2"
	CR3  Type = "image/x-canon-cr3"
	CRW  Type = "image/x-canon-crw"
	MRW  Type = "image/x-minolta-mrw"
	ORF  Type = "image/x-olympus-orf"
	RAF  Type = "image/x-fuji-raf"
	RW2  Type = "image/x-panasonic-rw2"
	X3F  Type = "image/x-sigma-x3f"
)

// IsVideo reports whether t is a type of video.
func (t Type) IsVideo() bool { return strings.HasPrefix(string(t), "video/") }

// Extension returns the usual end of a file's name, or ".bin" for another type. The
// name that the file had, if that is known, tells a raw photo from a plain TIFF.
func (t Type) Extension(name string) string {
	if own := strings.ToLower(path.Ext(name)); t == TIFF && slices.Contains(rawExtensions, own) {
		return own
	}
	return cmp.Or(extensions[t], ".bin")
}

var (
	extensions = map[Type]string{
		JPEG: ".jpg", PNG: ".png", HEIC: ".heic", WebP: ".webp", TIFF: ".tif",
		MP4: ".mp4", MOV: ".mov", ThreeGP: ".3gp", ThreeG2: ".3g2", AVI: ".avi", MTS: ".mts",
		CR2: ".cr2", CR3: ".cr3", CRW: ".crw", MRW: ".mrw", ORF: ".orf", RAF: ".raf", RW2: ".rw2", X3F: ".x3f",
	}
	rawExtensions = []string{".3fr", ".arw", ".dcr", ".dng", ".erf", ".gpr", ".iiq", ".kdc", ".mef", ".mos", ".nef", ".nrw", ".pef", ".sr2", ".srf", ".srw"}
)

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
var ErrUnsupported = errors.New("it is not a JPEG, PNG, HEIC, WebP, TIFF, camera raw, MP4, MOV, 3GP, AVI or MTS file")

// Inspect reads r to its end. The error is [ErrUnsupported], which the first
// bytes decide, or that of r. A damaged file of a known type is no error.
func Inspect(r io.Reader) (Info, error) {
	state := sha256.New()
	source := &source{r: io.TeeReader(r, state)}
	s := &scanner{in: bufio.NewReaderSize(source, bufferSize), source: source, location: Absent, budget: maxMetadata}

	start, _ := s.in.Peek(SniffSize) // source keeps any error
	kind := sniff(start)
	var err error
	switch kind {
	case JPEG:
		err = s.jpeg()
	case PNG:
		err = s.png()
	case WebP:
		err = s.webp()
	case HEIC, MP4, MOV, ThreeGP, ThreeG2:
		err = s.bmff()
	case CR3:
		s.doubt("its metadata is in boxes of the maker's own")
		err = s.bmff()
	case TIFF, CR2, CRW, MRW, ORF, RAF, RW2, X3F, AVI, MTS:
		s.partial(kind)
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
