package site

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Scratch calls use with a new private folder on the ledger's disk, and removes it.
// What a crash leaves there goes when a server next starts.
func (s *Site) Scratch(use func(dir string) error) error {
	if err := os.MkdirAll(s.Path(runDir), 0o700); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(s.Path(runDir), "scratch-")
	if err != nil {
		return err
	}
	return errors.Join(use(dir), os.RemoveAll(dir))
}

// Download is ExportFor into a zip archive that lasts only while send runs. The
// bundle is verified, and its receipts are durable, before send is called.
func (s *Site) Download(ctx context.Context, opts projections.BundleOptions, by scrolls.Request, send func(archive *os.File) error) error {
	return s.Scratch(func(dir string) error {
		path := filepath.Join(dir, "bundle.zip")
		if _, err := s.ExportFor(ctx, path, opts, by); err != nil {
			return err
		}
		archive, err := os.Open(path)
		if err != nil {
			return err
		}
		return errors.Join(send(archive), archive.Close())
	})
}
