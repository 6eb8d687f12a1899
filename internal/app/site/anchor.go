package site

import (
	"context"
	"fmt"
	"strings"

	"github.com/gofrs/flock"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A State is how far a subject has come on one channel.
type State string

// The states.
const (
	Anchored State = "anchored" // nothing more is due
	Pending  State = "pending"  // someone else has yet to act
	Failed   State = "failed"   // this time; the next run tries again
)

// An Anchoring is the state of one subject on one channel, after a run of Anchor.
type Anchoring struct {
	Subject scrolls.Subject `json:"subject"`
	Channel vtl.Channel     `json:"channel"`
	State   State           `json:"state"`
	Changed bool            `json:"changed"` // by this run
	Detail  string          `json:"detail"`
}

// An AnchorReport is the outcome of a run of Anchor.
type AnchorReport struct {
	// Anchors has every subject on every channel that was used.
	Anchors []Anchoring `json:"anchors"`
	// Faults are what went wrong, at single servers too.
	Faults []string `json:"faults"`
	// Forked is set if a witness says that the ledger's history has changed.
	Forked bool `json:"forked"`
}

// Count returns how many of the anchorings are in a state.
func (r AnchorReport) Count(state State) (n int) {
	for _, a := range r.Anchors {
		if a.State == state {
			n++
		}
	}
	return n
}

// A subject is a closed day or a Guardian anchor, with the evidence held for it.
type subject struct {
	name scrolls.Subject
	projections.Anchors
}

type anchorRun struct {
	*Site
	AnchorReport
	settings Settings
	subjects []subject
	changed  map[scrolls.Subject]bool // on the channel at hand
	policy   *witnessPolicy
}

// A channel is how to do what is due on it, and how to tell where a subject stands.
type channel struct {
	name  vtl.Channel
	used  bool
	work  func(context.Context) error
	state func(projections.Anchors) (State, fmt.Stringer)
}

// Anchor does all that is due on the channels that settings name. A failure on one
// is no error, and does not stop the rest: it shows in the report, and the next
// run tries again.
func (s *Site) Anchor(ctx context.Context, settings Settings) (AnchorReport, error) {
	_, guardErr := s.ledger.GuardClosings()
	names, err := s.ledger.Subjects()
	if err != nil {
		return AnchorReport{}, err
	}
	report, err := s.anchor(ctx, settings, names)
	if err == nil {
		err = s.anchorMedia(ctx, settings, s.ledger.WaitingMedia, &report)
	}
	if guardErr != nil {
		report.faultf("making a Guardian anchor: %v", guardErr)
	}
	return report, err
}

// anchor is Anchor for the named subjects alone.
func (s *Site) anchor(ctx context.Context, settings Settings, names []scrolls.Subject) (_ AnchorReport, err error) {
	// No two runs, in any process, may stamp the same subject or race for a witness.
	lock := flock.New(s.Path("anchor.lock"))
	if _, err := lock.TryLockContext(ctx, retryEvery); err != nil {
		return AnchorReport{}, err
	}
	defer func() { _ = lock.Unlock() }() // closing its file unlocks it in any case
	if err := s.ledger.Refresh(); err != nil {
		return AnchorReport{}, err
	}
	r := &anchorRun{Site: s, settings: settings}
	r.subjects = make([]subject, len(names))
	for i, name := range names {
		r.subjects[i].name = name
		if r.subjects[i].Anchors, err = projections.AnchorsOf(s.ledger, name); err != nil {
			return r.AnchorReport, err
		}
	}

	var byChannel [][]Anchoring
	for _, c := range []channel{
		{vtl.ChannelOTS, len(settings.Calendars) > 0, r.anchorOTS, stateOfOTS},
		{vtl.ChannelTSA, len(settings.TSA) > 0, r.anchorTSA, r.stateOfTSA},
		{vtl.ChannelPeers, settings.WitnessPolicy != "", r.anchorPeers, r.stateOfPeers},
	} {
		if c.used {
			states, err := r.run(ctx, c)
			if err != nil {
				return r.AnchorReport, err
			}
			byChannel = append(byChannel, states)
		}
	}
	for i := range r.subjects {
		for _, states := range byChannel {
			r.Anchors = append(r.Anchors, states[i])
		}
	}
	return r.AnchorReport, nil
}

// run works one channel, and returns the state of each subject on it.
func (r *anchorRun) run(ctx context.Context, c channel) (states []Anchoring, err error) {
	r.changed = make(map[scrolls.Subject]bool)
	failure := c.work(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if failure != nil {
		r.faultf("%s: %v", c.name, failure)
	}
	for i := range r.subjects {
		s := &r.subjects[i]
		if r.changed[s.name] {
			if s.Anchors, err = projections.AnchorsOf(r.ledger, s.name); err != nil {
				return nil, err
			}
		}
		a := Anchoring{Subject: s.name, Channel: c.name, Changed: r.changed[s.name], Detail: "no proof yet"}
		state, held := c.state(s.Anchors)
		a.State = state
		if held != nil {
			a.Detail = held.String()
		}
		states = append(states, a)
	}
	return states, nil
}

func (r *AnchorReport) faultf(format string, args ...any) {
	r.Faults = append(r.Faults, strings.ReplaceAll(fmt.Sprintf(format, args...), "\n", "; "))
}

// due returns the subjects that wanted accepts, with their digests.
func (r *anchorRun) due(wanted func(subject) bool) (due []scrolls.Stamped, err error) {
	for _, s := range r.subjects {
		if wanted(s) {
			digest, err := r.ledger.DigestOf(s.name)
			if err != nil {
				return nil, err
			}
			due = append(due, scrolls.Stamped{Subject: s.name, SHA256: digest})
		}
	}
	return due, nil
}

func (r *anchorRun) record(events ...scrolls.Anchor) error {
	if err := r.ledger.RecordAnchors(events...); err != nil {
		return err
	}
	for _, event := range events {
		r.changed[event.About().Subject] = true
	}
	return nil
}
