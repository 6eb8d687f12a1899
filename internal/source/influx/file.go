package influx

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// File yields the points in UTF-8 text, and stops with an error at the first that cannot
// be read. A file states no precision, so its times must all have the size of one unit.
func File(text io.Reader) iter.Seq2[relay.Message, error] {
	return func(yield func(relay.Message, error) bool) {
		in := bufio.NewScanner(text)
		in.Buffer(make([]byte, 64<<10), MaxSize+len("\r\n"))
		in.Split(func(data []byte, atEOF bool) (int, []byte, error) {
			end := cut(data, atEOF)
			if end == 0 {
				return 0, nil, nil
			}
			return end, data[:end], nil
		})
		var f fileReader
		visit := func(p piece) bool {
			if isPreamble(p) {
				return true
			}
			m, err := f.next(p, bytes.HasSuffix(in.Bytes(), []byte("\n")))
			return yield(m, err) && err == nil
		}
		s := splitter{line: 1}
		// After a failure to read, the scanner still hands out what it has, which may be half a point.
		for in.Scan() && in.Err() == nil {
			if !s.split(bytes.TrimPrefix(in.Bytes(), []byte(byteOrderMark)), visit) {
				return
			}
		}
		err := in.Err()
		if errors.Is(err, bufio.ErrTooLong) {
			err = fmt.Errorf("%w, or is never closed", errTooLarge)
		}
		if err != nil {
			yield(relay.Message{}, fmt.Errorf("line %d: %w", s.line, err))
		}
	}
}

// isPreamble recognises the statement with which an export from InfluxDB 1 starts.
func isPreamble(p piece) bool { return bytes.HasPrefix(p.text, []byte("CREATE DATABASE ")) }

// A fileReader holds each point to the ones before it.
type fileReader struct {
	reader
	unit Precision
}

func (f *fileReader) next(p piece, hasLineEnd bool) (relay.Message, error) {
	m, unit := f.message(p, Unstated)
	switch {
	case m.Fault != "":
		return relay.Message{}, errors.New(m.Fault)
	case f.unit == Unstated:
		f.unit = unit
	case unit == Unstated && !hasLineEnd && !p.isJSON:
		return relay.Message{}, fmt.Errorf("%s: it has no time and no line ending, so the file is cut short", p.place())
	case unit != Unstated && unit != f.unit:
		return relay.Message{}, fmt.Errorf("%s: its time has the size of one in %s, but those before it are in %s; mend the line, or give each precision a file", p.place(), unit.name(), f.unit.name())
	}
	return m, nil
}

// Fits reports whether a sample is the start of a file of points, even a damaged one.
func Fits(sample []byte) bool {
	const enough = 50
	good, bad := 0, 0
	for p := range pieces(sample) {
		found, err := p.parse()
		switch {
		case isPreamble(p):
		case err != nil:
			bad++
		case good+bad == 0 && (p.isJSON || found.count != nil):
			return true
		default: // alone it proves nothing, since a table may start with "Logger serial=42"
			good++
		}
		if good+bad == enough {
			break
		}
	}
	return good > bad
}
