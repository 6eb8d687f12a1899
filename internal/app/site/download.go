package site

import (
	"context"
	"errors"
	"io"
	"log/slog"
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

// DownloadChannels returns where to get outside evidence for a download. Settings
// that cannot be read give none, since evidence that is stamped later beats no evidence.
func (s *Site) DownloadChannels(log *slog.Logger) Settings {
	settings, err := s.Settings()
	if err != nil {
		log.Warn("evidence goes out with no new timestamp", "error", err)
		return Settings{}
	}
	return settings
}
