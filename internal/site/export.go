package site

import (
	"archive/zip"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/internal/durable"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
)

// Export writes a verified bundle to out: a zip archive if the name ends in .zip,
// and otherwise a folder. It replaces nothing, and leaves nothing if it fails.
func (s *Site) Export(ctx context.Context, out string, opts projections.BundleOptions) (report *verifier.Report, err error) {
	if err := durable.CheckFree(out); err != nil {
		return nil, err
	}
	if out, err = filepath.Abs(out); err != nil {
		return nil, err
	}
	aside := durable.Aside(out)
	if err := os.MkdirAll(aside, 0o777); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(aside)) }()

	if report, err = projections.WriteBundle(ctx, aside, s.Ledger, opts); err != nil {
		return nil, err
	}
	if !strings.EqualFold(filepath.Ext(out), ".zip") {
		return report, durable.MoveTree(aside, out)
	}
	return report, durable.WriteFile(out, durable.Public, func(w io.Writer) error { return writeZip(ctx, w, os.DirFS(aside)) })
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
