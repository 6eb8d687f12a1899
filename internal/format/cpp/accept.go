package cpp

import (
	"context"
	"errors"
	"fmt"
)

// Accept checks events that a device signed, before a ledger appends them.
//
// The data is the pack of one event, or of a run of a chain, which need not end
// in an EXPORT. The run must start no later than where the ledger's copy ends,
// and where the two overlap they must agree. held returns the links that the
// ledger has of a chain, in order, and none for a new chain. Of opts, Media and
// Legacy have no effect: the VeraSnap forms are never imported.
//
// The pack that is returned has only the entries that are new, perhaps none, so an
// event that the ledger has erased never comes back. It is left to the ledger to
// refuse an EventID that another of its chains has, and to erase what a new
// TOMBSTONE deletes.
func Accept(ctx context.Context, data []byte, held func(ChainID) ([]Link, error), opts Options) (*Pack, error) {
	f := newFindings()
	p := readPack(ctx, f, data, true)
	if p == nil {
		return nil, errors.Join(ctx.Err(), f.err())
	}
	if err := p.checkImportable(); err != nil {
		return nil, err
	}
	links, err := held(p.Entries[0].stub().ChainID)
	if err != nil {
		return nil, err
	}
	known, err := p.overlap(links)
	if err != nil {
		return nil, err
	}
	p.checkSigners(f, opts.Keys)
	p.checkProofs(f, separated)
	p.checkTimestamps(ctx, f, opts)
	fresh := &Pack{Scope: ScopeChain, Key: p.Key, Entries: p.Entries[known:], known: p.Entries[:known]}
	if len(fresh.Entries) > 0 {
		fresh.checkStructure(f, links)
	}
	if err := errors.Join(ctx.Err(), f.err()); err != nil {
		return nil, err
	}
	return fresh, nil
}

// Known returns the entries that [Accept] left out because the ledger has them. Their
// anchors were checked with the rest.
func (p *Pack) Known() []Entry { return p.known }

func (p *Pack) checkImportable() error {
	switch {
	case p.hashing() != separated:
		return errors.New("the VeraSnap forms can be checked, but not imported")
	case p.Scope == ScopeCollection:
		return errors.New("a collection may have gaps, so it cannot be imported; import its chain")
	case len(p.Custody) > 0:
		return errors.New("the chain comes from another ledger's custody; import it from its signer")
	}
	for i, e := range p.Entries {
		var err error
		switch {
		case e.is(Tombstone) && e.Event.Link().DeletesFrom != e.Event.body.ChainID:
			err = errors.New("an imported TOMBSTONE may delete only from its own chain")
		case e.Event != nil:
			err = e.Event.checkBiometrics()
		}
		if err != nil {
			return fmt.Errorf("event %s: %w", p.Entries[i].stub().EventID, err)
		}
	}
	return nil
}

// overlap returns how many of the first entries are held already.
func (p *Pack) overlap(held []Link) (int, error) {
	start := len(held)
	for i, link := range held {
		if link.PrevHash == p.Entries[0].stub().PrevHash {
			start = i
		}
	}
	known := min(len(held)-start, len(p.Entries))
	for i, e := range p.Entries[:known] {
		if p.Link(e) != held[start+i] {
			return 0, fmt.Errorf("%s: the chain forks: the ledger has another event, or another signer, at position %d than event %s",
				ChainIntegrityViolation, start+i+1, e.stub().EventID)
		}
	}
	return known, nil
}
