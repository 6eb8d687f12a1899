package site

import (
	"context"
	"errors"
	"io"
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

// DownloadBundle is Export into a zip archive that lasts only while send runs. The
// bundle is verified, and its receipts are durable, before send is called.
func (s *Site) DownloadBundle(ctx context.Context, opts projections.BundleOptions, by scrolls.Request, send func(*os.File, Exported) error) error {
	return s.Scratch(func(dir string) error {
		path := filepath.Join(dir, "bundle.zip")
		exported, err := s.Export(ctx, path, opts, by)
		if err != nil {
			return err
		}
		archive, err := os.Open(path)
		if err != nil {
			return err
		}
		return errors.Join(send(archive, exported), archive.Close())
	})
}

// Spool calls send with a scratch file of what write has written. So a failure comes
// before any byte is sent, and a slow reader holds no memory.
func (s *Site) Spool(write func(io.Writer) error, send func(*os.File) error) error {
	return s.Scratch(func(dir string) error {
		file, err := os.Create(filepath.Join(dir, "spool"))
		if err != nil {
			return err
		}
		if err = write(file); err == nil {
			err = send(file)
		}
		return errors.Join(err, file.Close())
	})
}
