// Package textfile reads text as people save it: with a byte-order mark, in
// UTF-16, or compressed with gzip. It also makes other people's text safe to
// show.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrNotText marks a file that is known to be of some other kind.
var ErrNotText = errors.New("it is not plain text")

// notText names the kinds of file that get mistaken for text, by their start.
var notText = []struct{ magic, what string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
	{"\xfd7zX", "compressed with xz; unpack it first"},
	{"BZh9", "compressed with bzip2; unpack it first"},
	{"\x1f\x8b\x08", "compressed with gzip; unpack it first"},
	{"%PDF", "a PDF document"},
	{`{\rt`, "rich text; save it as plain text"},
}

// Decode returns the text in r as UTF-8, without a byte-order mark. It waits for
// no more than the first four bytes, so it suits a slow pipe.
func Decode(r io.Reader) (io.Reader, error) {
	in, start, err := peek(r)
	if err == nil && bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		var unzipped io.Reader
		if unzipped, err = gzip.NewReader(in); err != nil {
			return nil, gzipError(err)
		}
		in, start, err = peek(gzipReader{unzipped})
	}
	return decodePlain(in, start, err)
}

// decodePlain takes the results of peek.
func decodePlain(in *bufio.Reader, start []byte, err error) (io.Reader, error) {
	if err != nil {
		return nil, err
	}
	has := func(prefix string) bool { return bytes.HasPrefix(start, []byte(prefix)) }
	for _, kind := range notText {
		if has(kind.magic) {
			return nil, fmt.Errorf("%w, but %s", ErrNotText, kind.what)
		}
	}
	// Without a mark, UTF-16 shows as a zero beside each ASCII character.
	zeros := func(first int) bool {
		return len(start) == 4 && start[first] == 0 && start[first+2] == 0 && start[1-first] != 0
	}
	switch {
	case has("\xef\xbb\xbf"):
		_, err = in.Discard(3)
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(in), nil
	case has("\xff\xfe"), has("\xfe\xff"), zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(in), nil
	case zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(in), nil
	}
	return in, err
}

// ReadAll returns the decoded text in r, and refuses more than limit bytes. It is
// for small files that may come by the thousand, so it unpacks no gzip.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	r, err := decodePlain(peek(r))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err == nil && int64(len(text)) > limit {
		err = fmt.Errorf("the file is larger than the limit of %d bytes", limit)
	}
	return text, err
}

func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	in := bufio.NewReader(r)
	start, err := in.Peek(4)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return in, start, err
}

type gzipReader struct{ r io.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip data is cut short")
	}
	return fmt.Errorf("the gzip data is damaged: %w", err)
}
