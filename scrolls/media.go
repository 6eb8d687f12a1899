package scrolls

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// This file has the events of the provenance scroll, and their fold.

type (
	// An EventID is the UUID of an event of the Content Provenance Profile (CPP).
	EventID = cpp.EventID
	// A ChainID names a chain of CPP events, which one key signs.
	ChainID = cpp.ChainID
	// A CollectionID names a collection of captures within its chain.
	CollectionID = cpp.CollectionID
)

// mediaState is the fold of the provenance scroll. It tells where entries lie, and
// holds nothing that may have to be erased.
type mediaState struct {
	Chains map[ChainID]*mediaChain
	// Tags has tagSize bytes for each entry, by which an EventID is found. A match
	// is only a hint, since tags collide.
	Tags []byte
	Days map[Date]spanSet // the INGEST and TOMBSTONE events that are dated on each

	// These are by the entry of a capture.
	Deleted   map[uint64]tombstones
	Relocated map[uint64]uint64 // to its last locationReduced

	Stamps    []stampIndex
	Unstamped spanSet // events with no timestamp
	Dependent spanSet // events with no independent one
}

type mediaChain struct {
	cpp.Chain
	Name    string
	Public  []byte
	Entries spanSet
	Sealed  map[CollectionID]bool
}

// tombstones are the entries that delete one capture, or zero. It can have two,
// since a device does not know what the ledger has deleted from its chain, and
// may write a TOMBSTONE that does not vouch for the stub.
type tombstones struct {
	_         struct{} `cbor:",toarray"`
	Signer    uint64   // in the capture's own chain
	Custodian uint64   // in another
}

// A stampIndex is the entry of a mediaStamped, with the bounds of those it covers.
type stampIndex struct {
	_               struct{} `cbor:",toarray"`
	Entry, From, To uint64
}

func newMediaState() mediaState {
	return mediaState{
		Chains: make(map[ChainID]*mediaChain), Days: make(map[Date]spanSet),
		Deleted: make(map[uint64]tombstones), Relocated: make(map[uint64]uint64),
	}
}

const tagSize = 4

type tag [tagSize]byte

// oneSpelling returns a UUID in the case in which it is compared.
func oneSpelling(id EventID) EventID { return EventID(strings.ToLower(string(id))) }

func tagOf(id EventID) tag {
	sum := blake3.Sum256([]byte(oneSpelling(id)))
	return tag(sum[:])
}

func (m *mediaState) size() uint64         { return uint64(len(m.Tags) / tagSize) }
func (m *mediaState) tag(entry uint64) tag { return tag(m.Tags[entry*tagSize:]) }

// MediaRecorded appends a CPP event to its chain. The entry has what is kept for
// good. The signed event and its location are attachments, which can be erased.
type MediaRecorded struct {
	ID         EventID       `json:"event_id"`
	EventType  cpp.EventType `json:"event_type"`
	Chain      ChainID       `json:"chain_id"`
	Position   int           `json:"position"` // in its chain, from 1
	PrevHash   cpp.Hash      `json:"prev_hash"`
	EventHash  cpp.Hash      `json:"event_hash"`
	Timestamp  cpp.Time      `json:"timestamp"` // by the signer's clock, in Unix milliseconds
	Collection CollectionID  `json:"collection_id,omitempty"`
	Key        cpp.Hash      `json:"key_fingerprint"`
	Imported   bool          `json:"imported,omitempty"`

	// A chain's first event gives its key, and its name if the site started it.
	Public []byte `json:"public_key,omitempty"` // a SubjectPublicKeyInfo
	Name   string `json:"chain_name,omitempty"`

	// A TOMBSTONE names its target, whose attachments its commit erases.
	Deletes      EventID `json:"deletes,omitempty"`
	DeletesFrom  ChainID `json:"deletes_from,omitempty"`
	DeletesEntry *uint64 `json:"deletes_entry,omitempty"`

	// Content is nil for a capture that was deleted before it was imported.
	Content  *eventlog.Hash `json:"content,omitempty"`
	Location *eventlog.Hash `json:"location,omitempty"`
}

func (*MediaRecorded) scroll() Scroll { return Provenance }

func (b *MediaRecorded) link() cpp.Link {
	return cpp.Link{
		Stub: cpp.Stub{
			EventID: b.ID, ChainID: b.Chain, PrevHash: b.PrevHash, EventHash: b.EventHash,
			Timestamp: b.Timestamp, EventType: b.EventType, CollectionID: b.Collection,
		},
		Key: b.Key, Deletes: b.Deletes, DeletesFrom: b.DeletesFrom,
	}
}

func (b *MediaRecorded) apply(s *state, e Event) error {
	m := &s.Media
	chain := m.Chains[b.Chain]
	if chain == nil {
		chain = &mediaChain{Chain: cpp.Chain{ID: b.Chain}, Name: b.Name, Public: b.Public, Sealed: make(map[CollectionID]bool)}
	}
	next, err := extended(chain.Chain, b.link())
	switch {
	case err != nil:
		return err
	case b.Position != next.Len():
		return fmt.Errorf("event %s is out of place in its chain", b.ID)
	case chain.Sealed[b.Collection]:
		return errSealed(b.Collection)
	}
	chain.Chain, m.Chains[b.Chain] = next, chain
	chain.Entries.add(e.Index)

	switch b.EventType {
	case cpp.Seal:
		chain.Sealed[b.Collection] = true
	case cpp.Ingest, cpp.Tombstone:
		date := Time(b.Timestamp.Time().Unix()).Date()
		entries := m.Days[date]
		entries.add(e.Index)
		m.Days[date] = entries
	default:
	}
	m.Unstamped.add(e.Index)
	m.Dependent.add(e.Index)
	m.Tags = append(m.Tags, new(tagOf(b.ID))[:]...)
	if b.EventType == cpp.Tombstone {
		return m.delete(b, e.Index)
	}
	return nil
}

// extended returns a chain after its next link. It leaves deletions to be counted
// by the state, which can tell when two TOMBSTONEs have one target.
func extended(chain cpp.Chain, link cpp.Link) (cpp.Chain, error) {
	chains := cpp.Chains{chain.ID: chain}
	link.Deletes, link.DeletesFrom = "", ""
	err := chains.Apply(link)
	return chains[chain.ID], err
}

func errSealed(id CollectionID) error {
	return fmt.Errorf("the collection %.80q is sealed, and takes no more events; name another", id)
}

func (m *mediaState) delete(b *MediaRecorded, entry uint64) error {
	from, target := m.Chains[b.DeletesFrom], b.DeletesEntry
	if from == nil || target == nil || *target == entry || !from.Entries.has(*target) || m.tag(*target) != tagOf(b.Deletes) {
		return fmt.Errorf("event %s deletes no earlier event", b.ID)
	}
	by, again := m.Deleted[*target]
	slot := &by.Custodian
	if b.Chain == b.DeletesFrom {
		slot = &by.Signer
	}
	if *slot != 0 {
		return fmt.Errorf("event %s is deleted twice", b.Deletes)
	}
	*slot = entry
	if !again {
		from.Deleted++
	}
	m.Deleted[*target] = by
	return nil
}

// locationReduced replaces a capture's location with a coarser one, or with none.
// Its commit erases the one before.
type locationReduced struct {
	ID       EventID        `json:"event_id"`
	Capture  uint64         `json:"capture_entry"`
	Location *eventlog.Hash `json:"location"` // nil if it is deleted
}

func (*locationReduced) scroll() Scroll { return Provenance }

func (b *locationReduced) apply(s *state, e Event) error {
	m := &s.Media
	if _, deleted := m.Deleted[b.Capture]; deleted || b.Capture >= m.size() || m.tag(b.Capture) != tagOf(b.ID) {
		return errors.New("the location is that of no capture that the ledger holds")
	}
	m.Relocated[b.Capture] = e.Index
	m.Tags = append(m.Tags, make([]byte, tagSize)...)
	return nil
}

// attachmentLabel starts each attachment of an event. Equal bytes are one
// attachment, so without it erasing one could take another's away, or a later
// commit could bring it back.
func attachmentLabel(id EventID) []byte { return []byte("daybook media " + id + "\n") }

// mediaAttachment returns an event's attachment, or nil if it has none or it is erased.
func (l *Ledger) mediaAttachment(id EventID, h *eventlog.Hash) ([]byte, error) {
	if h == nil {
		return nil, nil
	}
	data, err := l.log.Attachment(*h)
	if errors.Is(err, eventlog.ErrErased) {
		return nil, nil
	}
	return bytes.TrimPrefix(data, attachmentLabel(id)), err
}
