package site

import (
	"cmp"
	"context"
	"slices"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// AddedMedia are the events that an operation added to a chain. With an error, they are
// those that are durable.
type AddedMedia struct {
	Media    []scrolls.Media
	Events   []projections.MediaEvent // the same, for people; nil after an error
	Warnings Warnings
}

// signMedia describes what sign adds.
func (s *Site) signMedia(ctx context.Context, sign func() ([]scrolls.Media, error)) (result AddedMedia, err error) {
	warn := s.watchMediaKey()
	result.Media, err = sign()
	warn(&result.Warnings)
	if err == nil && len(result.Media) > 0 {
		result.Events, err = projections.DescribeMedia(ctx, s.ledger, result.Media)
	}
	return result, err
}

// AddCaptures signs an event for each photo or video, and leaves the stamping to Anchor.
func (s *Site) AddCaptures(ctx context.Context, files []scrolls.MediaFile, opts scrolls.MediaOptions) (AddedMedia, error) {
	if err := opts.Check(); err != nil {
		return AddedMedia{}, invalid(err)
	}
	result, err := s.signMedia(ctx, func() ([]scrolls.Media, error) { return s.ledger.AddMedia(ctx, files, opts) })
	if err != nil && opts.Collection != "" {
		if _, unsealed := projections.CollectionPack(ctx, s.ledger, opts.Chain, opts.Collection); unsealed == nil {
			return result, refuse(Conflict, "the collection %.80q is sealed; name another", opts.Collection)
		}
	}
	return result, err
}

// EraseCapture erases a capture for good, and signs that it was. It tells of other events for the same file.
func (s *Site) EraseCapture(ctx context.Context, id scrolls.EventID, reason string) (AddedMedia, error) {
	file := s.fileOf(ctx, id)
	result, err := s.signMedia(ctx, func() ([]scrolls.Media, error) {
		tombstone, err := s.ledger.DeleteMedia(ctx, id, reason)
		if err != nil {
			return nil, err
		}
		return []scrolls.Media{tombstone}, nil
	})
	if err == nil {
		s.warnOfCopies(ctx, file, &result.Warnings)
	}
	return result, err
}

// ReduceLocation keeps only some decimals of a capture's location, or with nil, none of it.
func (s *Site) ReduceLocation(ctx context.Context, id scrolls.EventID, decimals *int) error {
	if decimals == nil {
		return s.ledger.DeleteLocation(ctx, id)
	}
	return s.ledger.CoarsenLocation(ctx, id, *decimals)
}

// ImportPack checks a chain that a device signed, and takes in what the ledger lacks of it.
func (s *Site) ImportPack(ctx context.Context, pack []byte, trust scrolls.ImportTrust) (AddedMedia, error) {
	result, err := s.signMedia(ctx, func() ([]scrolls.Media, error) {
		added, err := s.ledger.ImportMedia(ctx, pack, trust)
		if err != nil || len(added) == 0 {
			return added, err
		}
		var entries []scrolls.Span
		for _, m := range added {
			entries = append(entries, scrolls.Span{From: m.Entry, To: m.Entry + 1})
		}
		return s.ledger.Media(ctx, s.ledger.Latest(), entries...) // again, for their timestamps and deletions
	})
	if err != nil || len(result.Media) == 0 {
		return result, err
	}
	if len(trust.Keys) == 0 {
		result.Warnings.addf("no key was named, so anyone could have signed them")
	}
	if len(trust.TSARoots) == 0 && slices.ContainsFunc(result.Media, func(m scrolls.Media) bool { return m.Stamp != nil }) {
		result.Warnings.addf("no --tsa-root was named, so their timestamps are only claims; import the pack again with --tsa-root to confirm them")
	}
	return result, nil
}

// Sealed is a collection that was just closed.
type Sealed struct {
	AddedMedia
	Collection scrolls.CollectionID
	Captures   int
	Report     AnchorReport
}

// SealCollection closes a collection, and has its events stamped as one tree. With no ID it
// makes one from the time. The channels are as in a DownloadRequest.
func (s *Site) SealCollection(ctx context.Context, chain string, id scrolls.CollectionID, channels *Settings) (result Sealed, err error) {
	result.Collection = cmp.Or(id, scrolls.CollectionID("sealed-"+s.now().UTC().Format("20060102T150405.000")))
	var warnings Warnings
	settings := s.handoverChannels(channels, &warnings)
	result.AddedMedia, err = s.signMedia(ctx, func() (_ []scrolls.Media, err error) {
		var seal scrolls.Media
		if seal, result.Captures, result.Report, err = s.seal(ctx, chain, result.Collection, settings); err != nil {
			return nil, err
		}
		return []scrolls.Media{seal}, nil
	})
	if channels == nil || !channels.Empty() {
		warnings.warnOf(result.Report)
	}
	s.warnOfSplit(ctx, chain, result.Collection, &warnings) // after a refusal too, which it may explain
	result.Warnings = append(warnings, result.Warnings...)
	return result, err
}

// ListMedia describes the chosen events.
func (s *Site) ListMedia(ctx context.Context, filter projections.MediaFilter) ([]projections.MediaEvent, error) {
	return projections.ListMedia(ctx, s.ledger, filter)
}

// MediaIn describes the events in a stretch of the provenance scroll.
func (s *Site) MediaIn(ctx context.Context, asOf eventlog.Commit, entries scrolls.Span) ([]projections.MediaEvent, error) {
	media, err := s.ledger.Media(ctx, asOf, entries)
	if err != nil {
		return nil, err
	}
	return projections.DescribeMedia(ctx, s.ledger, media)
}

// ChainContexts describes the chains as of a commit, or with 0 the latest.
func (s *Site) ChainContexts(ctx context.Context, asOf uint64) ([]projections.ChainContext, error) {
	return projections.ChainContexts(ctx, s.ledger, asOf)
}

// MediaTally counts the events of photos and videos.
func (s *Site) MediaTally() (scrolls.MediaTally, error) { return s.ledger.MediaTally() }

// MediaStanding says how far an event with a timestamp, or with none, is proved. A token that
// was imported with no root to check it against could be anyone's.
func MediaStanding(t *projections.Timestamp) standing.Level {
	if t != nil && !t.Trusted {
		return standing.Claimed
	}
	return projections.Anchors{TSA: t}.Standing()
}
