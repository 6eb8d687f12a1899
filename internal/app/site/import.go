package site

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/stray"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/source"
	"github.com/daybook-ledger/daybook/internal/source/table"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// An ImportRequest names files of a source's readings, and who vouches for them.
type ImportRequest struct {
	Files  []InputFile
	Format string // empty to tell each file's from its content
	Table  table.Options
	// By is who vouches. Actor is who keeps a table as a document, if not the operator.
	By     string
	Actor  scrolls.Request
	DryRun bool
	// ChangeZone lets a table be read in another zone than its device's last.
	ChangeZone bool
	// TrustTimes says that even a stray time is meant.
	TrustTimes bool
	// Progress, if not nil, is told how many of all readings are recorded.
	Progress func(done, total uint64)
}

// An InputFile is read once. Read calls its argument with the contents, and names the
// file in any error.
type InputFile struct {
	Name string
	Read func(func(io.Reader) error) error
}

// FileOf returns an InputFile whose contents are at hand.
func FileOf(name string, content []byte) InputFile {
	return InputFile{Name: name, Read: func(read func(io.Reader) error) error { return read(bytes.NewReader(content)) }}
}

// Imported is what an import did, or under DryRun would do.
type Imported struct {
	Format string `json:"format"` // "mixed" if the files differ, and empty if they hold nothing
	Relayed
	DryRun bool           `json:"dry_run"`
	Files  []ImportedFile `json:"files"`

	ofFiles Warnings
}

// An ImportedFile is what was read from one file.
type ImportedFile struct {
	Name     string         `json:"name"`
	Format   relay.Source   `json:"format"`
	SHA256   scrolls.Digest `json:"sha256"`
	Readings uint64         `json:"readings"`
	Devices  int            `json:"devices"`
	// First and Last are the earliest and latest of the readings' own times, if they have any.
	First *scrolls.Time  `json:"first"`
	Last  *scrolls.Time  `json:"last"`
	Table *ImportedTable `json:"table,omitzero"`
	// Preview has the first readings, in a dry run.
	Preview []PreviewRow `json:"preview,omitzero"`
}

// A PreviewRow is a reading as it was understood.
type PreviewRow struct {
	Line   int64            `json:"line"`
	Device string           `json:"id"`
	Time   *scrolls.Time    `json:"time"`
	Values projections.JSON `json:"values"`
}

// Import records the readings in files. It reads them all to the end first, and records
// nothing if one cannot be read. After a later error, the result counts what is durable,
// and importing the same files again adds only the rest.
func (s *Site) Import(ctx context.Context, r ImportRequest) (result Imported, err error) {
	r.Actor.Actor = cmp.Or(r.Actor.Actor, scrolls.Operator)
	opts := source.FileOptions{Format: r.Format, Table: r.Table}
	if err := cmp.Or(invalid(opts.Check()), s.checkRequest(r.Actor)); err != nil {
		return result, err
	}
	result.DryRun = r.DryRun
	err = s.Scratch(func(dir string) error {
		file, err := os.Create(filepath.Join(dir, "readings"))
		if err != nil {
			return err
		}
		stage := newStaging(file, opts, s.now)
		if err = s.checkFiles(ctx, stage, r); err == nil {
			result.describe(stage.files, r)
			err = s.recordFiles(ctx, stage, r, &result)
		}
		return errors.Join(err, file.Close())
	})
	return result, explainUpgrade(err)
}

func (s *Site) checkFiles(ctx context.Context, stage *staging, r ImportRequest) error {
	for _, input := range r.Files {
		if err := input.Read(func(content io.Reader) error { return refuseFile(stage.add(ctx, input.Name, content)) }); err != nil {
			return err
		}
	}
	if !r.ChangeZone {
		if err := s.checkZones(stage.files); err != nil {
			return err
		}
	}
	return s.checkRoom(stage)
}

// refuseFile tells a file's own fault from a failure to read or store it.
func refuseFile(err error) error {
	_, onDisk := errors.AsType[*fs.PathError](err)
	if err == nil || onDisk || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return &RefusalError{Unreadable, err.Error(), err}
}

func (result *Imported) describe(files []*stagedFile, r ImportRequest) {
	for _, f := range files {
		if !r.DryRun {
			f.Preview = nil
		}
		result.Files, result.Ignored = append(result.Files, f.ImportedFile), result.Ignored+f.ignored
		switch {
		case result.Format == "":
			result.Format = string(f.Format)
		case f.Format != "" && result.Format != string(f.Format):
			result.Format = "mixed"
		}
		for _, warning := range f.warnings {
			result.ofFiles.addf("%s: %s", filepath.Base(f.Name), warning)
		}
		if f.Table == nil && f.Format != "" && r.Table != (table.Options{}) {
			result.ofFiles.addf("%s: it is no table, so what you said of how to read one does not apply to it", filepath.Base(f.Name))
		}
	}
}

func (s *Site) recordFiles(ctx context.Context, stage *staging, r ImportRequest, result *Imported) error {
	defer func() { result.Warnings = slices.Concat(result.ofFiles, result.Warnings) }()
	var done, total uint64
	for _, f := range stage.files {
		total += f.Readings
	}
	strayBefore, err := s.ledger.StrayBefore(stage.times)
	if err != nil {
		return err
	}
	record := s.ledger.Relay
	if r.DryRun {
		record = s.ledger.RelayTrial()
	}
	// The replay rule needs a restart to follow what came before it, and a shell lists
	// rotated logs newest first.
	slices.SortStableFunc(stage.files, func(a, b *stagedFile) int { return a.earliest.Compare(b.earliest) })
	for _, f := range stage.files {
		// The file comes first, so a crash leaves no reading without it.
		if f.Table != nil && !r.DryRun {
			if err := s.keepTable(f, r.Actor); err != nil {
				return err
			}
		}
		by := relay.Voucher{Way: relay.ByFile, By: r.By, From: shorten(filepath.Base(f.Name)), File: f.SHA256}
		err := stage.eachBatch(f, func(batch []relay.Message) error {
			for i := range batch {
				own := vtl.TimeOf(batch[i].Reading.Time)
				batch[i].Stray = !r.TrustTimes && stray.Earliest <= own && own < strayBefore
			}
			outcomes, err := record(by, batch)
			result.add(batch, outcomes, s.now())
			done += uint64(len(batch))
			if r.Progress != nil {
				r.Progress(done, total)
			}
			return errors.Join(err, ctx.Err())
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// checkRoom refuses files with more new devices than can be enrolled.
func (s *Site) checkRoom(stage *staging) error {
	outcomes, err := s.ledger.RelayTrial()(relay.Voucher{Way: relay.ByFile}, stage.firstOfEach)
	enrolled, refused := 0, 0
	for _, o := range outcomes {
		if o.Enrolled {
			enrolled++
		} else if o.Rejection != nil && o.Rejection.Reason == scrolls.DeviceLimit {
			refused++
		}
	}
	if err == nil && refused > 0 {
		return refuse(Conflict, "the files name %s, and the limits of 5,000 a day and 65,536 in all leave room for %s; nothing was recorded, so split them by device",
			textfile.Count(enrolled+refused, "new device"), textfile.Number(enrolled))
	}
	return err
}

func lineError(line int64, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", line, fmt.Errorf(format, args...))
}
