package projections

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A MediaEvent describes an event of the Content Provenance Profile (CPP). In JSON,
// the members that are the profile's keep its spelling.
type MediaEvent struct {
	ID         scrolls.EventID      `json:"EventID"`
	Type       cpp.EventType        `json:"EventType"`
	Chain      scrolls.ChainID      `json:"ChainID"`
	Position   int                  `json:"EventPosition"`
	Hash       cpp.Hash             `json:"EventHash"`
	Time       cpp.Time             `json:"Timestamp"` // self-attested
	Collection scrolls.CollectionID `json:"CollectionID,omitempty"`
	// Asset is that of a capture which is not erased.
	Asset *scrolls.MediaFile `json:"Asset,omitzero"`
	// Deletes and Reason are those of a TOMBSTONE.
	Deletes scrolls.EventID `json:"DeletedEventId,omitempty"`
	Reason  string          `json:"Reason,omitempty"`

	Recorded scrolls.Time `json:"recorded_at"`
	Commit   uint64       `json:"commit"`
	Imported bool         `json:"imported"`
	Deleted  bool         `json:"deleted"`
	// Located says that the ledger holds a location apart from the event.
	Located bool `json:"located"`
	// Anchor is the event's best timestamp, or nil while it waits for one. One that was
	// imported with no root to check it against is neither Independent nor Trusted.
	Anchor *Timestamp `json:"anchor"`
}

// Timing says, as a clause, how far the event's time is shown.
func (e *MediaEvent) Timing() string {
	switch t := e.Anchor; {
	case t == nil:
		return "no timestamp yet"
	case !t.Independent && !t.Trusted:
		return fmt.Sprintf("a token claims %s, but it was checked against no root, so anyone could have made it", t.Time)
	}
	return e.Anchor.String()
}

// A MediaFilter chooses CPP events. The zero value chooses all.
type MediaFilter struct {
	// Chain is a name or an ID, as for scrolls.MediaChains.Find.
	Chain string
	// Collection chooses a collection's captures and its SEAL. With it, the chain
	// is "main" unless another is named.
	Collection scrolls.CollectionID
	// Date chooses the captures and deletions that their signers date on a day.
	Date *scrolls.Date
	// AsOf is the last commit to take into account. Zero means the latest. What has
	// been erased since does not come back.
	AsOf uint64
	// Last, if not zero, keeps only so many of the newest.
	Last int
}

func commitOrLatest(l *scrolls.Ledger, number uint64) (eventlog.Commit, error) {
	if number == 0 {
		return l.Latest(), nil
	}
	return l.At(number)
}

// ListMedia describes the chosen events, oldest first.
func ListMedia(ctx context.Context, l *scrolls.Ledger, f MediaFilter) ([]MediaEvent, error) {
	asOf, err := commitOrLatest(l, f.AsOf)
	if err != nil {
		return nil, err
	}
	spans, err := f.spans(ctx, l, asOf)
	if err != nil {
		return nil, err
	}
	media, err := l.Media(ctx, asOf, spans...)
	if err != nil {
		return nil, err
	}
	if f.Collection != "" {
		members, seal := scrolls.CollectionOf(media, f.Collection)
		media = members
		if seal != nil {
			media = append(media, *seal)
		} else {
			media = slices.DeleteFunc(media, func(m scrolls.Media) bool { return m.Collection != f.Collection })
		}
	}
	if f.Date != nil {
		media = slices.DeleteFunc(media, func(m scrolls.Media) bool {
			return m.EventType != cpp.Ingest && m.EventType != cpp.Tombstone || !f.Date.Contains(scrolls.Time(m.Timestamp.Time().Unix()))
		})
	}
	if f.Last > 0 {
		media = media[max(len(media)-f.Last, 0):]
	}
	return DescribeMedia(ctx, l, media)
}

// spans returns where the chosen events lie, perhaps among others.
func (f MediaFilter) spans(ctx context.Context, l *scrolls.Ledger, asOf eventlog.Commit) ([]scrolls.Span, error) {
	switch {
	case f.Chain != "" || f.Collection != "":
		chain, err := findChain(ctx, l, asOf, f.Chain)
		return chain.Entries, err
	case f.Date != nil:
		return l.MediaEntries(*f.Date)
	}
	return []scrolls.Span{l.Whole(scrolls.Provenance)}, nil
}

func findChain(ctx context.Context, l *scrolls.Ledger, asOf eventlog.Commit, ref string) (scrolls.MediaChain, error) {
	chains, err := l.MediaChains(ctx, asOf)
	if err != nil {
		return scrolls.MediaChain{}, err
	}
	return chains.Find(ref)
}

// DescribeMedia describes events that were read from a ledger, or just added to it.
func DescribeMedia(ctx context.Context, l *scrolls.Ledger, media []scrolls.Media) ([]MediaEvent, error) {
	events := make([]MediaEvent, len(media))
	for i, m := range media {
		events[i] = describeEntry(m)
		if err := cmp.Or(ctx.Err(), events[i].addContent(l, m)); err != nil {
			return nil, err
		}
	}
	return events, nil
}

// describeEntry gives only what can never be erased.
func describeEntry(m scrolls.Media) MediaEvent {
	return MediaEvent{
		ID: m.ID, Type: m.EventType, Chain: m.Chain, Position: m.Position, Hash: m.EventHash, Time: m.Timestamp, Collection: m.Collection,
		Deletes: m.Deletes, Recorded: m.At, Commit: m.Commit, Imported: m.Imported, Deleted: m.Deleted(), Anchor: MediaTimestamp(m.Stamp),
	}
}

// MediaTimestamp describes the timestamp of a tree of events, or returns nil for none.
func MediaTimestamp(t *scrolls.MediaStamp) *Timestamp {
	if t == nil {
		return nil
	}
	return &Timestamp{Time: t.Time, Authority: t.Authority, From: t.From, Independent: t.Independent, Trusted: len(t.Root) > 0}
}

func (e *MediaEvent) addContent(l *scrolls.Ledger, m scrolls.Media) error {
	content, err := l.MediaContent(m)
	if content == nil || err != nil {
		return err
	}
	var body struct {
		Asset  *cpp.Asset
		Reason string
	}
	err = json.Unmarshal(content, &body)
	// Other members are a signer's own, and mean nothing in an event of another type.
	switch m.EventType {
	case cpp.Ingest:
		e.Asset, e.Located = body.Asset, m.Location != nil
	case cpp.Tombstone:
		e.Reason = body.Reason
	default:
	}
	return err
}

// A ChainContext describes a chain as of a commit, whose time is its GeneratedAt.
// EventPosition is that of its last event.
type ChainContext struct {
	cpp.ChainContext
	Name string   `json:"name,omitempty"` // if the site started it
	Own  bool     `json:"own"`            // its key is, or was, the site's
	Key  cpp.Hash `json:"key_fingerprint"`
	Head cpp.Hash `json:"head_hash"`
}

// ChainContexts describes every chain as of a commit, or of the latest for zero.
func ChainContexts(ctx context.Context, l *scrolls.Ledger, commit uint64) ([]ChainContext, error) {
	asOf, err := commitOrLatest(l, commit)
	if err != nil {
		return nil, err
	}
	chains, err := l.MediaChains(ctx, asOf)
	contexts := make([]ChainContext, len(chains))
	for i, c := range chains {
		contexts[i] = ChainContext{ChainContext: *c.Context(c.Len(), asOf.Time), Name: c.Name, Own: c.Own, Key: c.Key, Head: c.Head}
	}
	return contexts, err
}
