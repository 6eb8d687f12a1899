package site

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"os"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
)

// A commit of an import is kept short, since a server's webhooks wait for it.
const (
	importBatchReadings = 2048
	importBatchBytes    = 2 << 20
)

// A staging holds the readings of files that have been checked, in a scratch file. So
// what is recorded is what was checked, even if a file is a pipe or is still growing,
// and memory does not grow with the files. The events' other members never reach the disk.
type staging struct {
	file  *os.File
	now   func() time.Time
	files []*stagedFile

	firstOfEach []relay.Message // device, with nothing but its ID
	lastFile    map[string]*stagedFile
}

type stagedFile struct {
	ImportedFile
	ignored          uint64
	earliest, latest time.Time
	start, end       int64 // in the scratch file
}

func newStaging(file *os.File, now func() time.Time) *staging {
	return &staging{file: file, now: now, lastFile: make(map[string]*stagedFile)}
}

var stagedEncoding, _ = cbor.EncOptions{Time: cbor.TimeRFC3339NanoUTC}.EncMode() // the options are constants

// add checks a file to its end.
func (s *staging) add(ctx context.Context, name string, content io.Reader, format string) (err error) {
	hash := sha256.New()
	input, err := source.Open(io.TeeReader(content, hash), format)
	if err != nil {
		return err
	}
	f := &stagedFile{ImportedFile: ImportedFile{Name: name, Format: input.Format}}
	if n := len(s.files); n > 0 {
		f.start = s.files[n-1].end
	}
	out := bufio.NewWriter(s.file)
	encoder := stagedEncoding.NewEncoder(out)
	for m, err := range input.Messages {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if m.Reading == nil {
			f.ignored++
			continue
		}
		if err := errors.Join(s.note(f, &m), encoder.Encode(m)); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	if !f.earliest.IsZero() {
		f.First, f.Last = new(vtl.TimeOf(f.earliest)), new(vtl.TimeOf(f.latest))
	}
	hash.Sum(f.SHA256[:0])
	f.end, err = s.file.Seek(0, io.SeekCurrent)
	s.files = append(s.files, f)
	return err
}

func (s *staging) note(f *stagedFile, m *relay.Message) error {
	r := m.Reading
	if now := s.now(); vtl.TimeOf(r.Time) > vtl.TimeOf(now) {
		return lineError(m.Line, "its time, %s, is in the future, since it is now %s; check the clocks of the network server and this machine",
			vtl.TimeOf(r.Time), vtl.TimeOf(now))
	}
	if !r.Time.IsZero() && (f.earliest.IsZero() || r.Time.Before(f.earliest)) {
		f.earliest = r.Time
	}
	if r.Time.After(f.latest) {
		f.latest = r.Time
	}
	f.Readings++
	last := s.lastFile[r.ID]
	if last == nil && len(s.lastFile) > math.MaxUint16 {
		return lineError(m.Line, "the files name more than the 65,536 devices that a ledger can have")
	} else if last == nil {
		s.firstOfEach = append(s.firstOfEach, relay.Message{Source: m.Source, Reading: &relay.Reading{ID: r.ID}})
	}
	if last != f {
		s.lastFile[r.ID] = f
		f.Devices++
	}
	return nil
}

// eachBatch calls record with a file's readings, in order, a commit's worth at a time.
func (s *staging) eachBatch(f *stagedFile, record func([]relay.Message) error) error {
	decoder := cbor.NewDecoder(bufio.NewReader(io.NewSectionReader(s.file, f.start, f.end-f.start)))
	var batch []relay.Message
	recorded := 0 // bytes
	for left := f.Readings; left > 0; left-- {
		var m relay.Message
		if err := decoder.Decode(&m); err != nil {
			return err
		}
		batch = append(batch, m)
		if left > 1 && len(batch) < importBatchReadings && decoder.NumBytesRead()-recorded < importBatchBytes {
			continue
		}
		if err := record(batch); err != nil {
			return err
		}
		batch, recorded = batch[:0], decoder.NumBytesRead()
	}
	return nil
}
