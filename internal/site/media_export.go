package site

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/cpp"
	"github.com/daybook-ledger/daybook/internal/receipt"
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
	Level cpp.Level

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

// EventPack returns the pack of one event in JSON, and records who was given it. The
// error wraps scrolls.ErrNoMedia for an unknown event, scrolls.ErrDeleted for one
// that is deleted, and cpp.ErrLocation for one that is not shareable.
func (s *Site) EventPack(ctx context.Context, id scrolls.EventID, level cpp.Level, by scrolls.Request) ([]byte, error) {
	if id == "" {
		return nil, fmt.Errorf("%w event with an empty ID", scrolls.ErrNoMedia)
	}
	var pack bytes.Buffer
	if _, err := s.ExportPack(ctx, &pack, PackOptions{Event: id, Level: level}, by); err != nil {
		return nil, err
	}
	return pack.Bytes(), nil
}

// ExportPack writes an Evidence Pack, and then a receipt for it. So hand the output
// over only after it has returned nil. A whole chain first gets its EXPORT, unless
// the pack is refused for what it would disclose.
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
	out.describe(pack)
	out.Level, out.Files, out.Pack = string(opts.Level), len(media), receipt.Hash(hash.Sum(nil))
	return out, s.RecordPack(ctx, out.Chain, out.PackExport, by)
}

// buildPack returns a pack with the files to enclose.
func (s *Site) buildPack(ctx context.Context, opts PackOptions, out *ExportedPack) (pack *cpp.Pack, media enclosed, err error) {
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
func (s *Site) vetChain(ctx context.Context, opts PackOptions) (scrolls.ChainID, enclosed, error) {
	chains, err := s.MediaChains(ctx, s.Latest())
	if err != nil {
		return "", nil, err
	}
	chain, err := chains.Find(opts.Chain)
	if err != nil || opts.Level == cpp.Forensic && len(opts.Media) == 0 {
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
func (s *Site) closeChain(ctx context.Context, chain scrolls.ChainID, settings Settings, out *ExportedPack) (*cpp.Pack, error) {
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

func writePack(w io.Writer, pack *cpp.Pack, opts PackOptions, media enclosed) error {
	if opts.Zip {
		return pack.WriteZip(w, opts.Level, media)
	}
	return pack.WriteJSON(w, opts.Level)
}

func (out *ExportedPack) describe(pack *cpp.Pack) {
	out.Chain = pack.Link(pack.Entries[0]).ChainID
	out.Scope, out.Captures = string(pack.Scope), len(pack.Captures())
	for _, entries := range [][]cpp.Entry{pack.Entries, pack.Custody} {
		for _, e := range entries {
			link := pack.Link(e)
			if out.Events++; e.Anchor == nil {
				out.Unstamped++
			}
			if pack.Scope != cpp.ScopeCollection || link.EventType == cpp.Seal {
				out.Event = string(link.EventID)
			}
			out.Custody = out.Custody || link.Key != pack.Key.Fingerprint()
		}
	}
	if closing := pack.Closing(); closing != nil {
		out.Event = string(closing.Body().EventID)
	}
}
