package cpp

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/mediatype"
)

const (
	zipPack  = "pack.json"
	zipMedia = "media/"

	// An archive may unpack to this many times its size, plus the allowance.
	// Signatures and media do not compress, so an honest one stays far below it.
	maxExpansion       = 100
	expansionAllowance = 32 << 20

	// A byte of the pack costs far more to check than one of media, so it has less room.
	maxPackExpansion = 20
	packAllowance    = 1 << 20
)

// An Opener opens a media file. It may be called more than once.
type Opener func() (io.ReadCloser, error)

// WriteZip writes the pack as a zip archive, with the given media by AssetHash.
// The same input gives the same bytes. After an error, discard the output.
//
// At the shareable level, and before it writes anything, it refuses with
// [ErrLocation] a file that holds a location, and unless IncludeUnsure is set, one of
// which that cannot be told.
func (p *Pack) WriteZip(w io.Writer, level Level, media map[Hash]Opener) error {
	head, err := p.checkedHead(level)
	if err != nil {
		return err
	}
	if err := p.checkEnclosed(level, media); err != nil {
		return err
	}

	assets := p.assets()
	archive := zip.NewWriter(w)
	create := func(name string, method uint16) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: name, Method: method, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	}
	out, err := create(zipPack, zip.Deflate)
	if err != nil {
		return err
	}
	if err := p.write(out, head, level, MaxPackSize); err != nil {
		return err
	}
	for _, hash := range sortedHashes(media) {
		asset := assets[hash]
		if out, err = create(zipMedia+Digest(hash).String()+mediatype.Type(asset.MimeType).Extension(asset.AssetName), zip.Store); err != nil {
			return err
		}
		if err := media[hash].read(func(r io.Reader) error { return asset.checkContent(io.TeeReader(r, out)) }); err != nil {
			return err
		}
	}
	return archive.Close()
}

// CheckLevel reports what [Pack.WriteZip] would refuse to disclose at a level. A
// chain need not be closed yet, so a refusal can come before its EXPORT is signed.
func (p *Pack) CheckLevel(level Level, media map[Hash]Opener) error {
	if err := cmp.Or(checkOneOf("the level", level, Shareable, Forensic), p.checkForm(), p.checkWritable(level)); err != nil {
		return err
	}
	return p.checkEnclosed(level, media)
}

func (p *Pack) checkEnclosed(level Level, media map[Hash]Opener) error {
	assets := p.assets()
	for _, hash := range sortedHashes(media) {
		if assets[hash] == nil {
			return fmt.Errorf("%s is the AssetHash of no active capture in the pack", hash)
		}
		if level == Shareable {
			if err := media[hash].read(func(r io.Reader) error { return assets[hash].checkShareable(r, p.IncludeUnsure) }); err != nil {
				return err
			}
		}
	}
	return nil
}

func sortedHashes(media map[Hash]Opener) []Hash {
	return slices.SortedFunc(maps.Keys(media), func(a, b Hash) int { return bytes.Compare(a[:], b[:]) })
}

func (open Opener) read(use func(io.Reader) error) error {
	r, err := open()
	if err != nil {
		return err
	}
	return errors.Join(use(r), r.Close())
}

func (a *Asset) label() string {
	if a.AssetName == "" {
		return "the media file " + a.AssetHash.String()
	}
	return fmt.Sprintf("the media file %.200q", a.AssetName)
}

func (a *Asset) checkShareable(r io.Reader, includeUnsure bool) error {
	file, err := mediatype.Inspect(r)
	switch {
	case errors.Is(err, mediatype.ErrUnsupported):
		file.Why = err.Error()
	case err != nil:
		return within(a.label(), err)
	case file.SHA256 != a.AssetHash:
		return a.checkHash(file.SHA256)
	}
	switch {
	case file.Location == mediatype.Present:
		return fmt.Errorf("%w, but %s holds one: %s; --unsure omit leaves such files out", ErrLocation, a.label(), file.Why)
	case file.Location == mediatype.Unknown && !includeUnsure:
		return fmt.Errorf("%w, but %s may hold one: %s; --unsure omit leaves such files out, and --unsure include encloses them", ErrLocation, a.label(), file.Why)
	}
	return nil
}

func (a *Asset) checkContent(r io.Reader) error {
	hash, err := HashMedia(context.Background(), r)
	if err != nil {
		return within(a.label(), err)
	}
	return a.checkHash(hash)
}

func (a *Asset) checkHash(hash Hash) error {
	if hash != a.AssetHash {
		return fmt.Errorf("%s has changed since its capture: it hashes to %s", a.label(), hash)
	}
	return nil
}

// HashMedia returns the SHA-256 of a file of any type, for [Options.Media].
func HashMedia(ctx context.Context, r io.Reader) (Hash, error) {
	state := sha256.New()
	_, err := io.Copy(state, contextReader{ctx, r})
	return Hash(state.Sum(nil)), err
}

type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}
