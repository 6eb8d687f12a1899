package scrolls

import (
	"context"
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
)

// ErrDeleted means that a TOMBSTONE has deleted a capture.
var ErrDeleted = errors.New("has been deleted")

// capture finds an INGEST that is not deleted.
func (d *draft) capture(ctx context.Context, id EventID) (Media, error) {
	m, err := d.FindMedia(ctx, d.base, id)
	switch {
	case err != nil:
		return Media{}, err
	case m.EventType != cpp.Ingest:
		return Media{}, fmt.Errorf("event %s is of the type %s; only a capture has anything to erase", m.ID, m.EventType)
	case m.Deleted():
		return Media{}, fmt.Errorf("event %s %w already", m.ID, ErrDeleted)
	}
	return m, nil
}

// DeleteMedia signs a TOMBSTONE for a capture, and erases its content and location
// from the disk. The reason is a code such as PRIVACY, and stays for good. If the
// site does not hold the chain's key, it signs in its own chain "custody".
func (l *Ledger) DeleteMedia(ctx context.Context, id EventID, reason string) (tombstone Media, err error) {
	added, err := l.extendMedia(ctx, func(d *draft) error {
		target, err := d.capture(ctx, id)
		if err != nil {
			return err
		}
		chain, _ := d.chains.Get(target.Chain)
		p, err := d.speakingFor(chain)
		if err != nil {
			return err
		}
		d.erase(target.Content, target.Location)
		return d.tombstone(p, target, reason)
	})
	if err != nil {
		return Media{}, err
	}
	return added[0], nil
}

func (d *draft) tombstone(p *pen, target Media, reason string) error {
	event, err := p.Tombstone(p.chain.Chain, d.header(), target.link().Stub, reason)
	if err != nil {
		return err
	}
	recorded, err := d.record(&p.chain, event.Link(), cpp.Entry{Event: event})
	if err == nil {
		recorded.DeletesEntry = &target.Entry
	}
	return err
}

// CoarsenLocation keeps no more than so many decimals of a capture's location, and
// erases the rest from the disk. The signed event and its timestamp stay as they are.
func (l *Ledger) CoarsenLocation(ctx context.Context, id EventID, decimals int) error {
	return l.reduceLocation(ctx, id, func(held *cpp.Opening) (*cpp.Opening, error) { return held.Coarsen(decimals) })
}

// DeleteLocation is CoarsenLocation that keeps nothing.
func (l *Ledger) DeleteLocation(ctx context.Context, id EventID) error {
	return l.reduceLocation(ctx, id, func(*cpp.Opening) (*cpp.Opening, error) { return nil, nil })
}

func (l *Ledger) reduceLocation(ctx context.Context, id EventID, reduce func(*cpp.Opening) (*cpp.Opening, error)) error {
	_, err := l.extendMedia(ctx, func(d *draft) error {
		m, err := d.capture(ctx, id)
		if err != nil {
			return err
		}
		opened, err := l.openEvents(ctx, []Media{m})
		if err != nil {
			return err
		}
		held := opened[0]
		if held.Event != nil {
			// Reducing the opening would leave the place, and seem to have removed it.
			if pointer, found := held.Event.ClearLocation(); found {
				return fmt.Errorf("event %s holds a location at %.200q, under its signature; only a TOMBSTONE erases that", m.ID, pointer)
			}
		}
		if held.Location == nil {
			return fmt.Errorf("the ledger holds no location for event %s", m.ID)
		}
		kept, err := reduce(held.Location)
		if err != nil || kept != nil && kept.Decimals() == held.Location.Decimals() {
			return err
		}
		reduced := &locationReduced{ID: m.ID, Capture: m.Entry}
		if kept != nil {
			reduced.Location = d.attach(m.ID, kept.JSON())
		}
		d.erase(m.Location)
		d.events = append(d.events, reduced)
		return nil
	})
	return err
}

// erasedSince returns the entries of the captures that have lost content or a
// location after a commit. Whoever reads the log as of that commit finds them gone.
func (l *Ledger) erasedSince(commit eventlog.Commit) (captures spanSet, err error) {
	size := commit.Head(string(Provenance)).Size
	// Only a writer is sure to see what other processes have committed.
	err = l.exclusive(func(t *tx) error {
		for capture, by := range t.Media.Deleted {
			if capture < size && max(by.Signer, by.Custodian) >= size {
				captures.add(capture)
			}
		}
		for capture, entry := range t.Media.Relocated {
			if capture < size && entry >= size {
				captures.add(capture)
			}
		}
		return nil
	})
	return captures, err
}
