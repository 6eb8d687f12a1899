package mediatype

import "bytes"

// partial searches the start of a file whose structure is not walked to its end. That
// may find a place, but can never rule one out.
func (s *scanner) partial(kind Type) {
	s.doubt("only the start of a file of its type is searched")
	start, _ := s.in.Peek(bufferSize) // as much as there is
	switch kind {
	case TIFF, CR2, ORF, RW2:
		s.directories(start)
	default:
	}
	// A raw file's preview is a JPEG, with Exif of its own.
	if _, preview, found := bytes.Cut(start, []byte(exifPrefix)); found {
		s.exif(preview)
	}
	if _, rest, found := bytes.Cut(start, []byte("<x:xmpmeta")); found {
		packet, _, _ := bytes.Cut(rest, []byte("</x:xmpmeta>"))
		s.text(packet)
	}
}
