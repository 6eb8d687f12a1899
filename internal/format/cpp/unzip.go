package cpp

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// ErrNoPack means that a file is no zip archive with a pack.json in it, at its top
// or within wrapping folders. It may be evidence of another kind.
var ErrNoPack = errors.New("it is not a zip archive with a " + zipPack)

// VerifyZip is [Verify] for a zip archive. Each file enclosed must be the media of
// a capture in the pack. The error is [ErrNoPack] or that of ctx.
func VerifyZip(ctx context.Context, r io.ReaderAt, size int64, opts Options) (*Result, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // the names are judged below
		return nil, fmt.Errorf("%w: %w", ErrNoPack, err)
	}
	at := slices.IndexFunc(archive.File, func(f *zip.File) bool { return path.Base(zipName(f)) == zipPack && !textfile.IsLitter(zipName(f)) })
	if at < 0 {
		return nil, ErrNoPack
	}

	text, enclosed, err := readZip(ctx, archive.File, archive.File[at], size)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		f := newFindings()
		f.fail(CheckFormat, "", within("the archive is refused", err))
		return f.unreadable(), nil
	}
	opts.enclosed = enclosed
	return Verify(ctx, text, opts)
}

// readZip returns the pack's text, and the distinct hashes of the media beside it.
func readZip(ctx context.Context, files []*zip.File, pack *zip.File, size int64) (text []byte, enclosed []Hash, err error) {
	media, err := listMedia(files, pack, size)
	if err != nil {
		return nil, nil, err
	}
	if pack.UncompressedSize64 > MaxPackSize {
		return nil, nil, fmt.Errorf("%s has more than %d bytes", zipPack, MaxPackSize)
	}
	if pack.UncompressedSize64 > uint64(size)*maxPackExpansion+packAllowance {
		return nil, nil, fmt.Errorf("%s is more than %d times the archive's size; if you trust it, unpack it and verify that file", zipPack, maxPackExpansion)
	}
	err = Opener(pack.Open).read(func(r io.Reader) (err error) {
		text, err = io.ReadAll(contextReader{ctx, r})
		return err
	})
	if err != nil {
		return nil, nil, within(zipPack, err)
	}

	enclosed = make([]Hash, len(media))
	faults := make([]error, len(media))
	inParallel(ctx, len(media), func(i int) bool {
		faults[i] = Opener(media[i].Open).read(func(r io.Reader) (err error) {
			enclosed[i], err = HashMedia(ctx, r)
			return err
		})
		// People go by the name, so it must be right too.
		if stem, _, _ := strings.Cut(path.Base(zipName(media[i])), "."); faults[i] == nil && stem != Digest(enclosed[i]).String() {
			faults[i] = fmt.Errorf("it hashes to %s, which is not its name", enclosed[i])
		}
		return faults[i] == nil
	})
	for i, fault := range faults {
		if fault != nil {
			return nil, nil, fmt.Errorf("%.200q: %w", media[i].Name, fault)
		}
	}
	return text, distinct(enclosed), nil
}

func distinct(hashes []Hash) []Hash {
	return slices.Compact(slices.SortedFunc(slices.Values(hashes), func(a, b Hash) int { return bytes.Compare(a[:], b[:]) }))
}

// listMedia refuses an archive that could mislead or harm whoever unpacks it.
func listMedia(files []*zip.File, pack *zip.File, size int64) (media []*zip.File, err error) {
	top := strings.TrimSuffix(zipName(pack), zipPack)
	// The reader holds a file to its stated sizes, so their sums bound the work.
	room, packedRoom := uint64(size)*maxExpansion+expansionAllowance, uint64(size)
	seen := make(map[string]bool, len(files))
	for _, f := range files {
		name := zipName(f)
		folded := strings.ToLower(name) // where case is ignored, such names collide
		switch {
		case !fs.ValidPath(name) || strings.ContainsAny(name, ":\x00"):
			return nil, fmt.Errorf("the path %.200q is malformed, or leaves the archive", f.Name)
		case f.Mode().IsDir() && f.UncompressedSize64 == 0:
			continue
		case !f.Mode().IsRegular() || f.Flags&1 != 0:
			return nil, fmt.Errorf("%.200q is not a regular file, or is encrypted", f.Name)
		case f.CompressedSize64 > packedRoom:
			return nil, errors.New("its files overlap, or reach past its end")
		case f.UncompressedSize64 > room:
			return nil, fmt.Errorf("it unpacks to more than %d times its size", maxExpansion)
		case seen[folded]:
			return nil, fmt.Errorf("it holds %.200q twice", name)
		case f == pack || textfile.IsLitter(name):
		case path.Dir(name)+"/" == top+zipMedia:
			media = append(media, f)
		default:
			return nil, fmt.Errorf("it holds %.200q, for which the pack does not vouch", name)
		}
		room, packedRoom, seen[folded] = room-f.UncompressedSize64, packedRoom-f.CompressedSize64, true
	}
	return media, nil
}

func zipName(f *zip.File) string {
	return strings.TrimPrefix(strings.TrimSuffix(strings.ReplaceAll(f.Name, `\`, "/"), "/"), "./")
}
