package source

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A File is a source's file, ready to be read once.
type File struct {
	Format   relay.Source // empty if the file is, and no format was named
	Messages iter.Seq2[relay.Message, error]
}

// Open finds the format of a file as people save it, unless one is named.
func Open(r io.Reader, name string) (File, error) {
	text, err := textfile.Decode(r)
	if errors.Is(err, textfile.ErrNotText) {
		return File{}, WrongKind("%w", err)
	} else if err != nil {
		return File{}, err
	}
	in := bufio.NewReaderSize(vtl.ShortenNULs(text), SampleSize)
	sample, err := in.Peek(SampleSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return File{}, err
	}
	format, found := Detect(sample)
	switch {
	case name != "":
		if format, err = Named(name); err != nil {
			return File{}, err
		}
	case !found:
		return File{Messages: func(func(relay.Message, error) bool) {}}, whyUnknown(sample)
	}
	return File{Format: format.Name, Messages: format.File(in)}, nil
}

// whyUnknown says what is wrong with a file in no known format, or nil if it holds nothing.
func whyUnknown(sample []byte) error {
	for _, err := range lorawan.Log("", bytes.NewReader(sample)) {
		if HoldsFrames(sample) {
			return WrongKind(`it holds frames; give it to "daybook ingest"`)
		}
		return WrongKind("it is no log of ChirpStack v4 or The Things Stack v3 that can be read: %w", err)
	}
	if len(sample) == SampleSize {
		return WrongKind("its first %d bytes are blank; name its format with --format", SampleSize)
	}
	return nil
}
