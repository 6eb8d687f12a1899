package ots

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const (
	maxHeaderLines = 2_000_000 // room for the whole chain until the 2040s
	maxHeaderLine  = 4096
)

// ParseHeaders reads a file with one block a line: its height in decimal, spaces
// or tabs, and its 80-byte header in hex. Blank lines and anything after a # are
// ignored. The file may be UTF-8 or UTF-16, and name identifies it in reports.
func ParseHeaders(name string, r io.Reader) (HeaderSource, error) {
	name = textfile.Printable(name)
	text, err := textfile.Decode(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	file := &headerFile{name, make(map[uint64]header)}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxHeaderLine)
	n := 1
	for ; lines.Scan(); n++ {
		if n > maxHeaderLines {
			return nil, fmt.Errorf("%s has more than %d lines", name, maxHeaderLines)
		}
		if err := file.add(lines.Text()); err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", name, n, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s, line %d: too long to be HEIGHT HEX; the limit is %d bytes with its ending", name, n, maxHeaderLine)
	case err != nil:
		return nil, fmt.Errorf("%s, line %d: %w", name, n, err)
	case len(file.headers) == 0:
		return nil, fmt.Errorf("%s has no headers; write one HEIGHT HEX a line", name)
	}
	return file, nil
}

type headerFile struct {
	name    string
	headers map[uint64]header
}

func (f *headerFile) add(line string) error {
	line, _, _ = strings.Cut(line, "#")
	fields := strings.Fields(line)
	if len(fields) == 0 {
		return nil
	}
	if len(fields) != 2 {
		return errors.New("expected HEIGHT HEX: a block's height, a space, and its header")
	}
	height, err := strconv.ParseUint(fields[0], 10, 64)
	if err != nil {
		return fmt.Errorf("%.20q is not a block height", fields[0])
	}
	if decodeHex(new(bitcoinHash)[:], fields[1]) {
		return errors.New(`that is a hash, not a header; "bitcoin-cli getblockheader HASH false" prints the header`)
	}
	var h header
	if !decodeHex(h[:], fields[1]) {
		return fmt.Errorf("the header is not %d hex digits", 2*len(h))
	}
	if earlier, ok := f.headers[height]; ok && earlier != h {
		return fmt.Errorf("an earlier line has a different header for block %d", height)
	}
	f.headers[height] = h
	return nil
}

func (f *headerFile) Header(_ context.Context, height uint64) ([80]byte, error) {
	h, ok := f.headers[height]
	if !ok {
		return h, errors.New("it has no line for that height")
	}
	return h, nil
}

func (f *headerFile) String() string { return "headers file " + f.name }
