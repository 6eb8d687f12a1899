package scrolls

import (
	"context"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// chainPrefix starts the ID of the document whose receipts say who was given
// packs of a chain.
const chainPrefix = "chain/"

// A PackExport is what an Evidence Pack gave of a chain.
type PackExport = receipt.PackExported

// RecordPack issues a receipt for a pack, as the document "chain/ID". Call it
// before the pack is handed over, so that none goes out unrecorded.
func (l *Ledger) RecordPack(chain ChainID, pack PackExport, by Request) error {
	return l.update(func(t *tx) error {
		if t.Media.Chains[chain] == nil {
			return errNoChain(string(chain))
		}
		h, err := t.header(by)
		if err == nil {
			err = t.issueOwn(chainPrefix+string(chain), h, pack)
		}
		return err
	})
}

// chainFile describes the document of a chain, if id is that of one.
func (l *Ledger) chainFile(id string) (file receipt.File, ok bool, err error) {
	chain, isChain := strings.CutPrefix(id, chainPrefix)
	err = l.view(func(s *state) error {
		ok = isChain && s.Media.Chains[ChainID(chain)] != nil
		return nil
	})
	return receipt.File{Filename: "pack.json", Category: "Media"}, ok, err
}

// CloseChain signs an EXPORT that names a chain's head and count, and has a Guardian
// anchor cover it, whose number it returns. The chain can still grow. If the site
// does not hold its key, it signs in its own chain "custody".
func (l *Ledger) CloseChain(ctx context.Context, id ChainID) (export Media, guardian uint64, err error) {
	added, err := l.extendMedia(ctx, func(d *draft) error {
		chain, ok := d.chains.Get(id)
		if !ok {
			return errNoChain(string(id))
		}
		p, err := d.speakingFor(chain)
		if err != nil {
			return err
		}
		event, err := p.Export(p.chain.Chain, d.header(), chain.Chain)
		if err == nil {
			_, err = d.record(&p.chain, event.Link(), cpp.Entry{Event: event})
		}
		return err
	})
	if err != nil {
		return Media{}, 0, err
	}
	// A crash here leaves an EXPORT that no one got, for the next anchor to cover.
	export = added[0]
	err = l.update(func(t *tx) error {
		covered, err := t.guarded(Provenance)
		if err == nil && covered <= export.Entry {
			_, err = t.signGuardian()
		}
		return err
	})
	if err == nil {
		guardian, err = l.GuardianCovering(export.Commit)
	}
	return export, guardian, err
}
