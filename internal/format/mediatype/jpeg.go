package mediatype

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

const (
	xmpPrefix       = "http://ns.adobe.com/xap/1.0/\x00"
	photoshopPrefix = "Photoshop 3.0\x00"

	markerSOI, markerEOI, markerSOS = 0xd8, 0xd9, 0xda
	markerAPP0, markerCOM           = 0xe0, 0xfe
)

// plainSegments start the application segments that say only how to show the image.
var plainSegments = []string{"JFIF\x00", "ICC_PROFILE\x00", "MPF\x00", "Adobe", "urn:iso:std:iso:ts:21496:-1\x00"}

// jpeg walks the images of a file: a preview, a gain map or a depth map may follow
// the first.
func (s *scanner) jpeg() error {
	for {
		if err := s.jpegImage(); err != nil {
			return err
		}
		s.zeros(noEnd)
		if start, _ := s.in.Peek(3); sniff(start) != JPEG {
			s.trailer()
			return nil
		}
	}
}

func (s *scanner) jpegImage() error {
	for inScan := false; ; {
		marker, err := s.jpegMarker(inScan)
		switch {
		case err != nil, marker == markerEOI:
			return err
		case marker == markerSOI:
			continue
		}
		length, err := s.next(2)
		if err != nil || binary.BigEndian.Uint16(length) < 2 {
			return errMalformed
		}
		size := int64(binary.BigEndian.Uint16(length)) - 2
		switch inScan = marker == markerSOS; {
		case marker == markerCOM:
			err = s.block(size, s.text)
		case marker >= markerAPP0:
			err = s.block(size, func(data []byte) { s.jpegSegment(marker, data) })
		default:
			err = s.skip(size)
		}
		if err != nil {
			return err
		}
	}
}

// jpegMarker returns the next marker, passing over coded data if that may come first.
func (s *scanner) jpegMarker(inScan bool) (byte, error) {
	for {
		skipped, err := s.in.ReadSlice(0xff)
		if len(skipped) > 1 && !inScan {
			return 0, errMalformed
		} else if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		marker := byte(0xff)
		for marker == 0xff && err == nil {
			marker, err = s.in.ReadByte()
		}
		// A zero follows a coded 0xff, and the markers from 0xd0 restart the coding.
		if err != nil || marker != 0 && marker&0xf8 != 0xd0 {
			return marker, err
		}
	}
}

func (s *scanner) jpegSegment(marker byte, data []byte) {
	has := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case has(exifPrefix):
		s.exif(data)
	case has(xmpPrefix):
		s.text(data)
	case has(photoshopPrefix):
		s.photoshop(data[len(photoshopPrefix):])
	case !slices.ContainsFunc(plainSegments, has):
		s.doubt("it has an APP%d segment that is not understood", marker-markerAPP0)
		s.text(data)
	}
}

// photoshop searches image resource blocks.
func (s *scanner) photoshop(data []byte) {
	const iptc, exif, exif3, xmp = 0x0404, 0x0422, 0x0423, 0x0424
	for len(data) > 0 {
		header := 0 // the signature, the ID, a name padded to an even size, and the size
		if len(data) > 6 && bytes.HasPrefix(data, []byte("8BIM")) {
			header = 6 + (int(data[6])+2)&^1 + 4
		}
		if header == 0 || len(data) < header || uint64(binary.BigEndian.Uint32(data[header-4:])) > uint64(len(data)-header) {
			s.doubt("its Photoshop data is damaged, or goes on in another segment")
			return
		}
		size := int(binary.BigEndian.Uint32(data[header-4:]))
		switch value := data[header : header+size]; binary.BigEndian.Uint16(data[4:]) {
		case iptc:
			s.iptc(value)
		case exif, exif3:
			s.exif(value)
		case xmp:
			s.text(value)
		}
		data = data[min(len(data), header+size+size%2):]
	}
}

// placeDatasets are those of IPTC's record 2 that name a place, from a
// sublocation to a country.
var placeDatasets = []byte{26, 27, 90, 92, 95, 100, 101}

func (s *scanner) iptc(data []byte) {
	const header = 5
	for len(data) >= header && data[0] == 0x1c {
		size := int(binary.BigEndian.Uint16(data[3:]))
		if size >= 0x8000 || size > len(data)-header {
			break
		}
		if data[1] == 2 && size > 0 && slices.Contains(placeDatasets, data[2]) {
			s.found("its IPTC data names a place")
		}
		s.text(data[header : header+size])
		data = data[header+size:]
	}
	if !isBlank(data, 0) {
		s.doubt("its IPTC data is damaged")
	}
}
