package site

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/projections"
)

// A commit of an import is kept short, since a server's webhooks wait for it.
const (
	importBatchReadings = 2048
	importBatchBytes    = 2 << 20
)

const (
	previewRows = 5
	anyValues   = "\xa1\x61v\x00" // {"v": 0}
)

// A staging holds the readings of files that have been checked, in a scratch file. So
// what is recorded is what was checked, even if a file is a pipe or is still growing,
// and memory does not grow with the files. The events' other members never reach the disk.
type staging struct {
	file  *os.File
	opts  source.FileOptions
	now   func() time.Time
	files []*stagedFile
	size  int64

	times       stray.Times
	firstOfEach []relay.Message // device, with nothing but its ID
	lastFile    map[string]*stagedFile
}

type stagedFile struct {
	ImportedFile
	ignored          uint64
	warnings         []string
	bytes            *io.SectionReader // of a table
	earliest, latest time.Time
	previous         time.Time
	rises, falls     uint64 // of the time, from one reading to the next
	batches          []stagedBatch
}

// A stagedBatch is a commit's worth of readings, in the scratch file.
type stagedBatch struct {
	start, size int64
	readings    int
}

func newStaging(file *os.File, opts source.FileOptions, now func() time.Time) *staging {
	return &staging{file: file, opts: opts, now: now, lastFile: make(map[string]*stagedFile)}
}

var stagedEncoding, _ = cbor.EncOptions{Time: cbor.TimeRFC3339NanoUTC}.EncMode() // the options are constants

// add checks a file to its end.
func (s *staging) add(ctx context.Context, name string, content io.Reader) error {
	hash := sha256.New()
	input, err := source.Open(io.TeeReader(content, hash), s.opts, s.spool)
	if err != nil {
		return err
	}
	f := &stagedFile{ImportedFile: ImportedFile{Name: name, Format: input.Format}}
	if input.Table != nil { // it has been read to its end
		hash.Sum(f.SHA256[:0])
		f.Table, f.warnings, f.bytes = describeTable(input.Table, f.SHA256), input.Table.Warnings, input.Bytes
	}
	out := bufio.NewWriter(s.file)
	for m, err := range input.Messages {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if m.Reading == nil {
			f.ignored++
			continue
		}
		if f.Table != nil {
			m.SHA256 = f.SHA256
		}
		if err := errors.Join(s.note(f, &m), s.write(out, f, &m)); err != nil {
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
	s.files = append(s.files, f)
	return nil
}

func (s *staging) spool(r io.Reader) (*io.SectionReader, error) {
	start := s.size
	n, err := io.Copy(s.file, r)
	s.size += n
	return io.NewSectionReader(s.file, start, n), err
}

func (s *staging) write(out io.Writer, f *stagedFile, m *relay.Message) error {
	encoded, err := stagedEncoding.Marshal(m)
	if err != nil {
		return err
	}
	if n := len(f.batches); n == 0 || f.batches[n-1].readings == importBatchReadings || f.batches[n-1].size >= importBatchBytes {
		f.batches = append(f.batches, stagedBatch{start: s.size})
	}
	batch := &f.batches[len(f.batches)-1]
	batch.readings++
	batch.size += int64(len(encoded))
	s.size += int64(len(encoded))
	_, err = out.Write(encoded)
	return err
}

func (s *staging) note(f *stagedFile, m *relay.Message) error {
	r := m.Reading
	if now := s.now(); vtl.TimeOf(r.Time) > vtl.TimeOf(now) {
		return lineError(m.Line, "its time, %s, is in the future, since it is now %s; check %s",
			vtl.TimeOf(r.Time), vtl.TimeOf(now), suspects(m.Source))
	}
	if len(f.Preview) < previewRows {
		row := PreviewRow{Line: m.Line, Device: r.ID, Values: projections.JSON("{}")}
		if !r.Time.IsZero() {
			row.Time = new(vtl.TimeOf(r.Time))
		}
		if len(r.Values) > 0 {
			row.Values = vtl.AppendJSON(nil, r.Values)
		}
		f.Preview = append(f.Preview, row)
	}
	if !r.Time.IsZero() && (f.earliest.IsZero() || r.Time.Before(f.earliest)) {
		f.earliest = r.Time
	}
	if r.Time.After(f.latest) {
		f.latest = r.Time
	}
	if r.Time.Before(f.previous) {
		f.falls++
	} else if f.Readings > 0 && r.Time.After(f.previous) {
		f.rises++
	}
	f.previous = r.Time
	s.times.Add(vtl.TimeOf(r.Time), vtl.Digest{}, s.now())
	f.Readings++
	identity := relay.Identity(m.Source, r.ID)
	last := s.lastFile[identity]
	if last == nil && len(s.lastFile) > math.MaxUint16 {
		return lineError(m.Line, "the files name more than the 65,536 devices that a ledger can have")
	} else if last == nil {
		s.firstOfEach = append(s.firstOfEach, relay.Message{Source: m.Source, Reading: &relay.Reading{ID: r.ID, Values: []byte(anyValues)}})
	}
	if last != f {
		s.lastFile[identity] = f
		f.Devices++
	}
	return nil
}

// suspects says what may have put a time in the future.
func suspects(from relay.Source) string {
	if from == relay.Table {
		return "the zone and the order of day and month, and the clocks of the logger and this machine"
	}
	return "the clocks of its source and this machine"
}

// eachBatch calls record with a file's readings, a commit's worth at a time. They are in the
// file's order, unless that is newest first, as in a console's export.
func (s *staging) eachBatch(f *stagedFile, record func([]relay.Message) error) error {
	// A file that is merely out of order in places is taken as it is.
	newestFirst := f.falls > 1 && f.falls > 4*f.rises
	batches := slices.All(f.batches)
	if newestFirst {
		batches = slices.Backward(f.batches)
	}
	for _, b := range batches {
		decoder := cbor.NewDecoder(bufio.NewReader(io.NewSectionReader(s.file, b.start, b.size)))
		batch := make([]relay.Message, b.readings)
		for i := range batch {
			if err := decoder.Decode(&batch[i]); err != nil {
				return err
			}
		}
		if newestFirst {
			slices.Reverse(batch)
		}
		if err := record(batch); err != nil {
			return err
		}
	}
	return nil
}
