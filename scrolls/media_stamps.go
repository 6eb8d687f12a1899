package scrolls

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// mediaStamped keeps an RFC 3161 timestamp over a tree of CPP events. Each event's
// anchor is made again from it.
type mediaStamped struct {
	// Entries are the events that it covers. Unless there are Proofs, they are all
	// the tree's leaves, in order.
	Entries    []Span   `json:"entries"`
	MerkleRoot cpp.Hash `json:"merkle_root"`
	// Proofs has one for each event, if a device built the tree.
	Proofs []importedProof `json:"proofs,omitempty"`
	MediaStamp
}

// A MediaStamp is an RFC 3161 timestamp that covers CPP events.
type MediaStamp struct {
	// These are as in Timestamped.
	From        string `json:"from"`
	Authority   string `json:"authority"`
	Time        Time   `json:"gen_time"`
	Independent bool   `json:"independent"`
	Response    []byte `json:"response"`
	Root        []byte `json:"root,omitempty"`

	// Claimed says that the token came with imported events, and was checked against
	// no root. Anyone could have made it, so it is never Independent, and Authority
	// and Time are only what it says of itself.
	Claimed bool `json:"claimed,omitempty"`
}

type importedProof struct {
	AnchorID string    `json:"anchor_id"`
	Merkle   cpp.Proof `json:"merkle"`
}

// newMediaStamped requires a sound response over the tree's root. If roots are
// given, it must lead to one of them. With none, an imported token is kept as a
// claim even if it cannot be judged, since it cannot be asked for again.
func newMediaStamped(tree cpp.Hash, from string, response []byte, roots []*x509.Certificate, imported bool) (*mediaStamped, error) {
	stamp, err := tsa.Check(response, tsa.Digest(tree[:]), tsa.Trust{Certificates: roots})
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](err); ok && len(roots) == 0 && (imported || !untrusted.Unjudged) {
		stamp, err = untrusted.Claimed, nil
	}
	if err != nil {
		return nil, err
	}
	claimed := imported && stamp.Root == nil
	event := &mediaStamped{MerkleRoot: tree, MediaStamp: MediaStamp{
		From: from, Authority: stamp.Authority, Time: Time(stamp.Time.Unix()),
		Independent: !stamp.Embedded && !claimed, Claimed: claimed, Response: response,
	}}
	if stamp.Root != nil {
		event.Root = stamp.Root.Raw
	}
	return event, nil
}

func (*mediaStamped) scroll() Scroll { return Provenance }

func (b *mediaStamped) apply(s *state, e Event) error {
	entries := spanSet(b.Entries)
	if len(entries) == 0 || !slices.Equal(unionOf(slices.Clone(entries)).below(e.Index), entries) ||
		len(b.Proofs) > 0 && uint64(len(b.Proofs)) != entries.size() {
		return errors.New("the timestamp does not name a run of earlier entries")
	}
	m := &s.Media
	m.Unstamped = m.Unstamped.without(entries)
	if b.Independent {
		m.Dependent = m.Dependent.without(entries)
	}
	m.Stamps = append(m.Stamps, stampIndex{Entry: e.Index, From: entries[0].From, To: entries.last() + 1})
	m.Tags = append(m.Tags, make([]byte, tagSize)...)
	return nil
}

// without takes the numbers of another set out of s.
func (s spanSet) without(other spanSet) spanSet {
	for _, span := range other {
		for n := span.From; n < span.To; n++ {
			s.remove(n)
		}
	}
	return s
}

// betters reports whether a timestamp should take the place of one that was stored
// before it, or of none.
func (b *mediaStamped) betters(held *MediaStamp) bool {
	switch {
	case held == nil:
		return true
	case b.Independent:
		return !held.Independent || b.Time < held.Time
	}
	// A claim may yet prove independent, so the site's embedded authority does not displace it.
	return held.Claimed && !b.Claimed && len(b.Proofs) > 0
}

// assignStamps gives each event the best of the timestamps in some entries.
func (l *Ledger) assignStamps(media []Media, stamps spanSet) error {
	for event, err := range l.Events(Provenance, stamps...) {
		if err != nil {
			return err
		}
		stamp, ok := event.Body.(*mediaStamped)
		if !ok {
			return badEntry(Provenance, event.Index, errors.New("it is no timestamp"))
		}
		for _, span := range stamp.Entries {
			covered := within(media, span)
			for i := range covered {
				if m := &covered[i]; stamp.betters(m.Stamp) {
					m.Stamp, m.stamped = &stamp.MediaStamp, stamp
				}
			}
		}
	}
	return nil
}

// A prover makes the anchor of an event that one timestamp covers.
type prover func(Media) (*cpp.Anchor, error)

func (l *Ledger) proverOf(ctx context.Context, b *mediaStamped) (prover, error) {
	leaves := make(map[uint64]int)
	for _, span := range b.Entries {
		for entry := span.From; entry < span.To; entry++ {
			leaves[entry] = len(leaves)
		}
	}
	if len(b.Proofs) > 0 {
		token, err := cpp.NewTSA(b.MerkleRoot, b.Response, b.From)
		return func(m Media) (*cpp.Anchor, error) {
			p := b.Proofs[leaves[m.Entry]]
			return token.Anchor(p.AnchorID, p.Merkle), nil
		}, err
	}
	media, err := l.readMedia(ctx, b.Entries)
	if err != nil {
		return nil, err
	}
	tree, err := treeOf(media)
	if err != nil {
		return nil, err
	}
	stamp, err := cpp.NewStamp("anchor-"+tree.Root().String()[:32], tree.tree, b.Response, b.From)
	return func(m Media) (*cpp.Anchor, error) { return stamp.Anchor(leaves[m.Entry]) }, err
}

// A MediaTree is a Merkle tree over CPP events, whose root is to be stamped.
type MediaTree struct {
	entries spanSet
	tree    *cpp.Tree
}

// treeOf takes events in the order of their entries.
func treeOf(media []Media) (t *MediaTree, err error) {
	t = new(MediaTree)
	hashes := make([]cpp.Hash, len(media))
	for i := range media {
		t.entries.add(media[i].Entry)
		hashes[i] = media[i].EventHash
	}
	t.tree, err = cpp.NewTree(hashes)
	return t, err
}

// Root returns the digest for an authority to stamp.
func (t *MediaTree) Root() Digest { return Digest(t.tree.Root()) }

// Len returns the number of events.
func (t *MediaTree) Len() int { return int(t.entries.size()) }

// A MediaTally counts CPP events.
type MediaTally struct {
	Events    int `json:"events"`
	Unstamped int `json:"unstamped"`
	// NotIndependent counts those that have only an embedded authority's timestamp,
	// or only a claimed one.
	NotIndependent int `json:"not_independent"`
}

// MediaTally counts the CPP events, without reading any.
func (l *Ledger) MediaTally() (t MediaTally, err error) {
	err = l.view(func(s *state) error {
		for _, chain := range s.Media.Chains {
			t.Events += chain.Len()
		}
		t.Unstamped = int(s.Media.Unstamped.size())
		t.NotIndependent = int(s.Media.Dependent.size()) - t.Unstamped
		return nil
	})
	return t, err
}

// WaitingMedia returns one tree over the events that have no timestamp, or no
// independent one if that is asked for. It is nil if none waits. A SEAL brings its
// members with it, as the profile's anchoring pattern asks.
func (l *Ledger) WaitingMedia(ctx context.Context, independent bool) (*MediaTree, error) {
	var waiting spanSet
	var chains MediaChains
	err := l.view(func(s *state) error {
		waiting = slices.Clone(s.Media.Unstamped)
		if independent {
			waiting = slices.Clone(s.Media.Dependent)
		}
		chains = s.mediaChains()
		return nil
	})
	if err != nil || len(waiting) == 0 {
		return nil, err
	}
	media, err := l.readMedia(ctx, waiting)
	if err != nil {
		return nil, err
	}
	seals := make(map[ChainID][]CollectionID)
	for _, m := range media {
		if m.EventType == cpp.Seal {
			seals[m.Chain] = append(seals[m.Chain], m.Collection)
		}
	}
	for id, collections := range seals {
		chain, _ := chains.Get(id)
		events, err := l.readMedia(ctx, chain.Entries)
		if err != nil {
			return nil, err
		}
		for _, collection := range collections {
			members, _ := CollectionOf(events, collection)
			media = append(media, members...)
		}
	}
	slices.SortFunc(media, func(a, b Media) int { return cmp.Compare(a.Entry, b.Entry) })
	return treeOf(slices.CompactFunc(media, func(a, b Media) bool { return a.Entry == b.Entry }))
}

// StampMedia keeps an authority's response for a tree. It must be sound and over
// the root, and if roots are given it must lead to one. From is the authority's
// URL or "local", and appears in packs.
func (l *Ledger) StampMedia(ctx context.Context, tree *MediaTree, from string, response []byte, roots []*x509.Certificate) (*MediaStamp, error) {
	event, err := newMediaStamped(tree.tree.Root(), from, response, roots, false)
	if err == nil {
		_, err = cpp.NewTSA(event.MerkleRoot, response, from) // a pack must be able to hold it
	}
	if err != nil {
		return nil, err
	}
	event.Entries = tree.entries
	_, err = l.extendMedia(ctx, func(d *draft) error {
		d.events = append(d.events, event)
		return nil
	})
	return &event.MediaStamp, err
}
