package bundle

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// Locate returns the name of one of a day's files: the one that the manifest
// lists, or else the usual one. The file may be absent.
func Locate(m *vtl.Manifest, kind vtl.Artifact, date vtl.Date) (string, error) {
	if ref, listed := m.Artifacts[kind.Key]; listed {
		return CleanName(ref.Path)
	}
	if ref, listed := m.Artifacts["tsa_tsr"]; listed && kind == vtl.DayTSR { // TrackOne's key
		return CleanName(ref.Path)
	}
	return kind.Path(date), nil
}

// ReadDay parses a day artifact and hashes it, in one reading. With an error the
// digest is zero, since the file may not have been read to its end.
func (b *Bundle) ReadDay(name string) (day *vtl.Day, digest vtl.Digest, err error) {
	err = b.Read(name, func(r io.Reader) error {
		h := sha256.New()
		if day, err = vtl.ReadDay(io.TeeReader(r, h), b.Size(name)); err == nil {
			h.Sum(digest[:0])
		}
		return err
	})
	return day, digest, err
}

// RecordsDir returns the folder that holds a day's records.
func RecordsDir(m *vtl.Manifest) (string, error) {
	dir, err := CleanName(cmp.Or(m.RecordsDir, m.FactsDir, vtl.RecordsDir))
	if dir == "." {
		err = unsafe("records_dir is the whole bundle")
	}
	return dir, err
}

// RecordFiles returns the files below dir that hold records: all but JSON
// projections, so that a record cannot hide behind an odd name.
func (b *Bundle) RecordFiles(dir string) (names []string) {
	for _, name := range b.Under(dir) {
		if !strings.HasSuffix(name, ".json") {
			names = append(names, name)
		}
	}
	return names
}

// EachRecord calls visit with each record in a file, checked to be canonical
// CBOR. The bytes are good until visit returns.
func (b *Bundle) EachRecord(name string, visit func(record []byte) error) error {
	if !strings.HasSuffix(name, vtl.SequenceSuffix) {
		data, err := b.ReadFile(name, vtl.MaxRecordSize)
		if err != nil {
			return err
		}
		record, rest, err := vtl.CutItem(data)
		if err != nil {
			return describeCut(err)
		}
		if len(rest) > 0 {
			return fmt.Errorf("more bytes follow the record, from byte %d", len(record))
		}
		return visit(record)
	}
	return b.Read(name, func(r io.Reader) error {
		size := int(min(b.Size(name)+16, 2*vtl.MaxRecordSize))
		return eachInSequence(bufio.NewReaderSize(r, size), visit)
	})
}

func eachInSequence(r *bufio.Reader, visit func([]byte) error) error {
	for number := 1; ; {
		window, readErr := r.Peek(r.Size())
		atEnd := errors.Is(readErr, io.EOF)
		if readErr != nil && !atEnd {
			return readErr
		}
		rest := window
		// A record that starts in the first half of a full window ends inside it.
		for ; len(rest) > 0 && (atEnd || len(rest) > len(window)/2); number++ {
			record, after, err := vtl.CutRecord(new(vtl.Record), rest)
			if errors.Is(err, vtl.ErrNotRecord) {
				record, after, err = vtl.CutItem(rest)
			}
			if len(record) > vtl.MaxRecordSize || errors.Is(err, io.ErrUnexpectedEOF) && !atEnd {
				err = fmt.Errorf("it is larger than the limit of %d bytes", vtl.MaxRecordSize)
			}
			if err == nil {
				err = visit(record)
			}
			if err != nil {
				return fmt.Errorf("record %d: %w", number, describeCut(err))
			}
			rest = after
		}
		if atEnd {
			return nil
		}
		_, _ = r.Discard(len(window) - len(rest)) // peeked above
	}
}

func describeCut(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it is cut short")
	}
	return err
}
