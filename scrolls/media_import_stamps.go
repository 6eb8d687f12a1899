package scrolls

import (
	"context"
	"crypto/x509"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// An importedAnchor came in a pack with the event in some entry.
type importedAnchor struct {
	*cpp.Anchor
	entry uint64
	held  *MediaStamp // the event's best timestamp so far, or nil
}

// importAnchors keeps each anchor that betters what its event has. They must be in
// the order of their entries.
func (d *draft) importAnchors(anchors []importedAnchor, roots []*x509.Certificate) (err error) {
	stamps := make(map[*cpp.TSA]*mediaStamped)
	for _, a := range anchors {
		stamp := stamps[a.TSA]
		if stamp == nil {
			if stamp, err = newMediaStamped(a.Merkle.Root, a.TSA.Service, a.TSA.Token, roots, true); err != nil {
				return err
			}
			stamps[a.TSA] = stamp
		}
		if !stamp.betters(a.held) {
			continue
		}
		if len(stamp.Proofs) == 0 {
			d.events = append(d.events, stamp)
		}
		(*spanSet)(&stamp.Entries).add(a.entry)
		if stamp.Proofs = append(stamp.Proofs, importedProof{AnchorID: a.AnchorID, Merkle: a.Merkle}); len(stamp.Proofs) == mediaPerCommit {
			delete(stamps, a.TSA) // its entry is full
		}
	}
	return nil
}

// keepBetterAnchors goes through the events that the ledger had before the import.
// Without roots their tokens would be claims, which better nothing.
func (in *importer) keepBetterAnchors(ctx context.Context) error {
	if len(in.trust.TSARoots) == 0 {
		return nil
	}
	for some := range slices.Chunk(in.pack.Known(), mediaPerCommit) {
		var ids []EventID
		offered := make(map[EventID]*cpp.Anchor)
		for _, e := range some {
			if id := in.pack.Link(e).EventID; e.Anchor != nil {
				ids, offered[id] = append(ids, id), e.Anchor
			}
		}
		_, err := in.ledger.extendMedia(ctx, func(d *draft) error {
			media, err := d.findMedia(ctx, d.base, ids...)
			if err != nil {
				return err
			}
			anchors := make([]importedAnchor, len(media))
			for i, m := range media {
				anchors[i] = importedAnchor{offered[m.ID], m.Entry, m.Stamp}
			}
			return d.importAnchors(anchors, in.trust.TSARoots)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
