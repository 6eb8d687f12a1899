package site

import (
	"context"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// warnOfSplit tells of the captures that a collection lacks because a change of key
// started another chain of the same name.
func (s *Site) warnOfSplit(ctx context.Context, ref string, id scrolls.CollectionID, warnings *Warnings) {
	if err := s.findSplit(ctx, ref, id, warnings); err != nil {
		warnings.addf("the other chains could not be searched for captures of the collection: %v", err)
	}
}

func (s *Site) findSplit(ctx context.Context, ref string, id scrolls.CollectionID, warnings *Warnings) error {
	asOf := s.ledger.Latest()
	chains, err := s.ledger.MediaChains(ctx, asOf)
	if err != nil {
		return err
	}
	chain, _ := chains.Find(ref) // the operation itself reports an unknown chain
	others := slices.DeleteFunc(chains, func(c scrolls.MediaChain) bool { return c.Name == "" || c.Name != chain.Name || c.ID == chain.ID })
	if len(others) == 0 {
		return nil
	}
	events, err := s.ledger.Media(ctx, asOf, chain.Entries...)
	if err != nil {
		return err
	}
	names := func(m scrolls.Media) bool { return m.EventType == cpp.Ingest && m.Collection == id }
	named := slices.ContainsFunc(events, names)
	for _, other := range others {
		if events, err = s.ledger.Media(ctx, asOf, other.Entries...); err != nil {
			return err
		}
		members, seal := scrolls.CollectionOf(events, id)
		count := textfile.Count(len(members), "capture")
		const left = "a change of key left %s in the chain %s, which this SEAL does not cover; "
		switch {
		case len(members) == 0:
		case seal != nil:
			warnings.addf(left+"that part of %q is sealed, and is exported with --chain %[2]s", count+" of the collection", other.ID, id)
		case names(members[0]):
			warnings.addf(left+"seal %q there too, with --chain %[2]s", count+" of the collection", other.ID, id)
		case !named: // this SEAL is of the captures that name no collection
			warnings.addf(left+"seal there too, with --chain %[2]s", count+" of no collection", other.ID)
		}
	}
	return nil
}

// fileOf returns what a capture says of its file, or nil. Erasing must work even where that cannot be read.
func (s *Site) fileOf(ctx context.Context, id scrolls.EventID) *scrolls.MediaFile {
	m, err := s.ledger.FindMedia(ctx, s.ledger.Latest(), id)
	if err != nil {
		return nil
	}
	events, err := projections.DescribeMedia(ctx, s.ledger, []scrolls.Media{m})
	if err != nil {
		return nil
	}
	return events[0].Asset
}

// warnOfCopies tells of the captures that still name the file of one that was erased.
func (s *Site) warnOfCopies(ctx context.Context, file *scrolls.MediaFile, warnings *Warnings) {
	const unsearched = "the ledger could not be searched for other events of the same file: "
	if file == nil {
		warnings.addf(unsearched + "the erased event could not be read")
		return
	}
	events, err := s.ListMedia(ctx, projections.MediaFilter{})
	if err != nil {
		warnings.addf(unsearched+"%v", err)
	}
	for _, e := range events {
		if e.Asset != nil && e.Asset.AssetHash == file.AssetHash {
			warnings.addf(`event %s is of the same file, and is not erased; to erase it too, run "daybook media tombstone %[1]s --reason CODE"`, e.ID)
		}
	}
}
