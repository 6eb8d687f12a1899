package site

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// Exported describes a bundle that was written.
type Exported struct {
	Class     verifier.Class       `json:"disclosure_class"`
	Records   uint64               `json:"records"`
	Disclosed uint64               `json:"disclosed"`
	Warnings  Warnings             `json:"warnings"`
	Days      []verifier.DayReport `json:"days"`
}

// Export writes a verified bundle to out, and a receipt for each of its days. The
// bundle is a zip archive if the name ends in .zip, and otherwise a folder. It
// replaces nothing, and leaves no file if it fails.
func (s *Site) Export(ctx context.Context, out string, opts projections.BundleOptions, by scrolls.Request) (result Exported, _ error) {
	if err := cmp.Or(invalid(opts.Check()), durable.CheckFree(out), s.checkRequest(by)); err != nil {
		return result, err
	}
	// Counted first, so that a proof which comes meanwhile cannot hide what the bundle lacks.
	var proofs proofCount
	for date := opts.From; date <= opts.Through; date++ {
		day, err := s.ClosedDay(date)
		if err != nil {
			return result, err
		}
		proofs.add(day.Anchors)
	}
	guessable, err := s.devicesWhere(func(d Device) bool { return d.Binding == nil && d.Accepted > 0 })
	if err != nil {
		return result, err
	}
	report, err := s.writeBundle(ctx, out, opts, by)
	if err != nil {
		return result, err
	}
	result = Exported{Class: opts.Class, Days: report.Days}
	for _, day := range report.Days {
		result.Records, result.Disclosed = result.Records+day.Count, result.Disclosed+day.Disclosed
	}
	if opts.Class != verifier.ClassA && len(guessable) > 0 {
		result.Warnings.addf("%s", GuessWarning)
	}
	if opts.Class == verifier.ClassB && result.Disclosed == 0 && !opts.Selection.Empty() {
		result.Warnings.addf("no record matches what you chose")
	}
	for _, fault := range report.Failures {
		result.Warnings.addf("the bundle will fail its check: %s", fault)
	}
	proofs.warn(&result.Warnings)
	return result, nil
}

// GuessWarning is what a Class B or C bundle gives away of frames. A relayed record is salted.
const GuessWarning = "the day artifact lists the hash of every record, and hashes of guessable readings can be guessed: whoever tries each likely device, counter, time and value finds the withheld ones"

// warn says where a bundle's outside evidence is weaker than it could be.
func (c proofCount) warn(warnings *Warnings) {
	for _, w := range []struct {
		days int
		text string
	}{
		{c.notAnchored, `there is no timestamp for %s; run "daybook anchor" and export again`},
		{c.notIndependent, "only the embedded authority, which is not independent, has stamped %s"},
		{c.awaitingBlock, `OpenTimestamps is pending for %s; a bundle exported after a later "daybook anchor" will prove more`},
	} {
		if w.days > 0 {
			warnings.addf(w.text, textfile.Count(w.days, "day"))
		}
	}
}

func (s *Site) writeBundle(ctx context.Context, out string, opts projections.BundleOptions, by scrolls.Request) (report *verifier.Report, err error) {
	if out, err = filepath.Abs(out); err != nil {
		return nil, err
	}
	aside := durable.Aside(out)
	if err := os.MkdirAll(aside, 0o777); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(aside)) }()

	if report, err = projections.WriteBundle(ctx, aside, s.ledger, opts); err != nil {
		return nil, err
	}
	days, err := describeExport(os.DirFS(aside), report, opts)
	if err != nil {
		return nil, err
	}
	// The receipts come last before the bundle gets its name. A crash between the two
	// leaves receipts of a bundle that no one got, but never a bundle without them.
	if !strings.EqualFold(filepath.Ext(out), ".zip") {
		if err := s.recordExport(ctx, days, by); err != nil {
			return nil, err
		}
		return report, durable.MoveTree(aside, out)
	}
	return report, durable.WriteFile(out, durable.Public, func(w io.Writer) error {
		if err := writeZip(ctx, w, os.DirFS(aside)); err != nil {
			return err
		}
		return s.recordExport(ctx, days, by)
	})
}

// describeExport says what a bundle gives of each day, from its files and from what
// the verifier found in them.
func describeExport(files fs.FS, report *verifier.Report, opts projections.BundleOptions) (map[scrolls.Date]scrolls.DayExport, error) {
	opts.Selection.Devices = slices.Compact(slices.Sorted(slices.Values(opts.Selection.Devices)))
	days := make(map[scrolls.Date]scrolls.DayExport)
	for _, day := range report.Days {
		manifest, err := fs.ReadFile(files, vtl.DayManifest.Path(day.Date))
		if err != nil {
			return nil, err
		}
		days[day.Date] = scrolls.DayExport{
			Class: opts.Class, Disclosed: day.Disclosed, Withheld: day.Count - day.Disclosed, Selection: opts.Selection, Reason: opts.Reason,
			Manifest: receipt.Sum(manifest), ManifestSHA256: vtl.Sum(manifest),
		}
	}
	return days, nil
}

// writeZip stores files in the order of their names, with a fixed date and no
// compression. A compressor's output may change between versions, and the same
// ledger must give the same bytes.
func writeZip(ctx context.Context, w io.Writer, files fs.FS) error {
	archive := zip.NewWriter(w)
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err = errors.Join(err, ctx.Err()); err != nil || entry.IsDir() {
			return err
		}
		header := &zip.FileHeader{Name: name, Method: zip.Store, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
		header.SetMode(0o644)
		dst, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		src, err := files.Open(name)
		if err != nil {
			return err
		}
		_, err = io.Copy(dst, src)
		return errors.Join(err, src.Close())
	})
	return errors.Join(err, archive.Close())
}
