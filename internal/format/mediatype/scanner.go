package mediatype

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	bufferSize  = 256 << 10
	maxBlock    = 4 << 20
	maxMetadata = 16 << 20
)

var errMalformed = errors.New("malformed")

// A source counts what is read, and keeps the reader's fault apart from the file's.
type source struct {
	r    io.Reader
	read int64
	err  error
}

func (s *source) Read(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.r.Read(p)
	s.read += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

// A scanner walks a container. Its methods return an error only when they have
// lost their place in the file.
type scanner struct {
	in     *bufio.Reader
	source *source
	buffer []byte
	budget int64 // bytes of metadata that may still be searched

	location Presence
	why      string

	items items // of a HEIC file
}

// found records a location.
func (s *scanner) found(why string) {
	if s.location != Present {
		s.location, s.why = Present, why
	}
}

// doubt records a part that may hold a location.
func (s *scanner) doubt(format string, args ...any) {
	if s.location == Absent {
		s.location, s.why = Unknown, fmt.Sprintf(format, args...)
	}
}

func (s *scanner) offset() int64 { return s.source.read - int64(s.in.Buffered()) }

func (s *scanner) atEnd() bool {
	_, err := s.in.Peek(1)
	return err != nil
}

// next consumes a few bytes, which are good until the next read.
func (s *scanner) next(n int) ([]byte, error) {
	data, err := s.in.Peek(n)
	if err != nil {
		return nil, err
	}
	return data, s.skip(int64(n))
}

func (s *scanner) skip(n int64) error {
	for ; n > 0; n -= bufferSize {
		if _, err := s.in.Discard(int(min(n, bufferSize))); err != nil {
			return err
		}
	}
	return nil
}

// spend reports whether a block of metadata is within the limits.
func (s *scanner) spend(n int64) bool {
	if n > maxBlock || n > s.budget {
		s.doubt("it has more metadata than is searched")
		return false
	}
	s.budget -= n
	return true
}

// block consumes n bytes and passes them to search, which must not keep them.
func (s *scanner) block(n int64, search func([]byte)) error {
	if !s.spend(n) {
		return s.skip(n)
	}
	s.buffer = slices.Grow(s.buffer[:0], int(n))[:n]
	if _, err := io.ReadFull(s.in, s.buffer); err != nil {
		return err
	}
	search(s.buffer)
	return nil
}

// opaque consumes a part that is not understood. It may still plainly hold a place.
func (s *scanner) opaque(n int64, kind, name string) error {
	s.doubt("it has the %s %q, which is not understood", kind, name)
	return s.block(n, s.text)
}

// zeros consumes zeros up to an offset, and reports whether nothing else came first.
func (s *scanner) zeros(end int64) bool {
	for s.offset() < end && !s.atEnd() {
		data, _ := s.in.Peek(int(min(int64(s.in.Buffered()), end-s.offset()))) // it is buffered
		n := slices.IndexFunc(data, func(b byte) bool { return b != 0 })
		if n >= 0 {
			_ = s.skip(int64(n))
			return false
		}
		_ = s.skip(int64(len(data)))
	}
	return true
}

// trailer judges what follows the end of an image, such as the video of a motion photo.
func (s *scanner) trailer() {
	if !s.zeros(noEnd) {
		s.doubt("it has other data after the image, from byte %d", s.offset())
		rest, _ := s.in.Peek(bufferSize) // as much as there is
		s.text(rest)
	}
}

const noEnd = 1<<63 - 1
