package server

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// readBody reads a whole body of at most limit bytes.
func readBody(c *call, limit int, memory *lease) ([]byte, error) {
	if c.request.ContentLength > int64(limit) {
		return nil, errTooLarge(limit)
	}
	return readAll(c.request.Body, limit, memory)
}

// readAll charges its buffer to the lease as it grows, and not for a length that the
// client only claims.
func readAll(r io.Reader, limit int, memory *lease) ([]byte, error) {
	var data []byte
	for {
		if len(data) == cap(data) {
			size := max(4*cap(data), 512)
			if size >= limit {
				size = limit + 1 // room to find that there is more
			}
			if err := memory.take(size - cap(data)); err != nil {
				return nil, err
			}
			data = append(make([]byte, 0, size), data...)
		}
		n, err := r.Read(data[len(data):cap(data)])
		switch data = data[:len(data)+n]; {
		case len(data) > limit:
			return nil, errTooLarge(limit)
		case errors.Is(err, io.EOF):
			return data, nil
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil, refuse(tooSlow, "the body came too slowly, so none of it was used; send it again, in smaller parts")
		case err != nil:
			return nil, errDamaged
		}
	}
}

var errDamaged = refuse(badRequest, "the body is cut short or damaged, so none of it was used; send it again")

func errTooLarge(limit int) error {
	return refuse(tooLarge, "the body is past the limit of %d bytes, so none of it was used; send less at a time", limit)
}

// readPacked reads a whole body, plain or in gzip, of at most limit bytes either way.
func readPacked(c *call, limit int, memory *lease) ([]byte, error) {
	encoding := strings.ToLower(strings.Join(c.request.Header.Values("Content-Encoding"), ","))
	packed := encoding == "gzip" || encoding == "x-gzip"
	if !packed && encoding != "" && encoding != "identity" {
		c.Header().Set("Accept-Encoding", "gzip")
		return nil, refuse(badEncoding, "the encoding %.20q is not supported; use gzip, or none", encoding)
	}
	body, err := readBody(c, limit, memory)
	if err == nil && (packed || bytes.HasPrefix(body, []byte("\x1f\x8b"))) {
		body, err = unpack(body, limit, memory)
	}
	return body, err
}

// readLines reads a whole body of frames, and charges the lease for the work on each line too.
func readLines(c *call, maxLines int, memory *lease) ([]byte, error) {
	body, err := readPacked(c, maxBodySize, memory)
	if err != nil {
		return nil, err
	}
	lines := bytes.Count(bytes.TrimSuffix(body, []byte("\n")), []byte("\n")) + 1
	if lines > maxLines {
		return nil, refuse(tooLarge, "the body is past the limit of %d lines, so none of it was used; send less at a time", maxLines)
	}
	partedByNULs := min(bytes.Count(body, []byte{0}), 2*len(body)/vtl.LeastFrameSize)
	return body, memory.take((lines + partedByNULs) * lineCost)
}

func unpack(packed []byte, limit int, memory *lease) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, refuse(badRequest, "the body does not start as gzip does; send it whole, or plain and with no Content-Encoding")
	}
	return readAll(r, limit, memory)
}

// readFile reads a job's body as a file. The ledger vouches for the very bytes that
// it is given, so it takes no encoding.
func readFile(c *call) ([]byte, error) {
	if encoding := c.request.Header.Get("Content-Encoding"); encoding != "" && !strings.EqualFold(encoding, "identity") {
		c.Header().Set("Accept-Encoding", "identity")
		return nil, refuse(badEncoding, "a file is kept byte for byte; send it with no Content-Encoding")
	}
	return readBody(c, maxBodySize, c.memory)
}
