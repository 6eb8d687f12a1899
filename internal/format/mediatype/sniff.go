package mediatype

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

// SniffSize is how many of a file's first bytes tell its type.
const SniffSize = 1024

// A signature is some bytes at an offset.
type signature struct {
	offset int
	text   string
}

func (s signature) in(start []byte) bool {
	return len(start) >= s.offset && bytes.HasPrefix(start[s.offset:], []byte(s.text))
}

func sniff(start []byte) Type {
	at := func(offset int, text string) bool { return signature{offset, text}.in(start) }
	switch {
	case at(0, "\xff\xd8\xff"):
		return JPEG
	case at(0, pngSignature):
		return PNG
	case at(0, "RIFF") && at(8, "WEBP"):
		return WebP
	case at(0, "RIFF") && at(8, "AVI "):
		return AVI
	case at(4, "ftyp") && len(start) >= 16:
		return sniffBrands(start[:min(uint32(len(start)), max(16, binary.BigEndian.Uint32(start)))])
	case at(4, "moov") && at(12, "mvhd"), at(0, "\x00\x00\x00\x08wide") && at(12, "mdat"), at(0, "\x00") && at(4, "mdat"):
		return MOV // from before there were brands
	case at(0, "II*\x00") && at(8, "CR\x02"):
		return CR2
	case at(0, "II*\x00"), at(0, "MM\x00*"), at(0, "II+\x00\x08\x00"), at(0, "MM\x00+\x00\x08"):
		return TIFF
	case at(0, "IIRO\x08\x00"), at(0, "IIRS\x08\x00"), at(0, "MMOR\x00\x00"):
		return ORF
	case at(0, "IIU\x00"):
		return RW2
	case at(0, "II") && at(6, "HEAPCCDR"):
		return CRW
	case at(0, "FUJIFILMCCD-RAW"):
		return RAF
	case at(0, "\x00MRM"):
		return MRW
	case at(0, "FOVb") && at(7, "\x00"):
		return X3F
	case hasPackets(start, 0), hasPackets(start, 4):
		return MTS
	}
	return ""
}

// hasPackets reports whether a file starts as an MPEG transport stream does. Camcorders
// put four bytes before each packet.
func hasPackets(start []byte, prefix int) bool {
	const size, least, syncByte, contentBits = 188, 3, 0x47, 0x30
	count := 0
	for at := prefix; at+4 <= len(start); at += prefix + size {
		if start[at] != syncByte || start[at+3]&contentBits == 0 {
			return false
		}
		count++
	}
	return count >= least
}

// sniffBrands reads an ftyp box. Sound and other images use the same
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
	case major == "crx ":
		return CR3
	case strings.HasPrefix(major, "3g2"):
		return ThreeG2
	case strings.HasPrefix(major, "3g"):
		return ThreeGP
	case has("heic", "heix", "heim", "heis", "hevc", "hevx"):
		return HEIC
	case has("mif1", "msf1", "avif", "avis", "crx "), slices.Contains([]string{"M4A ", "M4B ", "M4P "}, major):
		return ""
	case has("isom", "iso2", "iso4", "iso5", "iso6", "mp41", "mp42", "avc1", "dash", "M4V "):
		return MP4
	}
	return ""
}

// otherMedia start the photos and videos that Inspect does not take.
var otherMedia = []signature{
	{0, "GIF87a"}, {0, "GIF89a"},
	{4, "ftyp"},                      // AVIF, and any other brand
	{4, "jP  \r\n"},                  // JPEG 2000
	{4, "JXL \r\n"}, {0, "\xff\x0a"}, // JPEG XL
	{0, "8BPS\x00"},         // Photoshop
	{0, "\x1a\x45\xdf\xa3"}, // Matroska and WebM
	{0, "\x00\x00\x01\xba"}, // MPEG program streams
	{0, "\x30\x26\xb2\x75"}, // Windows Media
	{0, "\x06\x0e\x2b\x34"}, // MXF
	{0, "FLV\x01"},
}

// IsMedia reports whether a file that starts so is a photo or a video, even of a type
// that [Inspect] does not take.
func IsMedia(start []byte) bool {
	isBitmap := signature{0, "BM"}.in(start) && signature{6, "\x00\x00\x00\x00"}.in(start)
	return sniff(start) != "" || isBitmap || slices.ContainsFunc(otherMedia, func(s signature) bool { return s.in(start) })
}
