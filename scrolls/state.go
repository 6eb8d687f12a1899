package scrolls

import (
	"context"
	"fmt"
	"iter"

	"github.com/daybook-ledger/daybook/eventlog"
)

// state is the fold of all events. Its exported fields make up a checkpoint.
type state struct {
	Site      string
	Created   Time
	Format    int // that a program must know to read all the events
	Authority *AuthorityCreated
	Keys      map[KeyRole][]KeyCreated
	HashKey   *Fingerprint

	Actors map[DID]ActorAdded
	Chains map[string]chainHead // by the document's ID

	Devices  map[DeviceID]*device
	UsedKeys map[Fingerprint]bool
	Relay    relayState

	Tokens map[string]*token

	LastAt Time // of the last event
	Leap   *Leap

	Accepted uint64
	Rejected map[Reason]uint64
	Days     map[Date]*dayIndex
	Late     map[Date]spanSet // see Day.Late
	Closed   *closedDays      // nil until the first closing

	Guardians    []guardianIndex
	LastGuardian eventlog.Hash // the root_hash of the last of them

	MediaKeys []MediaKeyCreated
	Media     mediaState
}

// A dayIndex says where the events of one day lie.
type dayIndex struct {
	_           struct{} `cbor:",toarray"`
	Accepted    uint64
	Rejected    uint64
	Acceptances spanSet
	Rejections  spanSet
	Closing     uint64 // the entry that closed the day, if it is closed
	Anchors     spanSet
}

// closedDays are all the days from First to Last.
type closedDays struct {
	First, Last Date
	Root        Digest // of Last
}

func newState() *state {
	return &state{
		Format:   1,
		Relay:    relayState{Bound: make(map[string]DeviceID)},
		Keys:     make(map[KeyRole][]KeyCreated),
		Actors:   make(map[DID]ActorAdded),
		Chains:   make(map[string]chainHead),
		Devices:  make(map[DeviceID]*device),
		Tokens:   make(map[string]*token),
		UsedKeys: make(map[Fingerprint]bool),
		Rejected: make(map[Reason]uint64),
		Days:     make(map[Date]*dayIndex),
		Late:     make(map[Date]spanSet),
		Media:    newMediaState(),
	}
}

// fold is the one way in which an event changes the state.
func (s *state) fold(e Event) error {
	s.observe(e.At)
	if body, ok := e.Body.(newerBody); ok {
		s.Format = max(s.Format, body.format())
	}
	return e.Body.apply(s, e)
}

// day returns the index of a day, which it starts if need be.
func (s *state) day(date Date) *dayIndex {
	if s.Days[date] == nil {
		s.Days[date] = &dayIndex{}
	}
	return s.Days[date]
}

// isPast reports whether a day can take no more records.
func (s *state) isPast(date Date) bool { return s.Closed != nil && date <= s.Closed.Last }

// isClosed reports whether a day has an artifact. Days before the first record
// are past, but have none.
func (s *state) isClosed(date Date) bool { return s.isPast(date) && date >= s.Closed.First }

func (s *state) closedCount() int {
	if s.Closed == nil {
		return 0
	}
	return int(s.Closed.Last-s.Closed.First) + 1
}

func (s *state) device(id DeviceID) (*device, error) {
	if d := s.Devices[id]; d != nil {
		return d, nil
	}
	return nil, fmt.Errorf("device %d is not enrolled", id)
}

// replay folds into s the events after one commit and up to another, and
// returns their cost. If inspect is not nil, it sees each event afterwards.
func (l *Ledger) replay(ctx context.Context, s *state, after, through eventlog.Commit, inspect func(Event) error) (cost int64, err error) {
	var cursors []*cursor
	for _, scroll := range All() {
		name := string(scroll)
		next, stop := iter.Pull2(l.log.Entries(name, after.Head(name).Size, through.Head(name).Size))
		defer stop()
		c := &cursor{scroll: scroll, next: next}
		if err := c.advance(); err != nil {
			return 0, err
		}
		cursors = append(cursors, c)
	}
	for c := earliest(cursors); c != nil; c = earliest(cursors) {
		cost += replayCost(c.entry.Data)
		event, err := decodeEvent(c.scroll, c.entry)
		if err != nil {
			return 0, err
		}
		if err = s.fold(event); err == nil && inspect != nil {
			err = inspect(event)
		}
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if err != nil {
			return 0, badEntry(c.scroll, event.Index, err)
		}
		if err := c.advance(); err != nil {
			return 0, err
		}
	}
	return cost, nil
}

// A cursor holds the next entry of a scroll.
type cursor struct {
	scroll Scroll
	next   func() (eventlog.Entry, error, bool)
	entry  eventlog.Entry
	more   bool
}

func (c *cursor) advance() (err error) {
	c.entry, err, c.more = c.next()
	return err
}

// earliest returns the cursor whose entry takes effect first, or nil at the end.
func earliest(cursors []*cursor) (first *cursor) {
	for _, c := range cursors {
		if c.more && (first == nil || c.entry.Commit < first.entry.Commit) {
			first = c
		}
	}
	return first
}
