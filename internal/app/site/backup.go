package site

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// BackupTo writes a backup, with the settings, to a new file that only its owner
// can read. Unless opts asks for keys, passwords in URLs are left out too.
func (s *Site) BackupTo(ctx context.Context, out string, opts scrolls.BackupOptions) (commit eventlog.Commit, err error) {
	if err := durable.CheckFree(out); err != nil {
		return commit, err
	}
	settings, err := s.Settings()
	if err != nil {
		return commit, err
	}
	opts.Files = make(map[string][]byte)
	for name, path := range settings.files() {
		if *path != "" {
			if opts.Files[name], err = os.ReadFile(*path); err != nil {
				return commit, err
			}
			*path = name
		}
	}
	if opts.Files[SettingsFile], err = settings.encode(); err != nil {
		return commit, err
	}
	for _, name := range []string{SettingsFile, witnessFile} {
		// The policy may have been saved as UTF-16.
		if text, err := textfile.ReadAll(bytes.NewReader(opts.Files[name]), maxSettingsSize); len(text) > 0 && err == nil && !opts.Keys {
			opts.Files[name] = withoutSecrets(text)
		}
	}
	err = durable.WriteFile(out, durable.Private, func(w io.Writer) (err error) {
		commit, err = s.ledger.Backup(ctx, w, opts)
		return err
	})
	return commit, err
}

// Restore makes a site in dir from a backup, and opens it. Settings that dir holds
// already are kept, but for the URLs of a cluster and of brokers: a restored ledger parts
// ways with its stream, and may be a copy beside the live one.
func Restore(ctx context.Context, backup io.Reader, dir string, cause scrolls.Cause, opts Options) (*Site, error) {
	return rebuildSite(ctx, dir, opts, func(folder *Site) error {
		files, err := scrolls.Restore(ctx, backup, dir, cause, scrolls.Options{Now: opts.Now})
		if err != nil {
			return err
		}
		if err := errors.Join(folder.keepSettingsAlone(files[SettingsFile]), folder.keepFiles(files)); err != nil {
			return err
		}
		if settings, _ := folder.Settings(); settings.NATS.URL != "" {
			return folder.setNATS("")
		}
		return nil
	})
}

// keepSettingsAlone writes the folder's own settings, or else a backup's, without their brokers.
func (s *Site) keepSettingsAlone(backedUp []byte) error {
	text, err := os.ReadFile(s.Path(SettingsFile))
	if errors.Is(err, fs.ErrNotExist) {
		text, err = backedUp, nil
	}
	if settings, parseErr := parseSettings(text); err != nil || parseErr != nil || !settings.namesBroker() {
		return err // no server starts with settings that it cannot read
	}
	if text, err = withoutBrokers(text); err != nil {
		return err
	}
	return durable.WriteBytes(s.Path(SettingsFile), durable.Private, text)
}

// rebuildSite has build put a ledger in a folder, and opens it.
func rebuildSite(ctx context.Context, dir string, opts Options, build func(folder *Site) error) (*Site, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := build(&Site{Dir: dir}); err != nil {
		_ = os.Remove(dir) // only if it is empty
		return nil, err
	}
	s, err := Open(ctx, dir, opts)
	if err != nil {
		return nil, err
	}
	if err := s.writeLocalRoots(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// keepFiles writes those of a backup's files that the folder lacks. Only names that we
// know are written, whatever the backup holds.
func (s *Site) keepFiles(files map[string][]byte) (err error) {
	known := new(Settings).files()
	for name, data := range files {
		if (name == SettingsFile || known[name] != nil) && durable.CheckFree(s.Path(name)) == nil {
			err = errors.Join(err, durable.WriteBytes(s.Path(name), durable.Private, data))
		}
	}
	return err
}
