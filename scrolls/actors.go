package scrolls

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// A DID names a person or a system, as did:vm:human:auditor does.
type DID = receipt.DID

// Operator is whoever runs the ledger's commands. Every ledger knows this DID,
// and those of its portal and its Guardian.
const Operator DID = "did:vm:human:operator"

// ErrUnknownActor means that a DID is not on the identity scroll.
var ErrUnknownActor = errors.New("not a known identity")

// ActorAdded makes a DID known, so that receipts may name it.
type ActorAdded struct {
	DID  DID    `json:"did"`
	Name string `json:"display_name,omitempty"`
	Role string `json:"role,omitempty"`
}

func (*ActorAdded) scroll() Scroll { return Identity }

func (b *ActorAdded) apply(s *state, _ Event) error {
	if _, known := s.Actors[b.DID]; known {
		return fmt.Errorf("%.200s is added twice", b.DID)
	}
	s.Actors[b.DID] = *b
	return nil
}

// Check reports what keeps an identity from being added.
func (b *ActorAdded) Check() error {
	return cmp.Or(b.DID.Check(), checkLabel("a name", b.Name), checkLabel("a role", b.Role))
}

// checkLabel bounds a short text that people choose.
func checkLabel(what, text string) error {
	const limit = 255
	if !utf8.ValidString(text) || utf8.RuneCountInString(text) > limit {
		return fmt.Errorf("%s must be UTF-8 text of at most %d characters", what, limit)
	}
	return nil
}

func (t *tx) addFirstActors() error {
	return cmp.Or(
		t.emit(&ActorAdded{DID: receipt.PortalDID(t.Site), Name: "Portal of " + t.Site, Role: "portal"}),
		t.emit(&ActorAdded{DID: DID(receipt.GuardianDID(t.Site)), Name: "Guardian of " + t.Site, Role: "guardian"}),
		t.emit(&ActorAdded{DID: Operator, Name: "Operator", Role: "operator"}),
	)
}

// AddActor adds an identity, and reports whether it was new. An identity never
// changes, so adding it again with another name or role is an error.
func (l *Ledger) AddActor(actor ActorAdded) (added bool, err error) {
	if err := actor.Check(); err != nil {
		return false, err
	}
	err = l.update(func(t *tx) error {
		held, known := t.Actors[actor.DID]
		if !known {
			added = true
			return t.emit(&actor)
		}
		if held != actor {
			return fmt.Errorf("%s is known already, with the name %q and the role %q; an identity never changes", held.DID, held.Name, held.Role)
		}
		return nil
	})
	return added && err == nil, err
}

func (s *state) actor(did DID) (ActorAdded, error) {
	actor, known := s.Actors[did]
	if !known {
		return actor, fmt.Errorf("%.200q is %w", did, ErrUnknownActor)
	}
	return actor, nil
}

// Actor resolves a DID.
func (l *Ledger) Actor(did DID) (actor ActorAdded, err error) {
	err = l.view(func(s *state) error {
		actor, err = s.actor(did)
		return err
	})
	return actor, err
}

// Actors returns every identity, in the order of their DIDs.
func (l *Ledger) Actors() (actors []ActorAdded, err error) {
	err = l.view(func(s *state) error {
		actors = slices.SortedFunc(maps.Values(s.Actors), func(a, b ActorAdded) int { return cmp.Compare(a.DID, b.DID) })
		return nil
	})
	return actors, err
}
