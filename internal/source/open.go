package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source/lorawan"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// FileOptions say how to read a file.
type FileOptions struct {
	Format string // empty to tell it from the content
	Table  table.Options
}

// FileFormats returns the name of each format that a file may have.
func FileFormats() []string {
	names := []string{string(relay.Table)}
	for _, f := range formats {
		if f.File != nil {
			names = append(names, string(f.Name))
		}
	}
	return names
}

// Check reports an option that fits no file.
func (o FileOptions) Check() error {
	if o.Format != "" && !slices.Contains(FileFormats(), strings.ToLower(o.Format)) {
		return fmt.Errorf("%.20q is not a format of files; use %s", o.Format, strings.Join(FileFormats(), ", "))
	}
	return o.Table.Check()
}

// A File is a source's file, ready to be read once.
type File struct {
	Format   relay.Source // empty if the file is, and no format was named
	Messages iter.Seq2[relay.Message, error]
	// Table and Bytes are set only for a table.
	Table *table.Table
	Bytes *io.SectionReader
}

// A Spool stores all that it reads, so that it can be read again.
type Spool func(io.Reader) (*io.SectionReader, error)

// Open finds the format of a file as people save it, unless one is named. Only a table is given
// to spool, since a network server's log may hold keys.
func Open(r io.Reader, opts FileOptions, spool Spool) (File, error) {
	if strings.EqualFold(opts.Format, string(relay.Table)) {
		return openTable(r, opts.Table, spool)
	}
	start := &recorder{r: r}
	in, sample, err := sampleOf(start)
	format, found := Detect(sample)
	switch notText := errors.Is(err, textfile.ErrNotText); {
	case opts.Format == "" && (notText || err == nil && !found && mayBeTable(sample)): // a workbook is no text
		return openTable(io.MultiReader(bytes.NewReader(start.read), r), opts.Table, spool)
	case notText:
		return File{}, WrongKind("%w", err)
	case err != nil:
		return File{}, err
	case opts.Format != "":
		if format, err = Named(opts.Format); err != nil {
			return File{}, err
		}
	case !found:
		return File{Messages: func(func(relay.Message, error) bool) {}}, whyUnknown(sample)
	}
	start.read, start.done = nil, true
	return File{Format: format.Name, Messages: format.File(in)}, nil
}

// A recorder keeps what is read until it is done.
type recorder struct {
	r    io.Reader
	read []byte
	done bool
}

func (r *recorder) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	if !r.done {
		r.read = append(r.read, p[:n]...)
	}
	return n, err
}

func sampleOf(r io.Reader) (text io.Reader, sample []byte, _ error) {
	text, err := textfile.Decode(r)
	if err != nil {
		return nil, nil, err
	}
	in := bufio.NewReaderSize(vtl.ShortenNULs(text), SampleSize)
	if sample, err = in.Peek(SampleSize); errors.Is(err, io.EOF) {
		err = nil
	}
	return in, sample, err
}

var startOfJSON = regexp.MustCompile(`^[\s\x00]*(\[\s*)?(\{|\]|$)`)

func mayBeTable(sample []byte) bool { return !startOfJSON.Match(sample) && !HoldsFrames(sample) }

func openTable(r io.Reader, opts table.Options, spool Spool) (File, error) {
	stored, err := spool(r)
	if err != nil {
		return File{}, err
	}
	t, err := table.Open(stored, stored.Size(), opts)
	if errors.Is(err, table.ErrNoTable) || errors.Is(err, textfile.ErrNotText) {
		return File{}, WrongKind("%w", err)
	} else if err != nil {
		return File{}, err
	}
	return File{Format: relay.Table, Messages: t.Messages(), Table: t, Bytes: stored}, nil
}

// whyUnknown says what is wrong with a file in no known format, or nil if it holds nothing.
func whyUnknown(sample []byte) error {
	for _, err := range lorawan.Log("", bytes.NewReader(sample)) {
		if HoldsFrames(sample) {
			return WrongKind(`it holds frames; give it to "daybook ingest"`)
		}
		return WrongKind("it is no log of ChirpStack v4, The Things Stack v3 or Telegraf that can be read: %w", err)
	}
	if len(sample) == SampleSize {
		return WrongKind("its first %d bytes are blank; name its format with --format", SampleSize)
	}
	return nil
}
