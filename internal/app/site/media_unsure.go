package site

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
	"github.com/daybook-ledger/daybook/projections"
)

// Unsure says what a shareable archive does with a file that may hold a location.
// The zero value refuses the whole pack.
type Unsure string

// The choices.
const (
	// OmitUnsure leaves such a file out, and also one that does hold a location.
	OmitUnsure Unsure = "omit"
	// IncludeUnsure encloses it. One that does hold a location still refuses the pack.
	IncludeUnsure Unsure = "include"
)

func (u Unsure) applyTo(pack *projections.Pack) {
	if u == IncludeUnsure {
		pack.IncludeUnsure()
	}
}

// sortUnsure applies the choice to the files that were found, and tells of each that it affects.
func (p *ExportedPack) sortUnsure(ctx context.Context, found map[cpp.Hash]string, choice Unsure) error {
	if choice == "" {
		return nil
	}
	hashes := slices.SortedFunc(maps.Keys(found), func(a, b cpp.Hash) int { return strings.Compare(found[a], found[b]) })
	files, infos := make([]foundFile, len(hashes)), make([]mediatype.Info, len(hashes))
	for i, hash := range hashes {
		files[i].path = found[hash]
	}
	err := readEach(ctx, files, func(i int, r io.Reader) (err error) {
		infos[i], err = mediatype.Inspect(r)
		if errors.Is(err, mediatype.ErrUnsupported) { // a device's chain may have any type
			infos[i].Why = err.Error()
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	for i, info := range infos {
		switch path := files[i].path; {
		case info.Location == mediatype.Absent:
		case choice == OmitUnsure:
			delete(found, hashes[i])
			p.Omitted = append(p.Omitted, path)
			verb := "may hold"
			if info.Location == mediatype.Present {
				verb = "holds"
			}
			p.Warnings.addf("left out %q, which %s a location: %s", path, verb, info.Why)
		case info.Location == mediatype.Unknown:
			p.Unsure = append(p.Unsure, path)
			p.Warnings.addf("enclosed %q, which may hold a location: %s", path, info.Why)
		}
	}
	return nil
}
