package eventlog

import (
	"errors"
	"fmt"
	"io/fs"
)

// A log starts in the first format, so that every release can open it for as long as
// it holds nothing newer.
const firstFormat, formatVersion = 1, 2

const (
	formatFile = "FORMAT"
	formatLine = "daybook eventlog %d\n"
)

// FormatVersion returns the highest format version that this package reads and
// writes. A later release may know a higher one.
func FormatVersion() int { return formatVersion }

// RequireFormat marks the log durably as needing a program that knows a format
// version, unless it has that mark or a higher one. Call it before committing an entry
// that earlier programs cannot read. The mark is never lowered.
func (l *Log) RequireFormat(version int) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case version <= max(l.format, firstFormat):
		return nil
	case version > formatVersion:
		return fmt.Errorf("there is no format version %d; this program knows up to %d", version, formatVersion)
	case l.stopped != nil:
		return l.stopped
	}
	if err := l.markFormat(version); err != nil {
		return fmt.Errorf("marking the log as format %d: %w", version, err)
	}
	l.format = version
	return nil
}

func (l *Log) markFormat(version int) error {
	if l.host == nil {
		return writeFormat(l.files, version)
	}
	// A host of the first release ignores the request, and could not read the entry.
	answer, err := l.host.call(request{Op: opFormat, Format: version})
	if err == nil && answer.Format < version {
		err = errOtherVersion
	}
	return err
}

func writeFormat(f files, version int) error {
	return f.replace(formatFile, fmt.Appendf(nil, formatLine, version))
}

// readFormat returns the log's format version, and refuses one that is too new.
func readFormat(f files) (version int, err error) {
	line, err := f.read(formatFile)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := f.fs.Stat(f.path(reachedFile)); err == nil {
			return 0, damaged("%s is missing", f.path(formatFile))
		}
		return 0, fmt.Errorf("%w in %s", ErrNoLog, f.dir)
	} else if err != nil {
		return 0, err
	}
	if _, err := fmt.Sscanf(string(line), formatLine, &version); err != nil || version < firstFormat {
		return 0, damaged("%s does not name a format version", f.path(formatFile))
	}
	if version > formatVersion {
		return 0, fmt.Errorf("the log in %s has format version %d, and this program reads up to %d; use a newer Daybook", f.dir, version, formatVersion)
	}
	return version, nil
}
