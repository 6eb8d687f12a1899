package site

import (
	"cmp"
	"context"
	"io"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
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
	// Unsure is for those of the files that may hold a location, at the shareable level.
	Unsure Unsure

	// Channels are for a whole chain's EXPORT and its Guardian anchor, as in a DownloadRequest.
	Channels *Settings
}

// Check refuses options that name no pack, or two. An empty Level is the shareable one.
func (o PackOptions) Check() error {
	switch {
	case (o.Event != "") == (o.Collection != "" || o.Chain != ""):
		return refuse(Invalid, "a pack is of one thing; name either an event, or a collection or a chain")
	case o.Level != "" && o.Level != projections.Shareable && o.Level != projections.Forensic:
		return refuse(Invalid, "there is no level %.20q; use %s or %s", o.Level, projections.Shareable, projections.Forensic)
	case len(o.Media) > 0 && !o.Zip:
		return refuse(Invalid, "only a zip archive can enclose media")
	case o.Unsure != "" && o.Unsure != OmitUnsure && o.Unsure != IncludeUnsure:
		return refuse(Invalid, "files that may hold a location have no choice %.20q; use %s or %s", o.Unsure, OmitUnsure, IncludeUnsure)
	case o.Unsure != "" && (len(o.Media) == 0 || o.Level == projections.Forensic):
		return refuse(Invalid, "only a shareable archive with media has files to be unsure of")
	}
	return nil
}

// An ExportedPack describes a pack that was written.
type ExportedPack struct {
	scrolls.PackExport
	Chain    scrolls.ChainID `json:"chain_id"`
	Captures int             `json:"captures"` // that are not deleted
	// Unstamped counts the events that have no timestamp in the pack.
	Unstamped int `json:"unstamped"`
	// Omitted and Unsure are the files that PackOptions.Unsure left out, and let in.
	Omitted []string `json:"omitted_files,omitempty"`
	Unsure  []string `json:"unsure_files,omitempty"`
	// Custody says that the site signed for a chain whose key it does not hold, so a
	// verifier must pin both keys.
	Custody  bool         `json:"custody"`
	Guardian uint64       `json:"guardian,omitzero"` // the anchor that covers a chain's EXPORT
	Report   AnchorReport `json:"-"`
	Warnings Warnings     `json:"warnings"`
}

// ExportPack writes an Evidence Pack, and then a receipt for it. So hand the output
// over only after it has returned nil. A whole chain first gets its EXPORT, unless
// the pack is refused for what it would disclose.
//
// The error wraps scrolls.ErrNoMedia for an unknown event, scrolls.ErrDeleted for one
// that is deleted, and projections.ErrLocation for one that is not shareable.
func (s *Site) ExportPack(ctx context.Context, w io.Writer, opts PackOptions, by scrolls.Request) (*ExportedPack, error) {
	if err := cmp.Or(opts.Check(), s.checkRequest(by)); err != nil {
		return nil, err
	}
	opts.Level = cmp.Or(opts.Level, projections.Shareable)
	out, warnOfMediaKey := new(ExportedPack), s.watchMediaKey()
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
	out.warnOfLimits()
	if opts.Event == "" && opts.Collection != "" {
		s.warnOfSplit(ctx, opts.Chain, opts.Collection, &out.Warnings)
	}
	warnOfMediaKey(&out.Warnings)
	s.warnOfLostKey(&out.Warnings)
	return out, s.recordPack(ctx, out.Chain, out.PackExport, by)
}

func (p *ExportedPack) warnOfLimits() {
	if p.Unstamped > 0 {
		p.Warnings.addf(`there is no timestamp for %s, so the pack cannot be %s; run "daybook anchor", and export again`, textfile.Count(p.Unstamped, "event"), cpp.Valid)
	}
	if p.Unstamped > 0 && p.Guardian > 0 {
		p.Warnings.addf(`each export of a chain signs a new EXPORT, which only an authority under "tsa" in %s stamps in time`, SettingsFile)
	}
	if p.Custody {
		p.Warnings.addf(`the site has signed for a chain whose key it does not hold, so the pack holds only with both keys pinned; "daybook key media" prints the site's, and with --chain the chain's`)
	}
}

// buildPack returns a pack with the files to enclose.
func (s *Site) buildPack(ctx context.Context, opts PackOptions, out *ExportedPack) (pack *projections.Pack, media projections.Enclosed, err error) {
	switch {
	case opts.Event != "":
		pack, err = projections.EventPack(ctx, s.ledger, opts.Event)
	case opts.Collection != "":
		pack, err = projections.CollectionPack(ctx, s.ledger, opts.Chain, opts.Collection)
	default:
		var chain scrolls.ChainID
		if chain, media, err = s.vetChain(ctx, opts, out); err == nil {
			pack, err = s.closeChain(ctx, chain, s.handoverChannels(opts.Channels, &out.Warnings), out)
		}
		if opts.Channels == nil || !opts.Channels.Empty() {
			out.Warnings.warnOf(out.Report)
		}
		return pack, media, err
	}
	if err == nil {
		media, err = out.enclose(ctx, pack, opts)
	}
	return pack, media, err
}

// vetChain finds a chain and its files, and refuses what cannot be disclosed.
func (s *Site) vetChain(ctx context.Context, opts PackOptions, out *ExportedPack) (scrolls.ChainID, projections.Enclosed, error) {
	chains, err := s.ledger.MediaChains(ctx, s.ledger.Latest())
	if err != nil {
		return "", nil, err
	}
	chain, err := chains.Find(opts.Chain)
	if err != nil || opts.Level == projections.Forensic && len(opts.Media) == 0 {
		return chain.ID, nil, err
	}
	pack, err := projections.OpenChainPack(ctx, s.ledger, chain.ID)
	if err != nil {
		return "", nil, err
	}
	media, err := out.enclose(ctx, pack, opts)
	if err != nil {
		return "", nil, err
	}
	opts.Unsure.applyTo(pack)
	return chain.ID, media, pack.CheckLevel(opts.Level, media)
}

// closeChain signs a chain's EXPORT, gets what outside evidence it can for that and
// for all that waits, and builds the pack.
func (s *Site) closeChain(ctx context.Context, chain scrolls.ChainID, settings Settings, out *ExportedPack) (*projections.Pack, error) {
	export, guardian, err := s.ledger.CloseChain(ctx, chain)
	if err != nil {
		return nil, err
	}
	out.Guardian = guardian
	if !settings.Empty() {
		out.Report, err = s.anchor(ctx, settings, []scrolls.Subject{scrolls.GuardianSubject(guardian)})
	}
	if err == nil {
		err = s.anchorMedia(ctx, settings, s.ledger.WaitingMedia, &out.Report)
	}
	if err != nil {
		return nil, err
	}
	return projections.ChainPack(ctx, s.ledger, chain, export, guardian)
}

func writePack(w io.Writer, pack *projections.Pack, opts PackOptions, media projections.Enclosed) error {
	if opts.Zip {
		opts.Unsure.applyTo(pack)
		return pack.WriteZip(w, opts.Level, media)
	}
	return pack.WriteJSON(w, opts.Level)
}
