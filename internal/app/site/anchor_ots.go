package site

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// stragglers is how long the other calendars are still asked once one has named a
// block. Their answers add redundancy, but a calendar may be gone for good.
const stragglers = 14 * 24 * time.Hour

// anchorOTS upgrades the proofs of earlier runs, and stamps what has none.
func (r *anchorRun) anchorOTS(ctx context.Context) error {
	client := &ots.Client{Calendars: r.settings.Calendars, Allow: r.settings.CalendarAllow}
	return errors.Join(r.upgrade(ctx, client), r.stampAtCalendars(ctx, client))
}

func (r *anchorRun) upgrade(ctx context.Context, client *ots.Client) error {
	var proofs []*ots.Proof
	var about []scrolls.Stamped
	for _, s := range r.subjects {
		if s.OTS == nil || !s.OTS.Pending() && r.now().Sub(s.OTS.Stored.UTC()) > stragglers {
			continue
		}
		proof, err := ots.Parse(s.OTS.Proof)
		if err != nil {
			return err
		}
		_, digest := proof.Subject()
		proofs, about = append(proofs, proof), append(about, scrolls.Stamped{Subject: s.name, SHA256: scrolls.Digest(digest)})
	}
	changed, faults, err := client.Upgrade(ctx, proofs...)
	r.noteCalendars("upgrading", faults)
	var events []scrolls.Anchor
	for i := range changed {
		event := &scrolls.OTSStored{Stamped: about[i], Proof: proofs[i].Bytes()}
		if !changed[i] {
			continue
		}
		// A reply that spoils one proof must not cost the others their upgrade.
		if err := event.Check(about[i].SHA256); err != nil {
			r.faultf("ots: an upgrade was not kept: %v", err)
		} else {
			events = append(events, event)
		}
	}
	return errors.Join(err, r.record(events...))
}

func (r *anchorRun) stampAtCalendars(ctx context.Context, client *ots.Client) error {
	due, err := r.due(func(s subject) bool { return s.OTS == nil })
	if err != nil || len(due) == 0 {
		return err
	}
	digests := make([][32]byte, len(due))
	for i, about := range due {
		digests[i] = about.SHA256
	}
	proofs, faults, err := client.Stamp(ctx, digests...)
	if err != nil {
		return err
	}
	r.noteCalendars("stamping", faults)
	events := make([]scrolls.Anchor, len(due))
	for i, about := range due {
		events[i] = &scrolls.OTSStored{Stamped: about, Proof: proofs[i].Bytes()}
	}
	return r.record(events...)
}

func (r *anchorRun) noteCalendars(doing string, faults []ots.Fault) {
	for _, fault := range faults {
		r.faultf("ots: %s at %s: %v", doing, withoutSecrets([]byte(fault.Calendar)), fault.Err)
	}
}

func stateOfOTS(a projections.Anchors) (State, fmt.Stringer) {
	switch {
	case a.OTS == nil:
		return Failed, nil
	case a.OTS.Pending():
		return Pending, a.OTS
	}
	return Anchored, a.OTS
}
