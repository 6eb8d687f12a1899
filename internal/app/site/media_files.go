package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A foundFile is a regular file that was named, or that lies in a folder that was.
type foundFile struct {
	path  string
	size  int64
	named bool
}

// findFiles lists paths in the order given, and each folder in the order of names.
// Within a folder it follows no link, and passes over what is hidden.
func findFiles(ctx context.Context, paths []string) (files []foundFile, passed Warnings, err error) {
	for _, root := range paths {
		info, err := os.Stat(root)
		switch {
		case err != nil:
			return nil, nil, err
		case info.Mode().IsRegular():
			files = append(files, foundFile{root, info.Size(), true})
			continue
		case !info.IsDir():
			return nil, nil, fmt.Errorf("%s is not a regular file or a folder", root)
		}
		root += string(filepath.Separator) // so that a link to a folder is followed
		err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err = cmp.Or(err, ctx.Err()); err != nil || path == root {
				return err
			}
			hidden := strings.HasPrefix(entry.Name(), ".")
			switch {
			case entry.IsDir() && !hidden:
			case entry.IsDir():
				passed.addf("passed over %q: it is a hidden folder", path)
				return fs.SkipDir
			case hidden:
				passed.addf("passed over %q: it is hidden", path)
			case !entry.Type().IsRegular():
				passed.addf("passed over %q: it is a link, or no regular file", path)
			default:
				if info, err = entry.Info(); err == nil {
					files = append(files, foundFile{path: path, size: info.Size()})
				}
			}
			return err
		})
		if err != nil {
			return nil, nil, err
		}
	}
	return files, passed, nil
}

// readEach calls read with each file, on all cores. It stops when ctx ends.
func readEach(ctx context.Context, files []foundFile, read func(i int, r io.Reader) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(files) && running.Err() == nil; i++ {
		group.Go(func() error {
			file, err := openMedia(running, files[i].path)
			if err != nil {
				return err
			}
			if err := errors.Join(read(i, file), file.Close()); err != nil {
				return fmt.Errorf("%s: %w", files[i].path, err)
			}
			return nil
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// A mediaReader reads a file until its context ends.
type mediaReader struct {
	io.ReadCloser
	ctx context.Context
}

func openMedia(ctx context.Context, path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return mediaReader{file, ctx}, nil
}

func (r mediaReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.ReadCloser.Read(p)
}

// InspectFiles reads the photos and videos among files and folders, for AddMedia. It
// needs no ledger. It also names each thing that it passed over in the folders; a file
// of another type that is named itself is an error.
func InspectFiles(ctx context.Context, paths []string) (media []scrolls.MediaFile, passed Warnings, err error) {
	files, passed, err := findFiles(ctx, paths)
	if err != nil {
		return nil, nil, err
	}
	inspected := make([]scrolls.MediaFile, len(files))
	err = readEach(ctx, files, func(i int, r io.Reader) (err error) {
		inspected[i], err = scrolls.InspectMedia(r, filepath.Base(files[i].path))
		if errors.Is(err, mediatype.ErrUnsupported) && !files[i].named {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	for i, file := range inspected {
		if file == (scrolls.MediaFile{}) {
			passed.addf("passed over %q: it is no photo or video of a type that can be added", files[i].path)
		} else {
			media = append(media, file)
		}
	}
	return media, passed, nil
}

// enclose returns the files for a pack's archive.
func (p *ExportedPack) enclose(ctx context.Context, pack *projections.Pack, opts PackOptions) (projections.Enclosed, error) {
	found, err := findCaptured(ctx, pack, opts.Media)
	if err == nil {
		err = p.sortUnsure(ctx, found, opts.Unsure)
	}
	if err != nil {
		return nil, err
	}
	media := make(projections.Enclosed)
	for hash, path := range found {
		media[hash] = func() (io.ReadCloser, error) { return openMedia(ctx, path) }
	}
	return media, nil
}

// findCaptured finds the files of a pack's captures by their content, since the
// ledger keeps no paths. A file that is named itself must be one of them.
func findCaptured(ctx context.Context, pack *projections.Pack, paths []string) (map[cpp.Hash]string, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	wanted, sizes := make(map[cpp.Hash]bool), make(map[int64]bool)
	for _, asset := range pack.Captures() {
		wanted[asset.AssetHash], sizes[asset.AssetSize] = true, true
	}
	found, _, err := findFiles(ctx, paths)
	if err != nil {
		return nil, err
	}
	var files []foundFile
	for _, file := range found {
		// A capture that gives no size could be any file.
		if file.named || sizes[file.size] || sizes[0] {
			files = append(files, file)
		}
	}
	hashes := make([]cpp.Hash, len(files))
	err = readEach(ctx, files, func(i int, r io.Reader) (err error) {
		if hashes[i], err = cpp.HashMedia(ctx, r); err == nil && files[i].named && !wanted[hashes[i]] {
			err = errors.New("it is the file of no active capture in the pack")
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	media := make(map[cpp.Hash]string)
	for i, hash := range hashes {
		if wanted[hash] {
			media[hash] = files[i].path
		}
	}
	if len(media) == 0 {
		return nil, errors.New("no file in those folders is that of an active capture in the pack")
	}
	return media, nil
}
