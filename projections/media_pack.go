package projections

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A packer builds packs from the ledger as of one commit.
type packer struct {
	ledger *scrolls.Ledger
	asOf   eventlog.Commit
	chains scrolls.MediaChains
}

func newPacker(ctx context.Context, l *scrolls.Ledger) (p packer, err error) {
	p = packer{ledger: l, asOf: l.Latest()}
	p.chains, err = l.MediaChains(ctx, p.asOf)
	return p, err
}

// EventPack builds the pack of one event. For one that is deleted, the error wraps
// scrolls.ErrDeleted.
func EventPack(ctx context.Context, l *scrolls.Ledger, id scrolls.EventID) (*Pack, error) {
	p, err := newPacker(ctx, l)
	if err != nil {
		return nil, err
	}
	m, err := l.FindMedia(ctx, p.asOf, id)
	if err != nil {
		return nil, err
	}
	if m.Deleted() {
		return nil, fmt.Errorf("event %s %w; the pack of its chain shows that", m.ID, scrolls.ErrDeleted)
	}
	chain, _ := p.chains.Get(m.Chain)
	return p.build(ctx, &cpp.Pack{Scope: cpp.ScopeEvent, Context: chain.Context(m.Position, p.asOf.Time)}, chain, []scrolls.Media{m})
}

// CollectionPack builds the pack of a sealed collection. Its chain is named as for
// scrolls.MediaChains.Find.
func CollectionPack(ctx context.Context, l *scrolls.Ledger, ref string, id scrolls.CollectionID) (*Pack, error) {
	p, err := newPacker(ctx, l)
	if err != nil {
		return nil, err
	}
	chain, events, err := p.read(ctx, ref)
	if err != nil {
		return nil, err
	}
	members, seal := scrolls.CollectionOf(events, id)
	if seal == nil {
		return nil, fmt.Errorf("%w sealed collection %.80q in the chain %.80q", scrolls.ErrNoMedia, id, chain.ID)
	}
	chosen, err := p.withTombstones(ctx, append(members, *seal))
	if err != nil {
		return nil, err
	}
	return p.build(ctx, &cpp.Pack{Scope: cpp.ScopeCollection, Context: chain.Context(seal.Position, p.asOf.Time)}, chain, chosen)
}

// OpenChainPack builds the pack of a chain as it stands. It has no closing EXPORT, so
// it cannot be written, but its CheckLevel tells what an export would be refused for.
func OpenChainPack(ctx context.Context, l *scrolls.Ledger, id scrolls.ChainID) (*Pack, error) {
	p, err := newPacker(ctx, l)
	if err != nil {
		return nil, err
	}
	chain, events, err := p.read(ctx, "id:"+string(id))
	if err == nil {
		events, err = p.withTombstones(ctx, events)
	}
	if err != nil {
		return nil, err
	}
	return p.build(ctx, &cpp.Pack{Scope: cpp.ScopeChain}, chain, events)
}

// ChainPack builds the pack of a chain up to the EXPORT from Ledger.CloseChain, with
// the proof that a Guardian anchor covers it. Its timestamps are the best held now.
func ChainPack(ctx context.Context, l *scrolls.Ledger, id scrolls.ChainID, export scrolls.Media, guardian uint64) (*Pack, error) {
	p, err := newPacker(ctx, l)
	if err != nil {
		return nil, err
	}
	chain, known := p.chains.Get(id)
	if !known || export.Entry >= p.asOf.Head(string(scrolls.Provenance)).Size || export.EventType != cpp.Export {
		return nil, fmt.Errorf("%w such EXPORT of the chain %.80q", scrolls.ErrNoMedia, id)
	}
	events, err := l.Media(ctx, p.asOf, append(clip(chain.Entries, 0, export.Entry), entrySpan(export.Entry))...)
	if err == nil {
		events, err = p.withTombstones(ctx, events)
	}
	if err != nil {
		return nil, err
	}
	if events[len(events)-1].Entry != export.Entry {
		return nil, fmt.Errorf("a capture %w since the EXPORT; export the chain again", scrolls.ErrDeleted)
	}
	pack := &cpp.Pack{Scope: cpp.ScopeChain}
	if pack.Daybook, err = p.extension(export, guardian); err != nil {
		return nil, err
	}
	return p.build(ctx, pack, chain, events)
}

func entrySpan(entry uint64) scrolls.Span { return scrolls.Span{From: entry, To: entry + 1} }

func (p packer) read(ctx context.Context, ref string) (scrolls.MediaChain, []scrolls.Media, error) {
	chain, err := p.chains.Find(ref)
	if err != nil {
		return chain, nil, err
	}
	events, err := p.ledger.Media(ctx, p.asOf, chain.Entries...)
	return chain, events, err
}

// withTombstones adds, in order, the events that delete any of the given ones.
func (p packer) withTombstones(ctx context.Context, events []scrolls.Media) ([]scrolls.Media, error) {
	if !slices.ContainsFunc(events, func(m scrolls.Media) bool { return m.Deleted() }) {
		return events, nil
	}
	// Reading them together lets events under one timestamp share its tree.
	var spans []scrolls.Span
	for _, m := range events {
		spans = append(spans, entrySpan(m.Entry))
		for _, entry := range m.Tombstones {
			spans = append(spans, entrySpan(entry))
		}
	}
	return p.ledger.Media(ctx, p.asOf, spans...)
}

// build fills in a pack. Events of another chain are what its custodian signed.
func (p packer) build(ctx context.Context, pack *cpp.Pack, chain scrolls.MediaChain, events []scrolls.Media) (*Pack, error) {
	opened, err := p.ledger.OpenMedia(ctx, events)
	if err != nil {
		return nil, err
	}
	entries := cpp.EntriesOf(opened)
	for i, m := range events {
		switch {
		case entries[i].Erased != nil && !m.Deleted():
			return nil, fmt.Errorf("event %s %w meanwhile; export again", m.ID, scrolls.ErrDeleted)
		case m.Chain == chain.ID:
			pack.Entries = append(pack.Entries, entries[i])
		default:
			pack.Custody = append(pack.Custody, entries[i])
		}
	}
	if pack.Key, err = cpp.ParsePublicKey(chain.Public); err != nil {
		return nil, err
	}
	return describePack(chain.ID, pack), nil
}

// extension returns the member x-daybook.
func (p packer) extension(export scrolls.Media, guardian uint64) ([]byte, error) {
	summary, held, err := guardianAsOf(p.ledger, guardian, p.asOf.Number)
	if err != nil {
		return nil, err
	}
	data, proof, err := p.ledger.ProveEntry(scrolls.Provenance, export.Entry, guardian)
	if err != nil {
		return nil, err
	}
	proofs := held.proofs()
	return json.Marshal(receipt.MediaExtension{
		Format: receipt.MediaFormat, Anchor: []byte(summary.Anchor), OTS: proofs.OTS, Peers: proofs.Peers,
		Inclusion: receipt.MediaInclusion{Entry: export.Entry, Data: data, Path: receiptPath(proof)},
	})
}
