package site

import (
	"cmp"
	"context"
	"errors"
	"io"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// PackOptions say which Evidence Pack to write: that of Event if it is set, or else
// that of Collection, or else that of the whole chain.
type PackOptions struct {
	Event      scrolls.EventID
	Collection scrolls.CollectionID
	// Chain is a name or an ID, as for scrolls.MediaChains.Find.
	Chain string
	Level projections.Level

	// Zip asks for an archive, which encloses the captures' files that are among
	// Media. Those are files, or folders to search.
	Zip   bool
	Media []string

	// Settings name the channels for a whole chain's EXPORT and its Guardian anchor.
	// With empty settings an export waits for no one.
	Settings Settings
}

// An ExportedPack describes a pack that was written.
type ExportedPack struct {
	scrolls.PackExport
	Chain    scrolls.ChainID `json:"chain_id"`
	Captures int             `json:"captures"` // that are not deleted
	// Unstamped counts the events that have no timestamp in the pack.
	Unstamped int `json:"unstamped"`
	// Custody says that the site signed for a chain whose key it does not hold, so a
	// verifier must pin both keys.
	Custody  bool         `json:"custody"`
	Guardian uint64       `json:"guardian,omitzero"` // the anchor that covers a chain's EXPORT
	Report   AnchorReport `json:"-"`
}

// ExportPack writes an Evidence Pack, and then a receipt for it. So hand the output
// over only after it has returned nil. A whole chain first gets its EXPORT, unless
// the pack is refused for what it would disclose.
//
// The error wraps scrolls.ErrNoMedia for an unknown event, scrolls.ErrDeleted for one
// that is deleted, and projections.ErrLocation for one that is not shareable.
func (s *Site) ExportPack(ctx context.Context, w io.Writer, opts PackOptions, by scrolls.Request) (*ExportedPack, error) {
	if len(opts.Media) > 0 && !opts.Zip {
		return nil, errors.New("only a zip archive can enclose media")
	}
	if err := s.CheckRequest(by); err != nil {
		return nil, err
	}
	out := new(ExportedPack)
	pack, media, err := s.buildPack(ctx, opts, out)
	if err != nil {
		return nil, err
	}
	hash := blake3.New(len(receipt.Hash{}), nil)
	if err := cmp.Or(writePack(io.MultiWriter(w, hash), pack, opts, media), ctx.Err()); err != nil {
		return nil, err
	}
	out.Chain, out.Captures, out.Unstamped, out.Custody = pack.Chain, len(pack.Captures()), pack.Unstamped, pack.Custody
	out.PackExport = scrolls.PackExport{
		Scope: pack.Scope, Level: string(opts.Level), Event: string(pack.Event), Events: pack.Events,
		Files: len(media), Pack: receipt.Hash(hash.Sum(nil)),
	}
	return out, s.RecordPack(ctx, out.Chain, out.PackExport, by)
}

// buildPack returns a pack with the files to enclose.
func (s *Site) buildPack(ctx context.Context, opts PackOptions, out *ExportedPack) (pack *projections.Pack, media projections.Enclosed, err error) {
	switch {
	case opts.Event != "":
		pack, err = projections.EventPack(ctx, s.Ledger, opts.Event)
	case opts.Collection != "":
		pack, err = projections.CollectionPack(ctx, s.Ledger, opts.Chain, opts.Collection)
	default:
		var chain scrolls.ChainID
		if chain, media, err = s.vetChain(ctx, opts); err == nil {
			pack, err = s.closeChain(ctx, chain, opts.Settings, out)
		}
		return pack, media, err
	}
	if err == nil {
		media, err = findEnclosed(ctx, pack, opts.Media)
	}
	return pack, media, err
}

// vetChain finds a chain and its files, and refuses what cannot be disclosed.
func (s *Site) vetChain(ctx context.Context, opts PackOptions) (scrolls.ChainID, projections.Enclosed, error) {
	chains, err := s.MediaChains(ctx, s.Latest())
	if err != nil {
		return "", nil, err
	}
	chain, err := chains.Find(opts.Chain)
	if err != nil || opts.Level == projections.Forensic && len(opts.Media) == 0 {
		return chain.ID, nil, err
	}
	pack, err := projections.OpenChainPack(ctx, s.Ledger, chain.ID)
	if err != nil {
		return "", nil, err
	}
	media, err := findEnclosed(ctx, pack, opts.Media)
	if err != nil {
		return "", nil, err
	}
	return chain.ID, media, pack.CheckLevel(opts.Level, media)
}

// closeChain signs a chain's EXPORT, gets what outside evidence it can for that and
// for all that waits, and builds the pack.
func (s *Site) closeChain(ctx context.Context, chain scrolls.ChainID, settings Settings, out *ExportedPack) (*projections.Pack, error) {
	export, guardian, err := s.CloseChain(ctx, chain)
	if err != nil {
		return nil, err
	}
	if out.Guardian = guardian; !settings.Empty() {
		out.Report, err = s.anchor(ctx, settings, []scrolls.Subject{scrolls.GuardianSubject(guardian)})
	}
	if err == nil {
		err = s.anchorMedia(ctx, settings, s.WaitingMedia, &out.Report)
	}
	if err != nil {
		return nil, err
	}
	return projections.ChainPack(ctx, s.Ledger, chain, export, guardian)
}

func writePack(w io.Writer, pack *projections.Pack, opts PackOptions, media projections.Enclosed) error {
	if opts.Zip {
		return pack.WriteZip(w, opts.Level, media)
	}
	return pack.WriteJSON(w, opts.Level)
}
