package scrolls

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// A Media is a CPP event with its place in the ledger, and what had become of it
// as of some commit. Its Location is the one that is held now.
type Media struct {
	MediaRecorded
	Entry  uint64 // on the provenance scroll
	Commit uint64
	At     Time // by the ledger's clock

	// Tombstones are the entries of the events that delete it, in order.
	Tombstones []uint64
	// Stamp is its earliest independent timestamp, or else its first, or nil.
	Stamp *MediaStamp

	stamped *mediaStamped // the event that holds Stamp
}

// Deleted reports whether a TOMBSTONE deletes the event.
func (m *Media) Deleted() bool { return len(m.Tombstones) > 0 }

// Media returns the CPP events that lay in some spans of the provenance scroll as
// of a commit, each once and in order.
func (l *Ledger) Media(ctx context.Context, asOf eventlog.Commit, spans ...Span) ([]Media, error) {
	size := asOf.Head(string(Provenance)).Size
	media, err := l.readMedia(ctx, unionOf(slices.Clone(spans)).below(size))
	if err != nil {
		return nil, err
	}
	var stamps spanSet
	reductions := make(map[int]uint64)
	err = l.view(func(s *state) error {
		for i := range media {
			m := &media[i]
			by := s.Media.Deleted[m.Entry]
			m.Tombstones = slices.DeleteFunc([]uint64{min(by.Signer, by.Custodian), max(by.Signer, by.Custodian)},
				func(entry uint64) bool { return entry == 0 || entry >= size })
			if entry, ok := s.Media.Relocated[m.Entry]; ok {
				reductions[i] = entry
			}
		}
		for _, stamp := range s.Media.Stamps {
			if stamp.Entry < size && len(within(media, Span{From: stamp.From, To: stamp.To})) > 0 {
				stamps.add(stamp.Entry)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, entry := range reductions {
		_, reduced, err := eventAt[*locationReduced](l, entry)
		if err != nil {
			return nil, err
		}
		media[i].Location = reduced.Location
	}
	return media, l.assignStamps(media, stamps)
}

// readMedia reads the entries alone, and nothing of what came after them.
func (l *Ledger) readMedia(ctx context.Context, entries spanSet) ([]Media, error) {
	media := make([]Media, 0, entries.size())
	for event, err := range l.Events(Provenance, entries...) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if body, ok := event.Body.(*MediaRecorded); ok {
			media = append(media, Media{MediaRecorded: *body, Entry: event.Index, Commit: event.Commit, At: event.At})
		}
	}
	return media, nil
}

// below returns the numbers of a set that are under n.
func (s spanSet) below(n uint64) (kept spanSet) {
	for _, span := range s {
		if span.To = min(span.To, n); span.From < span.To {
			kept = append(kept, span)
		}
	}
	return kept
}

// within returns the part of media, which is in order, that lies in a span.
func within(media []Media, span Span) []Media {
	search := func(entry uint64) int {
		i, _ := slices.BinarySearchFunc(media, entry, func(m Media, entry uint64) int { return cmp.Compare(m.Entry, entry) })
		return i
	}
	return media[search(span.From):search(span.To)]
}

// MediaEntries returns where the INGEST and TOMBSTONE events lie that their signers
// date on a day.
func (l *Ledger) MediaEntries(date Date) (spans []Span, err error) {
	err = l.view(func(s *state) error {
		spans = slices.Clone(s.Media.Days[date])
		return nil
	})
	return spans, err
}

// FindMedia returns the event with an ID, as of a commit.
func (l *Ledger) FindMedia(ctx context.Context, asOf eventlog.Commit, id EventID) (Media, error) {
	found, err := l.findMedia(ctx, asOf, id)
	if err != nil {
		return Media{}, err
	}
	if len(found) == 0 {
		return Media{}, fmt.Errorf("%w event %.80q", ErrNoMedia, id)
	}
	return found[0], nil
}

// findMedia returns the events that have any of the IDs.
func (l *Ledger) findMedia(ctx context.Context, asOf eventlog.Commit, ids ...EventID) ([]Media, error) {
	wanted, tags := make(map[EventID]bool), make(map[tag]bool)
	for _, id := range ids {
		wanted[oneSpelling(id)], tags[tagOf(id)] = true, true
	}
	var candidates spanSet
	err := l.view(func(s *state) error {
		for entry := range s.Media.size() {
			if tags[s.Media.tag(entry)] {
				candidates.add(entry)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	media, err := l.Media(ctx, asOf, candidates...)
	return slices.DeleteFunc(media, func(m Media) bool { return !wanted[oneSpelling(m.ID)] }), err
}

// MediaContent returns an event as it was signed, in JSON, or nil if it is erased.
// The bytes are checked against the entry, but the signature is not.
func (l *Ledger) MediaContent(m Media) ([]byte, error) { return l.mediaAttachment(m.ID, m.Content) }

// OpenMedia returns events with their locations and anchors, for package projections
// to make a pack of. It checks each signature, on all cores. An event is a stub if it
// is erased now, whether or not it was as of the commit that it was read at.
func (l *Ledger) OpenMedia(ctx context.Context, media []Media) (cpp.Contents, error) {
	entries, err := l.openEvents(ctx, media)
	if err != nil {
		return cpp.Contents{}, err
	}
	provers := make(map[*mediaStamped]prover)
	for i, m := range media {
		if m.stamped == nil {
			continue
		}
		if provers[m.stamped] == nil {
			if provers[m.stamped], err = l.proverOf(ctx, m.stamped); err != nil {
				return cpp.Contents{}, err
			}
		}
		if entries[i].Anchor, err = provers[m.stamped](m); err != nil {
			return cpp.Contents{}, err
		}
	}
	return cpp.NewContents(entries), nil
}

// openEvents is OpenMedia without the anchors.
func (l *Ledger) openEvents(ctx context.Context, media []Media) ([]cpp.Entry, error) {
	keys := make(map[ChainID]cpp.PublicKey)
	err := l.view(func(s *state) (err error) {
		for _, m := range media {
			if _, known := keys[m.Chain]; known {
				continue
			}
			if chain := s.Media.Chains[m.Chain]; chain == nil {
				return errNoChain(string(m.Chain))
			} else if keys[m.Chain], err = cpp.ParsePublicKey(chain.Public); err != nil {
				return badEntry(Provenance, chain.Entries[0].From, err)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	entries := make([]cpp.Entry, len(media))
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(media) && running.Err() == nil; i++ {
		group.Go(func() (err error) {
			entries[i], err = l.openEvent(media[i], keys[media[i].Chain])
			return err
		})
	}
	return entries, cmp.Or(group.Wait(), ctx.Err())
}

func (l *Ledger) openEvent(m Media, key cpp.PublicKey) (entry cpp.Entry, err error) {
	content, contentErr := l.MediaContent(m)
	location, locationErr := l.mediaAttachment(m.ID, m.Location)
	if err := cmp.Or(contentErr, locationErr); err != nil {
		return entry, err
	}
	if content == nil {
		return cpp.Entry{Erased: new(m.link().Stub)}, nil
	}
	if entry.Event, err = cpp.OpenEvent(content, key); err == nil && entry.Event.Link() != m.link() {
		err = errors.New("it is not the entry of the event that is attached to it")
	}
	if err == nil && location != nil {
		entry.Location, err = cpp.ParseOpening(location, entry.Event)
	}
	if err != nil {
		return cpp.Entry{}, badEntry(Provenance, m.Entry, err)
	}
	return entry, nil
}

// CollectionOf returns, given all of one chain's events, the captures that a SEAL of a
// collection covers or would cover, and that SEAL if there is one.
func CollectionOf(chain []Media, id CollectionID) (members []Media, seal *Media) {
	links := make([]cpp.Link, len(chain))
	for i := range chain {
		if links[i] = chain[i].link(); links[i].EventType == cpp.Seal && links[i].CollectionID == id {
			seal = &chain[i]
		}
	}
	stubs, _ := cpp.Members(links, id)
	for _, m := range chain {
		if len(members) < len(stubs) && m.ID == stubs[len(members)].EventID {
			members = append(members, m)
		}
	}
	return members, seal
}
