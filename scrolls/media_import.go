package scrolls

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// ImportTrust is what an import requires beyond a sound chain. The zero value takes
// any signer, with or without timestamps, and keeps those as claims.
type ImportTrust struct {
	Keys     []crypto.PublicKey  // if any, one of them must have signed
	TSARoots []*x509.Certificate // if any, every timestamp must be there, and lead to one
}

// deletedBySigner is the reason in a TOMBSTONE that repeats a device's.
const deletedBySigner = "DELETED_BY_SIGNER"

// ImportMedia checks a pack of events that a device signed, and appends those that
// the ledger lacks. It erases what they delete, and never stores what is deleted
// already. Where a device's TOMBSTONE does not vouch for the stub that is left, the
// site signs one that does, which is returned too.
//
// With TSARoots, it also keeps the pack's timestamps of events that the ledger has,
// where they are better than those held. That is how a claimed one is confirmed.
//
// Nothing is appended unless the whole pack holds. A long one takes several commits;
// if it is cut short, importing it again adds the rest.
func (l *Ledger) ImportMedia(ctx context.Context, pack []byte, trust ImportTrust) (added []Media, err error) {
	if err := l.Refresh(); err != nil {
		return nil, err
	}
	in := &importer{ledger: l, trust: trust}
	opts := cpp.Options{Keys: trust.Keys, Trust: tsa.Trust{Certificates: trust.TSARoots}, RequireTimestamp: len(trust.TSARoots) > 0}
	in.pack, err = cpp.Accept(ctx, pack, func(id ChainID) ([]cpp.Link, error) { return in.held(ctx, id) }, opts)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(in.checkRules(), in.checkUnknown(ctx, in.pack.Entries)); err != nil {
		return nil, err
	}
	for rest := in.pack.Entries; len(rest) > 0; {
		run := in.nextRun(rest)
		media, err := l.extendMedia(ctx, func(d *draft) error { return in.draft(ctx, d, run) })
		added, rest = append(added, media...), rest[len(run):]
		if err != nil {
			return added, err
		}
	}
	return added, in.keepBetterAnchors(ctx)
}

type importer struct {
	ledger *Ledger
	trust  ImportTrust
	links  []cpp.Link // that the ledger had of the chain
	pack   *cpp.Pack  // with the new entries alone
	// doomed has the events that the new entries delete.
	doomed map[EventID]bool
}

func (in *importer) held(ctx context.Context, id ChainID) ([]cpp.Link, error) {
	chains, err := in.ledger.MediaChains(ctx, in.ledger.Latest())
	if err != nil {
		return nil, err
	}
	chain, _ := chains.Get(id)
	media, err := in.ledger.readMedia(ctx, chain.Entries)
	for i := range media {
		in.links = append(in.links, media[i].link())
	}
	return in.links, err
}

// checkRules refuses the deletions that the profile lets pass, but that erase nothing.
func (in *importer) checkRules() error {
	in.doomed = make(map[EventID]bool)
	deletable := make(map[EventID]bool)
	for i := range len(in.links) + len(in.pack.Entries) {
		var link cpp.Link
		isNew := i >= len(in.links)
		if isNew {
			link = in.pack.Link(in.pack.Entries[i-len(in.links)])
		} else {
			link = in.links[i]
		}
		switch target := oneSpelling(link.Deletes); {
		case link.EventType == cpp.Ingest:
			deletable[oneSpelling(link.EventID)] = true
		case link.EventType != cpp.Tombstone || link.DeletesFrom != link.ChainID:
		case !deletable[target]:
			return fmt.Errorf("event %s deletes the event %s, which is no capture, or is deleted already", link.EventID, link.Deletes)
		default:
			deletable[target], in.doomed[target] = false, isNew
		}
	}
	return nil
}

// checkUnknown refuses entries if the ledger has one of their IDs.
func (in *importer) checkUnknown(ctx context.Context, entries []cpp.Entry) error {
	ids := make([]EventID, len(entries))
	for i, e := range entries {
		ids[i] = in.pack.Link(e).EventID
	}
	found, err := in.ledger.findMedia(ctx, in.ledger.Latest(), ids...)
	if err == nil && len(found) > 0 {
		err = fmt.Errorf("the ledger has an event %s already, in the chain %.80q", found[0].ID, found[0].Chain)
	}
	return err
}

// nextRun returns the entries for one commit. It never parts a capture that is
// stored erased from its TOMBSTONE, so the chain is sound after every commit.
func (in *importer) nextRun(entries []cpp.Entry) []cpp.Entry {
	awaited := make(map[EventID]bool)
	for i, e := range entries {
		if i >= mediaPerCommit && len(awaited) == 0 {
			return entries[:i]
		}
		link := in.pack.Link(e)
		if id := oneSpelling(link.EventID); in.doomed[id] {
			awaited[id] = true
		}
		delete(awaited, oneSpelling(link.Deletes))
	}
	return entries
}

func (in *importer) draft(ctx context.Context, d *draft, run []cpp.Entry) error {
	first := in.pack.Link(run[0])
	chain, _ := d.chains.Get(first.ChainID)
	chain.Public = in.pack.Key.DER()
	if chain.Head != first.PrevHash {
		return errors.New("the ledger's copy of the chain grew during the import; import the pack again")
	}
	targets, err := in.heldTargets(ctx, d, run)
	if err = cmp.Or(err, in.checkUnknown(ctx, run)); err != nil {
		return err
	}
	var (
		unvouched []Media
		anchors   []importedAnchor
	)
	for _, e := range run {
		link, entry := in.pack.Link(e), d.nextEntry()
		id := oneSpelling(link.EventID)
		if e.Anchor != nil {
			anchors = append(anchors, importedAnchor{Anchor: e.Anchor, entry: entry})
		}
		if in.doomed[id] {
			e = cpp.Entry{}
		}
		recorded, err := d.record(&chain, link, e)
		if err != nil {
			return err
		}
		recorded.Imported = true
		if in.doomed[id] {
			targets[id] = Media{MediaRecorded: *recorded, Entry: entry}
		}
		if link.EventType != cpp.Tombstone {
			continue
		}
		target := targets[oneSpelling(link.Deletes)]
		recorded.DeletesEntry = &target.Entry
		if target.Deleted() {
			continue // the site has erased it, and vouched for that
		}
		d.erase(target.Content, target.Location)
		if e.Event.Body().DeletedEvent == nil {
			unvouched = append(unvouched, target)
		}
	}
	return cmp.Or(d.importAnchors(anchors, in.trust.TSARoots), d.vouch(unvouched))
}

// heldTargets returns the captures of earlier commits that a run deletes.
func (in *importer) heldTargets(ctx context.Context, d *draft, run []cpp.Entry) (map[EventID]Media, error) {
	var ids []EventID
	for _, e := range run {
		if target := in.pack.Link(e).Deletes; target != "" {
			ids = append(ids, target)
		}
	}
	found, err := d.findMedia(ctx, d.base, ids...)
	targets := make(map[EventID]Media)
	for _, m := range found {
		targets[oneSpelling(m.ID)] = m
	}
	return targets, err
}

// vouch signs for stubs in the chain of custody. Without that, no pack could show them.
func (d *draft) vouch(erased []Media) error {
	if len(erased) == 0 {
		return nil
	}
	p, err := d.named(custodyChain)
	for i := 0; i < len(erased) && err == nil; i++ {
		err = d.tombstone(p, erased[i], deletedBySigner)
	}
	return err
}
