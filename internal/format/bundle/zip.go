package bundle

import (
	"archive/zip"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// An archive may unpack to this many times its size, plus the allowance. Hashes
// do not compress, so an honest bundle stays far below it.
const (
	maxExpansion       = 100
	expansionAllowance = 32 << 20
)

func (b *Bundle) listZip(archive string, size int64) error {
	r, err := zip.OpenReader(archive)
	if _, isFileError := errors.AsType[*fs.PathError](err); isFileError {
		return err
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // the names are judged below
		return unsafe("the zip archive is damaged or cut short: %w", err)
	}
	b.closer = r

	// The reader holds a file to its stated sizes, so their sums bound the work.
	room, packedRoom := uint64(size)*maxExpansion+expansionAllowance, uint64(size)
	seen := make(map[string]bool, len(r.File))
	files := make(map[string]*zip.File, len(r.File))
	for _, f := range r.File {
		name, err := CleanName(f.Name)
		// Where case is ignored, such names would unpack onto one another.
		folded := strings.ToLower(name)
		switch {
		case err != nil:
			return err
		case f.Mode()&fs.ModeSymlink != 0:
			return unsafe("%.200q is a symbolic link", f.Name)
		case f.CompressedSize64 > packedRoom:
			return unsafe("the archive's files overlap, or reach past its end")
		case f.UncompressedSize64 > room:
			return unsafe("the archive unpacks to more than %d times its size; if you trust it, unpack it and verify the folder", maxExpansion)
		case f.UncompressedSize64 == 0 && (f.Mode().IsDir() || strings.HasSuffix(f.Name, `\`)):
			continue
		case !f.Mode().IsRegular():
			return unsafe("%.200q is not a regular file", f.Name)
		case f.Flags&1 != 0:
			return unsafe("%.200q is encrypted; unpack the archive and verify the folder", f.Name)
		case seen[folded]:
			return unsafe("the archive holds %.200q twice", name)
		}
		room, packedRoom = room-f.UncompressedSize64, packedRoom-f.CompressedSize64
		seen[folded], files[name] = true, f
	}
	return b.addUnwrapped(files)
}

// addUnwrapped adds files under their names within the bundle. Those outside its
// folder keep their own, so that they are reported.
func (b *Bundle) addUnwrapped(files map[string]*zip.File) error {
	tops := make(map[string]bool)
	for name := range files {
		inDay := path.Join(path.Base(path.Dir(name)), path.Base(name))
		for _, kind := range []vtl.Artifact{vtl.DayManifest, vtl.DayCBOR} {
			if _, ok := kind.DateOf(inDay); ok && !textfile.IsLitter(name) {
				tops[strings.TrimSuffix(name, inDay)] = true
			}
		}
	}
	if len(tops) == 0 {
		return ErrNotBundle
	}
	top := slices.Min(slices.Collect(maps.Keys(tops)))
	if top != "" && len(tops) > 1 {
		return unsafe("the archive holds %d bundles; unpack it and verify each", len(tops))
	}
	for name, f := range files {
		inside, ok := strings.CutPrefix(name, top)
		if !ok {
			inside = "../" + name // no manifest can name it
		}
		if err := b.add(inside, file{int64(f.UncompressedSize64), f.Open}); err != nil {
			return err
		}
	}
	return nil
}
