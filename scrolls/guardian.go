package scrolls

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"sort"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// GuardianSigned is a Guardian anchor: the site's signature over the head of every
// scroll as of one commit. It holds only what a replay cannot work out.
type GuardianSigned struct {
	Sequence  uint64         `json:"sequence"` // from 1; one more than its index
	AsOf      uint64         `json:"as_of_commit"`
	Time      Time           `json:"anchor_time"`
	Public    []byte         `json:"public_key"`
	Signature []byte         `json:"signature"`
	Previous  *eventlog.Hash `json:"previous_hash"`
	RootHash  eventlog.Hash  `json:"root_hash"`
	SHA256    Digest         `json:"sha256"` // of the anchor as canonical JSON
}

// A guardianIndex is where one anchor stands among the days, and where its
// outside evidence lies.
type guardianIndex struct {
	_          struct{} `cbor:",toarray"`
	DaysBefore int
	Anchors    spanSet
}

func (*GuardianSigned) scroll() Scroll { return Guardian }

func (b *GuardianSigned) apply(s *state, e Event) error {
	keys := s.Keys[GuardianKey]
	switch {
	case b.Sequence != e.Index+1 || e.Index != uint64(len(s.Guardians)) || b.AsOf != e.Commit-1:
		return fmt.Errorf("anchor %d is out of place", b.Sequence)
	case (b.Previous == nil) != (e.Index == 0) || b.Previous != nil && *b.Previous != s.LastGuardian:
		return fmt.Errorf("anchor %d is not chained to the one before it", b.Sequence)
	case len(keys) == 0 || !bytes.Equal(b.Public, keys[len(keys)-1].Public):
		return fmt.Errorf("anchor %d is not signed with the Guardian's key of that time", b.Sequence)
	}
	s.Guardians, s.LastGuardian = append(s.Guardians, guardianIndex{DaysBefore: s.closedCount()}), b.RootHash
	return nil
}

// draft returns the anchor that the event stands for, without its signature.
func (b *GuardianSigned) draft(site string, asOf eventlog.Commit) *receipt.Guardian {
	g := &receipt.Guardian{
		Site: site, Sequence: b.Sequence, AnchorEpoch: int64(b.Time), Commit: asOf.Number, CommitHash: receipt.Hash(asOf.Hash),
		Key: b.Public, PreviousHash: (*receipt.Hash)(b.Previous), ScrollRoots: make(map[string]receipt.ScrollRoot),
	}
	// The list is fixed: a scroll that is added later counts from its first entry,
	// so that older anchors are rebuilt as they were signed.
	for _, name := range append(asOf.Scrolls(), "anchors", "automation", "continuity", "guardian", "identity", "provenance", "rejections", "telemetry") {
		g.ScrollRoots[name] = receipt.ScrollRoot{Entries: asOf.Head(name).Size, RootHash: receipt.Hash(asOf.Head(name).Root)}
	}
	g.Complete()
	return g
}

// SignGuardian makes a Guardian anchor over the latest commit. If the keyring has
// lost the Guardian's key, it first records a new one, so that a lost key never
// leaves history unanchored.
func (l *Ledger) SignGuardian() (anchor *GuardianSigned, err error) {
	err = l.update(func(t *tx) error {
		anchor, err = t.signGuardian()
		return err
	})
	return anchor, err
}

func (t *tx) signGuardian() (*GuardianSigned, error) {
	_, seed, err := t.currentKey(GuardianKey)
	if err == nil && seed == nil {
		seed, err = t.replaceLostKey(GuardianKey)
	}
	if err != nil {
		return nil, err
	}
	key := ed25519.NewKeyFromSeed(seed)
	event := &GuardianSigned{Sequence: uint64(len(t.Guardians)) + 1, AsOf: t.before.Number, Time: t.now, Public: key[ed25519.SeedSize:]}
	if len(t.Guardians) > 0 {
		event.Previous = new(t.LastGuardian)
	}
	g := event.draft(t.Site, t.before)
	g.SetSignature(ed25519.Sign(key, g.Message()))
	event.Signature, event.RootHash, event.SHA256 = g.Signature, eventlog.Hash(g.RootHash), g.Digest()
	return event, t.emit(event)
}

// GuardClosings makes a Guardian anchor if a day has closed since the last one,
// and otherwise returns nil. CloseDays calls it, so it has work to do only after
// a crash.
func (l *Ledger) GuardClosings() (anchor *GuardianSigned, err error) {
	err = l.update(func(t *tx) error {
		guarded := 0
		if n := len(t.Guardians); n > 0 {
			guarded = t.Guardians[n-1].DaysBefore
		}
		if t.closedCount() > guarded {
			anchor, err = t.signGuardian()
		}
		return err
	})
	return anchor, err
}

// Guardian returns an anchor's event, and the anchor as canonical JSON. It
// rebuilds the anchor from the scrolls' heads, and checks its signature.
func (l *Ledger) Guardian(sequence uint64) (*GuardianSigned, []byte, error) {
	if count := l.Whole(Guardian).To; sequence < 1 || sequence > count {
		return nil, nil, fmt.Errorf("there is no Guardian anchor %d; the ledger has %d", sequence, count)
	}
	_, event, err := eventAt[*GuardianSigned](l, sequence-1)
	if err != nil {
		return nil, nil, err
	}
	g, err := l.rebuildGuardian(l.Site(), event)
	if err != nil {
		return nil, nil, badEntry(Guardian, sequence-1, err)
	}
	return event, g.Bytes(), nil
}

func (l *Ledger) rebuildGuardian(site string, event *GuardianSigned) (*receipt.Guardian, error) {
	asOf, err := l.log.At(event.AsOf)
	if err != nil {
		return nil, err
	}
	g := event.draft(site, asOf)
	g.SetSignature(event.Signature)
	if err = g.Check(); err == nil && (g.Digest() != event.SHA256 || eventlog.Hash(g.RootHash) != event.RootHash) {
		err = errors.New("its hashes differ")
	}
	if err != nil {
		return nil, fmt.Errorf("anchor %d is not the one that the scrolls give: %w", event.Sequence, err)
	}
	return g, nil
}

// GuardianCovering returns the number of the first anchor that covers a commit, or
// 0 if none does yet.
func (l *Ledger) GuardianCovering(commit uint64) (sequence uint64, err error) {
	count := int(l.Whole(Guardian).To)
	i := sort.Search(count, func(i int) bool {
		_, anchor, readErr := eventAt[*GuardianSigned](l, uint64(i))
		err = cmp.Or(err, readErr)
		return readErr != nil || anchor.AsOf >= commit
	})
	if i == count || err != nil {
		return 0, err
	}
	return uint64(i + 1), nil
}

// ProveEntry returns an entry's bytes, and the proof that it is under the root that a
// Guardian anchor gives its scroll. eventlog.CheckEntry checks it.
func (l *Ledger) ProveEntry(scroll Scroll, index, guardian uint64) ([]byte, eventlog.Proof, error) {
	anchor, _, err := l.Guardian(guardian)
	if err != nil {
		return nil, nil, err
	}
	asOf, commitErr := l.log.At(anchor.AsOf)
	entry, entryErr := l.log.Entry(string(scroll), index)
	if err := errors.Join(commitErr, entryErr); err != nil {
		return nil, nil, err
	}
	proof, err := l.log.ProveEntry(string(scroll), asOf.Head(string(scroll)), index)
	return entry.Data, proof, err
}

// checkExtends proves that every scroll under one anchor extends itself under an
// earlier one.
func (l *Ledger) checkExtends(older, newer *receipt.Guardian) error {
	for name, was := range older.ScrollRoots {
		is := newer.ScrollRoots[name]
		from, to := eventlog.Head{Size: was.Entries, Root: eventlog.Hash(was.RootHash)}, eventlog.Head{Size: is.Entries, Root: eventlog.Hash(is.RootHash)}
		if from == to {
			continue
		}
		proof, err := l.log.ProveTree(name, from, to)
		if err == nil {
			err = eventlog.CheckTree(proof, from, to)
		}
		if err != nil {
			return fmt.Errorf("anchor %d is not consistent with anchor %d on scroll %s: %w", newer.Sequence, older.Sequence, name, err)
		}
	}
	return nil
}
