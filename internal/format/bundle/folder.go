package bundle

import (
	"archive/zip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

func (b *Bundle) listFolder(dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	b.closer = root
	top, err := findTop(root.FS())
	if err != nil {
		return err
	}
	return fs.WalkDir(root.FS(), ".", func(full string, entry fs.DirEntry, err error) error {
		name, inside := strings.CutPrefix(full, top+"/")
		if !inside && top != "." {
			name = "../" + full // as in an archive, so that it is reported
		}
		switch {
		case err != nil:
			return err
		case entry.Type()&fs.ModeSymlink != 0:
			return unsafe("%.200q is a symbolic link", name)
		case entry.IsDir() && (inside || top == ".") && strings.Count(name, "/") >= maxNameDepth:
			return unsafe("%.200q is more than %d folders deep", name, maxNameDepth)
		case entry.IsDir():
			return nil
		case !entry.Type().IsRegular():
			return unsafe("%.200q is not a regular file", name)
		case !fs.ValidPath(full):
			return unsafe("the name %.200q is not UTF-8", name)
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		return b.add(name, file{info.Size(), func() (io.ReadCloser, error) { return root.Open(full) }})
	})
}

// findTop descends through lone folders to the one that holds "day". It looks
// before anything is walked, so that a wrong folder is refused at once.
func findTop(files fs.FS) (string, error) {
	dir := "."
	for range maxNameDepth {
		entries, err := fs.ReadDir(files, dir)
		if err != nil {
			return "", err
		}
		entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Type().IsRegular() || textfile.IsLitter(e.Name()) })
		hasDay := slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "day" })
		// A lone folder of that name may itself be a wrapper.
		_, err = fs.Stat(files, path.Join(dir, "day", "day"))
		if hasDay && (len(entries) > 1 || !entries[0].IsDir() || errors.Is(err, fs.ErrNotExist)) {
			return dir, nil
		}
		if len(entries) != 1 || !entries[0].IsDir() {
			break
		}
		dir = path.Join(dir, entries[0].Name())
	}
	return "", ErrNotBundle
}

// HasSegments reports whether a path is, or holds near its top, the manifest of a later draft.
func HasSegments(name string) bool {
	const manifest = "segment.verify.json"
	files := os.DirFS(name)
	if archive, err := zip.OpenReader(name); err == nil {
		defer func() { _ = archive.Close() }() // nothing was written
		files = archive
	}
	for depth := range 3 {
		if found, _ := fs.Glob(files, strings.Repeat("*/", depth)+"*"+manifest); len(found) > 0 {
			return true
		}
	}
	return strings.HasSuffix(name, manifest)
}
