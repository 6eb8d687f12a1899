package mediatype

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/hex"
	"io"
	"slices"
)

const pngSignature = "\x89PNG\r\n\x1a\n"

// These chunks hold the picture, or say how to show it.
var (
	plainPNG = []string{
		"IHDR", "PLTE", "IDAT", "IEND", "tRNS", "cHRM", "gAMA", "iCCP", "sBIT", "sRGB", "cICP", "mDCV", "cLLI",
		"bKGD", "hIST", "pHYs", "sPLT", "tIME", "oFFs", "acTL", "fcTL", "fdAT", "iDOT",
	}
	plainWebP = []string{"VP8 ", "VP8L", "VP8X", "ALPH", "ANIM", "ANMF", "ICCP"}
)

func (s *scanner) png() error {
	const checksum = 4
	err := s.skip(int64(len(pngSignature)))
	for name := ""; err == nil && name != "IEND"; {
		var header []byte
		if header, err = s.next(8); err != nil {
			return err
		}
		size := int64(binary.BigEndian.Uint32(header))
		switch name = string(header[4:]); {
		case name == "eXIf":
			err = s.block(size, s.exif)
		case name == "tEXt", name == "zTXt", name == "iTXt":
			err = s.block(size, func(data []byte) { s.pngText(name, data) })
		case slices.Contains(plainPNG, name):
			err = s.skip(size)
		default:
			err = s.opaque(size, "chunk", name)
		}
		if err == nil {
			err = s.skip(checksum)
		}
	}
	if err == nil {
		s.trailer()
	}
	return err
}

func (s *scanner) pngText(chunk string, data []byte) {
	keyword, text, ok := bytes.Cut(data, []byte{0})
	switch {
	case chunk == "zTXt" && len(text) > 0:
		text, ok = s.inflate(text[1:])
	case chunk == "iTXt" && len(text) > 1:
		// After the flag and the method come a language and a translated keyword.
		parts := bytes.SplitN(text[2:], []byte{0}, 3)
		compressed := text[0] != 0
		if text, ok = parts[len(parts)-1], len(parts) == 3; ok && compressed {
			text, ok = s.inflate(text)
		}
	}
	if !ok {
		s.doubt("it has a %s chunk that is damaged", chunk)
	} else if profile, ok := bytes.CutPrefix(keyword, []byte("Raw profile type ")); ok {
		s.pngProfile(string(profile), text)
	} else {
		s.text(slices.Concat(keyword, []byte("="), text))
	}
}

func (s *scanner) inflate(data []byte) ([]byte, bool) {
	r, err := zlib.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, false
	}
	text, err := io.ReadAll(io.LimitReader(r, min(maxBlock, s.budget)+1))
	if !s.spend(int64(len(text))) {
		s.budget = 0 // or each further chunk would be unpacked in vain
		return nil, false
	}
	return text, err == nil
}

// pngProfile searches metadata as ImageMagick keeps it: a name, a length, and hex.
func (s *scanner) pngProfile(name string, text []byte) {
	var data []byte
	err := errMalformed
	if parts := bytes.SplitN(bytes.TrimSpace(text), []byte("\n"), 3); len(parts) == 3 {
		data, err = hex.AppendDecode(nil, bytes.ReplaceAll(parts[2], []byte("\n"), nil))
	}
	switch {
	case err == nil && (name == "exif" || name == "APP1"):
		s.exif(data)
	case err == nil && name == "xmp":
		s.text(data)
	case name != "icc" && name != "icm":
		s.doubt("it has the raw profile %.20q, which is not understood", name)
	}
}

func (s *scanner) webp() error {
	header, err := s.next(12)
	if err != nil {
		return err
	}
	end := 8 + int64(binary.LittleEndian.Uint32(header[4:]))
	for s.offset() < end {
		if header, err = s.next(8); err != nil {
			return err
		}
		name, size := string(header[:4]), int64(binary.LittleEndian.Uint32(header[4:]))
		switch {
		case s.offset()+size > end:
			return errMalformed
		case name == "EXIF":
			err = s.block(size, s.exif)
		case name == "XMP ":
			err = s.block(size, s.text)
		case slices.Contains(plainWebP, name):
			err = s.skip(size)
		default:
			err = s.opaque(size, "chunk", name)
		}
		if err != nil {
			return err
		}
		_ = s.skip(size % 2) // some writers leave out the last chunk's padding
	}
	s.trailer()
	return nil
}
