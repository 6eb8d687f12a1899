// Package bundle reads a day bundle that someone else made, as a folder or a zip
// archive. It lists every file first and opens only those, so no name in a
// manifest can lead outside the bundle.
package bundle

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// Limits on a bundle's listing.
const (
	maxFiles     = 5_000_000
	maxNameDepth = 16
)

var (
	// ErrNotBundle means that a folder or archive holds no day at all.
	ErrNotBundle = errors.New("no day bundle")
	// ErrUnsafe means that a bundle could mislead or harm whoever opens it.
	ErrUnsafe = errors.New("the bundle is refused")
)

func unsafe(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrUnsafe, fmt.Errorf(format, args...))
}

// A Bundle is a set of regular files with slash-separated names.
type Bundle struct {
	// OnRead, if not nil, is told of each read, and may end it with an error. Files may
	// be read side by side.
	OnRead func(n int) error

	files  map[string]file
	names  []string // sorted
	closer io.Closer
}

type file struct {
	size int64
	open func() (io.ReadCloser, error)
}

// Open lists the bundle at a path. The bundle may be wrapped in folders, as
// happens when people zip it again.
func Open(path string) (*Bundle, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	b := &Bundle{files: make(map[string]file)}
	if info.IsDir() {
		err = b.listFolder(path)
	} else {
		err = b.listZip(path, info.Size())
	}
	if err == nil {
		b.names = slices.Sorted(maps.Keys(b.files))
		if len(b.Dates()) == 0 {
			err = ErrNotBundle
		}
	}
	if errors.Is(err, ErrNotBundle) {
		err = fmt.Errorf("%w in %s: it has no day/YYYY-MM-DD.verify.json", err, path)
	}
	if err != nil {
		if b.closer != nil {
			_ = b.closer.Close() // nothing was written
		}
		return nil, err
	}
	return b, nil
}

// Close releases the bundle.
func (b *Bundle) Close() error { return b.closer.Close() }

func (b *Bundle) add(name string, f file) error {
	if textfile.IsLitter(name) && !f.couldBeRecord() {
		return nil
	}
	if len(b.files) == maxFiles {
		return unsafe("it has more than %d files", maxFiles)
	}
	b.files[name] = f
	return nil
}

// couldBeRecord keeps a record from hiding under the name of litter.
func (f file) couldBeRecord() bool {
	r, err := f.open()
	if err != nil {
		return false
	}
	defer func() { _ = r.Close() }() // nothing was written
	data, _ := io.ReadAll(io.LimitReader(r, vtl.MaxRecordSize))
	item, _, err := vtl.CutItem(data)
	_, notRecord := vtl.ParseRecord(item)
	return err == nil && (notRecord == nil || vtl.IsMap(item))
}

// Dates returns, in order, the days that have a manifest or an artifact.
func (b *Bundle) Dates() []vtl.Date {
	var dates []vtl.Date
	for _, name := range b.Under("day") {
		for _, kind := range []vtl.Artifact{vtl.DayManifest, vtl.DayCBOR} {
			if date, ok := kind.DateOf(name); ok {
				dates = append(dates, date)
			}
		}
	}
	slices.Sort(dates)
	return slices.Compact(dates)
}

// Names returns the names of all files, in order. The caller must not change them.
func (b *Bundle) Names() []string { return b.names }

// Under returns the names of the files below a folder, as Names does.
func (b *Bundle) Under(dir string) []string { return b.Prefixed(dir + "/") }

// Prefixed returns the names that start with prefix, as Names does.
func (b *Bundle) Prefixed(prefix string) []string {
	from, _ := slices.BinarySearch(b.names, prefix)
	to, _ := slices.BinarySearch(b.names, prefix+"\xff")
	return b.names[from:to]
}

// Has reports whether the bundle has a file.
func (b *Bundle) Has(name string) bool {
	_, ok := b.files[name]
	return ok
}

// Size returns the length of a file, or 0 if there is none.
func (b *Bundle) Size(name string) int64 { return b.files[name].size }

// Read calls use with the contents of a file.
func (b *Bundle) Read(name string, use func(io.Reader) error) error {
	f, ok := b.files[name]
	if !ok {
		return errors.New("it is not in the bundle")
	}
	r, err := f.open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }() // nothing was written
	if b.OnRead != nil {
		return use(watchedReader{r, b.OnRead})
	}
	return use(r)
}

type watchedReader struct {
	r      io.Reader
	onRead func(n int) error
}

func (w watchedReader) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if stop := w.onRead(n); stop != nil {
		return 0, stop
	}
	return n, err
}

// ReadFile returns the exact contents of a file of at most limit bytes.
func (b *Bundle) ReadFile(name string, limit int64) (data []byte, err error) {
	if size := b.Size(name); size > limit {
		return nil, fmt.Errorf("it has %d bytes; the limit is %d", size, limit)
	}
	err = b.Read(name, func(r io.Reader) error {
		data, err = io.ReadAll(io.LimitReader(r, limit+1))
		return err
	})
	return data, err
}

// Manifest reads a day's manifest. No hash covers it, so it may have been saved
// again with a byte-order mark or as UTF-16.
func (b *Bundle) Manifest(date vtl.Date) (m *vtl.Manifest, err error) {
	err = b.Read(vtl.DayManifest.Path(date), func(r io.Reader) error {
		text, err := textfile.ReadAll(r, vtl.MaxManifestSize)
		if err == nil {
			m, err = vtl.ParseManifest(text)
		}
		return err
	})
	return m, err
}

// CleanName returns the name in a bundle of a path that a manifest gives.
func CleanName(name string) (string, error) {
	slashed := strings.ReplaceAll(name, `\`, "/")
	clean := path.Clean(slashed)
	parts := strings.Split(slashed, "/")
	switch {
	case slices.Contains(parts, "..") || path.IsAbs(slashed) || len(slashed) > 1 && slashed[1] == ':':
		return "", unsafe("the path %.200q leaves the bundle", name)
	case !fs.ValidPath(clean) || strings.ContainsRune(clean, 0) || len(parts) > maxNameDepth:
		return "", unsafe("the path %.200q is malformed, or more than %d folders deep", name, maxNameDepth)
	}
	return clean, nil
}
