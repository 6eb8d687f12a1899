package projections

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// AuditOptions say what to audit a day against.
type AuditOptions struct {
	// AsOf is the last commit to take into account. Zero means the latest.
	AsOf uint64
	// Silence is the shortest gap between a device's frames that is reported.
	// Zero means three times the device's median gap, and an hour at least.
	Silence time.Duration
	// Against is the path of a bundle to compare the day with, if not empty.
	Against string
	// Contents asks for the values of the readings that it lists, which not every reader may see.
	Contents bool
	// Progress, if not nil, is told how many of all records are read.
	Progress func(done, total uint64)
}

// An Audit is what the scrolls say of one day.
type Audit struct {
	Site    string           `json:"site"`
	Date    scrolls.Date     `json:"date"`
	Overall verifier.Overall `json:"overall"`
	Summary string           `json:"summary"`

	// The audit reads the ledger as of this commit.
	Commit     uint64        `json:"commit"`
	CommitHash eventlog.Hash `json:"commit_hash"`
	CommitTime scrolls.Time  `json:"commit_time"`

	Closing *Closing     `json:"closing"` // nil while the day is open
	Checks  []AuditCheck `json:"checks"`
	// Anchors is the best outside evidence for the day's artifact.
	Anchors Anchors `json:"anchors"`
	// Guardian is the first anchor that covers the day's rejections and breaks,
	// with its closing and its records. It is nil until there is one.
	Guardian *GuardianSummary `json:"guardian"`

	scrolls.Tally
	// Relayed counts the relayed readings. Their records are a part of Accepted.
	Relayed relay.Tally   `json:"relayed"`
	Devices []DeviceAudit `json:"devices"`
	// Unattributed counts the rejected lines that named no enrolled device.
	Unattributed map[scrolls.Reason]uint64 `json:"unattributed"`
	// Counted is how many of those a flooded server only counted, whatever they named.
	Counted uint64 `json:"only_counted"`
	// Events are the clock steps and restores that bear on the day.
	Events []AuditEvent `json:"events"`
	// Captures and Deletions are the day's photos and videos, oldest first.
	Captures  []AuditedMedia `json:"captures"`
	Deletions []AuditedMedia `json:"deletions"`
	// Handovers say who was given the day, oldest first.
	Handovers []Handover `json:"handovers"`
	// Damaged says that the scrolls could not be read in full, so no figures are given.
	Damaged bool `json:"damaged"`

	// Comparison is set if a bundle was given.
	*Comparison
}

// A Closing is how a day was closed.
type Closing struct {
	Count    uint64         `json:"count"`
	Root     scrolls.Digest `json:"day_root"`
	PrevRoot scrolls.Digest `json:"prev_day_root"`
	SHA256   scrolls.Digest `json:"sha256"`
	At       scrolls.Time   `json:"closed_at"`
	Commit   uint64         `json:"commit"`
}

// An AuditCheck is one comparison that an audit made, or could not make.
type AuditCheck struct {
	Check  string      `json:"check"`
	Result CheckResult `json:"result"`
	Detail string      `json:"detail"` // a sentence
}

// A CheckResult is the outcome of an AuditCheck.
type CheckResult string

// The outcomes.
const (
	Passed  CheckResult = "passed"
	Failed  CheckResult = "failed"
	Skipped CheckResult = "skipped"
)

// AuditDay replays a day from the scrolls and compares it with its closing, the
// days beside it, its anchors and any bundle. It reads the frames of that day and
// its two neighbours, and of a later day only where it has readings of this one.
//
// The index of days serves only to find entries. Each is read from its scroll and
// checked against the scroll's root, and a closed day's records are those that
// its closing names. What does not hold, damage included, is a failed check and
// not an error.
func AuditDay(ctx context.Context, l *scrolls.Ledger, date scrolls.Date, opts AuditOptions) (*Audit, error) {
	commit := l.Latest()
	if opts.AsOf != 0 {
		var err error
		if commit, err = l.At(opts.AsOf); err != nil {
			return nil, err
		}
	}
	a := &auditor{ledger: l, opts: opts, asOf: commit, activity: make(map[scrolls.DeviceID]*activity), Audit: Audit{
		Site: l.Site(), Date: date, Overall: verifier.Success, Unattributed: make(map[scrolls.Reason]uint64),
		Commit: commit.Number, CommitHash: commit.Hash, CommitTime: vtl.TimeOf(commit.Time),
	}}
	if err := a.run(ctx); errors.Is(err, eventlog.ErrDamaged) {
		// Figures from a damaged scroll would pass for facts.
		a.Tally, a.Devices, a.Unattributed, a.Handovers, a.Comparison = scrolls.Tally{}, nil, nil, nil, nil
		a.Relayed, a.Captures, a.Deletions, a.Damaged = relay.Tally{}, nil, nil, true
		a.check("scrolls", Failed, "The day cannot be read in full, because %v.", err)
	} else if err != nil {
		return nil, err
	}
	a.Summary = a.summary()
	return &a.Audit, nil
}

type auditor struct {
	Audit
	ledger *scrolls.Ledger
	opts   AuditOptions
	asOf   eventlog.Commit

	before, day, after           dayAsOf
	activity                     map[scrolls.DeviceID]*activity
	read                         uint64
	lastCommit                   uint64 // of the day's frames
	rebuiltAsClosed              bool
	listedLater, listedConflicts int
}

// A dayAsOf is where a day's events lay at some commit.
type dayAsOf struct {
	scrolls.Day
	closed  scrolls.Event
	closing *scrolls.DayClosed // nil if it was open
}

func (a *auditor) locate(date scrolls.Date) (d dayAsOf, err error) {
	if d.Day, err = a.ledger.Day(date); err != nil {
		return d, err
	}
	if d.Closed {
		if d.closed, d.closing, err = a.ledger.Closing(date); err != nil {
			return d, err
		}
		// The closing is evidence and the index is not, so the index adds only
		// the rejections that came later.
		later := d.Rejections
		if n := len(d.closing.Rejections); n > 0 {
			later = clip(later, d.closing.Rejections[n-1].To, a.ledger.Whole(scrolls.Rejections).To)
		}
		d.Acceptances, d.Rejections = d.closing.Acceptances, slices.Concat(d.closing.Rejections, later)
		if d.closed.Commit > a.asOf.Number {
			d.closing = nil
		}
	}
	d.Acceptances = clip(d.Acceptances, 0, a.sizeOf(scrolls.Telemetry))
	d.Rejections = clip(d.Rejections, 0, a.sizeOf(scrolls.Rejections))
	return d, nil
}

func (a *auditor) sizeOf(scroll scrolls.Scroll) uint64 { return a.asOf.Head(string(scroll)).Size }

// clip returns the parts of spans that lie from one index up to another.
func clip(spans []scrolls.Span, from, to uint64) (clipped []scrolls.Span) {
	for _, s := range spans {
		if s.From, s.To = max(s.From, from), min(s.To, to); s.From < s.To {
			clipped = append(clipped, s)
		}
	}
	return clipped
}

func (a *auditor) run(ctx context.Context) (err error) {
	for i, d := range []*dayAsOf{&a.before, &a.day, &a.after} {
		if *d, err = a.locate(a.Date + scrolls.Date(i-1)); err != nil {
			return err
		}
	}
	history, err := a.readHistory()
	if err != nil {
		return err
	}
	var theirs *verifier.Report
	if a.opts.Against != "" {
		if theirs, err = a.verifyTheirs(ctx); err != nil {
			return err
		}
	}
	artifact, err := a.replay(ctx)
	if err != nil {
		return err
	}
	a.checkClosing(artifact)
	if theirs == nil {
		artifact = nil // its leaves are no longer needed
	}
	if err := errors.Join(a.checkAnchors(), a.readRejections(ctx, history), a.readDuplicates(history), a.readLater(ctx), a.readNeighbours(ctx, history)); err != nil {
		return err
	}
	a.describeDevices(history)
	if err := errors.Join(a.checkGuardian(), a.readHandovers(ctx), a.readMedia(ctx)); err != nil {
		return err
	}
	if theirs != nil {
		return a.compare(ctx, artifact, theirs)
	}
	return nil
}

func (a *auditor) step() {
	if a.read++; a.opts.Progress != nil && a.read%1024 == 0 {
		a.opts.Progress(a.read, a.before.Accepted+a.day.Accepted+a.after.Accepted)
	}
}

// replay builds the day's artifact, as it is or as it would be if closed now.
func (a *auditor) replay(ctx context.Context) (*vtl.Day, error) {
	leaves, err := a.ledger.Leaves(ctx, a.day.Day, func(acceptance scrolls.Acceptance) error {
		a.step()
		a.Accepted++
		a.lastCommit = max(a.lastCommit, acceptance.Commit)
		return a.device(acceptance.Device()).accept(&acceptance)
	})
	if err != nil {
		return nil, err
	}
	var prevRoot scrolls.Digest
	if a.day.closing != nil {
		prevRoot = a.day.closing.PrevRoot
	}
	return vtl.NewDay(a.Site, a.Date, prevRoot, leaves), nil
}

func (a *auditor) check(name string, result CheckResult, format string, args ...any) {
	a.Checks = append(a.Checks, AuditCheck{Check: name, Result: result, Detail: fmt.Sprintf(format, args...)})
	if result == Failed {
		a.Overall = verifier.Failure
	}
}

func (a *auditor) checkClosing(artifact *vtl.Day) {
	c := a.day.closing
	if c == nil && a.day.Past && !a.day.Closed {
		a.check("closing", Skipped, "The day lies before the ledger's first record, so it has no artifact and never will.")
		return
	} else if c == nil {
		a.check("closing", Skipped, "The day was not closed as of commit %d, so it has no artifact to compare with.", a.Commit)
		return
	}
	a.Closing = &Closing{Count: c.Count, Root: c.Root, PrevRoot: c.PrevRoot, SHA256: c.SHA256, At: a.day.closed.At, Commit: a.day.closed.Commit}
	if digest := artifact.Digest(); digest == c.SHA256 && artifact.Root == c.Root && a.Accepted == c.Count {
		a.rebuiltAsClosed = true
		a.check("closing", Passed, "Rebuilding the day from its %s gives exactly the artifact that was closed at %s.", textfile.Count(c.Count, "record"), a.Closing.At)
	} else {
		a.check("closing", Failed, "Rebuilding the day gives %s, the root %s and the digest %s, but it was closed with %d, %s and %s.",
			textfile.Count(a.Accepted, "record"), artifact.Root, digest, c.Count, c.Root, c.SHA256)
	}

	switch before := a.before.closing; {
	case before == nil && c.PrevRoot == scrolls.Digest{}:
		a.check("previous_day", Passed, "It is the ledger's first day, and says so.")
	case before != nil && before.Root == c.PrevRoot:
		a.check("previous_day", Passed, "It is chained to the day before, %s.", before.Date)
	default:
		a.check("previous_day", Failed, "It does not follow from the day before: its prev_day_root is %s.", c.PrevRoot)
	}
	switch after := a.after.closing; {
	case after == nil:
		a.check("next_day", Skipped, "The day after was not closed yet.")
	case after.PrevRoot == artifact.Root:
		a.check("next_day", Passed, "The day after, %s, is chained to it.", after.Date)
	default:
		a.check("next_day", Failed, "The day after, %s, is chained to another root than this day's.", after.Date)
	}
}

var standingWords = map[standing.Level]string{
	standing.Claimed:        " Its outside timestamp is not confirmed here, so verify a bundle to see whether it is independent.",
	standing.Pending:        " It has no independent timestamp yet: its outside evidence is pending.",
	standing.NotIndependent: " It has no independent timestamp: only the site's own authority has stamped it.",
	standing.NotAnchored:    " It has no timestamp, independent or not.",
}

func (a *auditor) summary() string {
	var ours, theirs []string
	for _, c := range a.Checks {
		switch {
		case c.Result != Failed:
		case c.Check == "bundle" || c.Check == "comparison":
			theirs = []string{c.Detail} // the comparison comes last, and says the most
		default:
			ours = append(ours, c.Detail)
		}
	}
	if len(ours) == 0 && len(theirs) > 0 && a.Closing != nil {
		ours = []string{"The ledger's own day is as it was closed."}
	}
	if len(ours)+len(theirs) > 0 {
		return strings.Join(append(ours, theirs...), " ")
	}
	text := fmt.Sprintf("On %s, site %s accepted %s and rejected %s.", a.Date, a.Site, a.acceptedWords(), textfile.Number(a.Rejected))
	switch {
	case a.Closing != nil:
		text += " Its records are the ones that it was closed with." + standingWords[a.Anchors.Standing()]
	case a.day.Past && !a.day.Closed:
		text += " It lies before the ledger's first day."
	default:
		text += " The day was not closed, so nothing fixes these figures yet."
	}
	if a.Comparison != nil {
		text += a.Comparison.summary()
	}
	if a.Relayed.Accepted+a.Relayed.Conflicts > 0 {
		text += " A relayed reading is the word of whoever vouched for it, and bears no proof from its device."
	}
	return text + " This does not show that the readings are correct, or that every frame sent reached the ledger."
}
