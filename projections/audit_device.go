package projections

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A DeviceAudit is one device's day.
type DeviceAudit struct {
	Device  scrolls.DeviceID `json:"dev_id"`
	Name    string           `json:"name,omitempty"`
	Relayed *RelayAudit      `json:"relayed,omitzero"` // nil if it sends frames
	// Tally counts as rejected every line that named the device, forged or not.
	scrolls.Tally
	First *scrolls.Time `json:"first_accepted"`
	Last  *scrolls.Time `json:"last_accepted"`

	// Missing is the sum of Missing over Epochs.
	Missing  uint64       `json:"missing"`
	Epochs   []EpochAudit `json:"key_epochs"`
	Silences []Silence    `json:"silences"`

	// Imported counts the accepted frames whose time came from a capture, and
	// Late those that a resync or rekey admitted after they were refused.
	Imported uint64   `json:"imported"`
	Imports  []Import `json:"imports"`
	Late     uint64   `json:"late"`
	// Held counts the day's rejected frames whose readings were kept for a resync.
	Held uint64 `json:"held"`
	// Later are the day's readings that are records of later days.
	Later ListedReadings `json:"recorded_later"`
	// Conflicts are its authentic frames that were rejected since another frame has their counter.
	Conflicts ListedReadings `json:"conflicting_frames"`
	Events    []AuditEvent   `json:"events"`

	// Findings say all of the above in sentences.
	Findings []string `json:"findings"`

	timeline   timeline
	sameValues uint64 // of Conflicts
	displacing uint64
	moved      uint64 // records whose own time lies in another day
}

// An EpochAudit is a device's counters on one day, under one key.
type EpochAudit struct {
	Epoch    uint32 `json:"key_epoch"`
	Accepted uint64 `json:"accepted"`
	Lowest   uint32 `json:"lowest_fc"`
	Highest  uint32 `json:"highest_fc"`
	// Gaps are the counters from Lowest to Highest that were accepted neither on
	// this day, nor on one beside it, nor by a later resync, and Missing is their number.
	Gaps    []Gap  `json:"gaps"`
	Missing uint64 `json:"missing"`
	// Refused counts the missing counters that did come, in an authentic frame.
	Refused uint64 `json:"refused"`
	// Before and After are the counters missing across each midnight, which may
	// belong to either day.
	Before *Gap `json:"gap_before"`
	After  *Gap `json:"gap_after"`

	session string // if it is relayed
}

// A Gap is the counters from First to Last, both included.
type Gap struct {
	First uint32 `json:"first_fc"`
	Last  uint32 `json:"last_fc"`
}

func (g Gap) size() uint64 { return uint64(g.Last-g.First) + 1 }

// A Silence is a long time without a new authentic frame. It ends at the day's edges.
type Silence struct {
	From    scrolls.Time `json:"from"`
	Until   scrolls.Time `json:"until"`
	Seconds int64        `json:"seconds"`
}

// An Import is a run of the day's frames that were taken from a capture together.
type Import struct {
	At     scrolls.Time `json:"imported_at"`
	Frames uint64       `json:"frames"`
}

// activity is the fold of one device's frames. It takes 8 bytes for each.
type activity struct {
	accepted uint64
	relayed  RelayAudit
	seconds  []int32 // of each accepted frame, from the start of the day
	epochs   map[uint32]*epochCounters
	reasons  map[scrolls.Reason]uint64
	imports  []Import
	late     uint64
	held     uint64
	heard    []int32 // as seconds, of new authentic frames that were refused
	timeline timeline

	later, conflicts              ListedReadings
	sameValues, moved, displacing uint64

	lastImport              scrolls.Time
	firstCommit, lastCommit uint64 // of the day's events
}

type epochCounters struct {
	before, today, after, moved, refused []uint32
	session                              string
}

// wasMoved reports whether a frame came on an earlier day than its record says. Its
// counter then tells nothing about the counters of its own day.
func wasMoved(a *scrolls.Acceptance) bool {
	// The first release kept no own time for such a frame.
	return ownTime(a).Date() != a.IngestTime.Date() || a.Late && a.IngestTime == a.IngestTime.Date().Start()
}

func ownTime(a *scrolls.Acceptance) scrolls.Time {
	if a.Voucher != nil {
		if reading, err := relay.ParseRecord(a.Record, nil); err == nil {
			return vtl.TimeOf(relay.OwnTime(&reading.Reading, a.IngestTime))
		}
	}
	return a.OwnTime
}

func (a *auditor) device(id scrolls.DeviceID) *activity {
	act := a.activity[id]
	if act == nil {
		act = &activity{epochs: make(map[uint32]*epochCounters), reasons: make(map[scrolls.Reason]uint64)}
		a.activity[id] = act
	}
	return act
}

func (act *activity) epoch(n uint32) *epochCounters {
	counters := act.epochs[n]
	if counters == nil {
		counters = &epochCounters{}
		act.epochs[n] = counters
	}
	return counters
}

func (act *activity) noteCommit(commit uint64) {
	if act.firstCommit == 0 || commit < act.firstCommit {
		act.firstCommit = commit
	}
	act.lastCommit = max(act.lastCommit, commit)
}

func secondOfDay(t scrolls.Time) int32 { return int32(t - t.Date().Start()) }

// mark notes a sign of life.
func (act *activity) mark(t scrolls.Time) {
	act.seconds = append(act.seconds, secondOfDay(t))
	act.timeline.accepted.mark(t)
}

func (act *activity) accept(a *scrolls.Acceptance) error {
	act.accepted++
	act.noteCommit(a.Commit)
	if a.Late {
		act.late++
	}
	if a.Displacing {
		act.displacing++
	}
	if a.Source == scrolls.Imported {
		// Commits that follow one another closely are one import.
		const pause = 60
		if len(act.imports) == 0 || a.Recorded < act.lastImport || a.Recorded > act.lastImport+pause {
			act.imports = append(act.imports, Import{At: a.Recorded})
		}
		act.imports[len(act.imports)-1].Frames++
		act.lastImport = a.Recorded
	}
	if a.Voucher != nil {
		return act.acceptRelayed(a)
	}
	if counters := act.epoch(a.Epoch); wasMoved(a) {
		counters.moved = append(counters.moved, uint32(a.Counter))
	} else {
		counters.today = append(counters.today, uint32(a.Counter))
	}
	if a.OwnTime == a.IngestTime {
		act.mark(a.IngestTime)
	} else {
		act.moved++
	}
	return nil
}

func (a *auditor) readRejections(ctx context.Context, h history) error {
	reasons := make(map[scrolls.Reason]uint64)
	err := a.ledger.EachRejected(ctx, a.Date, a.day.Rejections, func(e scrolls.Event, r *scrolls.Rejection) error {
		reasons[r.Reason] += r.Frames()
		a.Counted += r.Count
		a.lastCommit = max(a.lastCommit, e.Commit)
		id, named := r.DeviceID()
		if !named || h[id] == nil || (h[id].bound != nil) != (r.Relayed != nil) {
			a.Unattributed[r.Reason] += r.Frames()
			return nil
		}
		act := a.device(id)
		act.reasons[r.Reason]++
		act.timeline.rejected.mark(r.Observed)
		act.noteCommit(e.Commit)
		if r.Authentic() {
			counters := act.epoch(r.Epoch)
			counters.refused = append(counters.refused, uint32(*r.Counter))
		}
		if r.Held != nil {
			act.held++
		}
		if r.Conflict {
			a.noteConflict(act, e, r)
		}
		if isSignOfLife(r) {
			act.heard = append(act.heard, secondOfDay(r.Observed))
		}
		return nil
	})
	a.Add(scrolls.Tally{Reasons: reasons})
	return err
}

// isSignOfLife reports whether a rejection shows that its device was sending then. Anyone can
// replay a frame, and one whose capture time was unusable may be of any day.
func isSignOfLife(r *scrolls.Rejection) bool {
	isNew := r.Held != nil || r.Conflict || r.Stage == scrolls.StagePayload
	// The first release held no frame for a closed day.
	return isNew && r.Stage != scrolls.StageParse || r.Reason == scrolls.DayIsClosed
}

// readNeighbours finds the counters of the days before and after, since frames
// cross midnight out of order, and a gap may span it.
func (a *auditor) readNeighbours(ctx context.Context, h history) error {
	days := []dayAsOf{a.before, a.after}
	for _, date := range h.movedInto(a.Date) {
		day, err := a.locate(date)
		if err != nil {
			return err
		}
		days = append(days, day)
	}
	for _, day := range days {
		err := a.ledger.EachAccepted(ctx, day.Date, day.Acceptances, func(other scrolls.Acceptance) error {
			a.step()
			act := a.activity[other.Device()]
			if act == nil || act.epochs[other.Epoch] == nil {
				return nil
			}
			switch counters := act.epochs[other.Epoch]; {
			case wasMoved(&other):
				counters.moved = append(counters.moved, uint32(other.Counter))
			case day.Date == a.Date-1:
				counters.before = append(counters.before, uint32(other.Counter))
			case day.Date == a.Date+1:
				counters.after = append(counters.after, uint32(other.Counter))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// describeDevices reports on each device that had a frame, or could have had one.
func (a *auditor) describeDevices(h history) {
	// A day that is still running has been silent only so far.
	end := (a.Date + 1).Start()
	if a.Closing == nil {
		end = max(a.Date.Start(), min(end, a.CommitTime))
	}
	for _, id := range slices.Sorted(maps.Keys(h)) {
		absent := h[id].revoked != nil && *h[id].revoked < a.Date.Start() || a.Closing != nil && h[id].enrolled.Commit > a.Closing.Commit
		if absent && a.activity[id] == nil {
			continue
		}
		act := a.device(id)
		d := DeviceAudit{Device: id, Imports: act.imports, Late: act.late, Held: act.held, Events: a.deviceEvents(h[id], act), timeline: act.timeline}
		d.Later, d.Conflicts, d.sameValues, d.moved, d.displacing = act.later, act.conflicts, act.sameValues, act.moved, act.displacing
		d.Add(scrolls.Tally{Accepted: act.accepted, Reasons: act.reasons})
		if bound := h[id].bound; bound != nil {
			d.Name, d.Relayed = bound.Name, new(act.relayed)
			d.Relayed.Source, d.Relayed.ID = bound.Source, bound.ID
			a.Relayed = relay.Sum(a.Relayed, d.Relayed.Tally)
		}
		for _, run := range act.imports {
			d.Imported += run.Frames
		}
		for _, n := range slices.Sorted(maps.Keys(act.epochs)) {
			if counters := act.epochs[n]; len(counters.today) > 0 {
				epoch := counters.audit(n)
				d.Epochs, d.Missing = append(d.Epochs, epoch), d.Missing+epoch.Missing
			}
		}
		slices.Sort(act.seconds)
		if len(act.seconds) > 0 {
			d.First, d.Last = new(a.Date.Start()+scrolls.Time(act.seconds[0])), new(a.Date.Start()+scrolls.Time(act.seconds[len(act.seconds)-1]))
		}
		// A held frame that became a record is heard once, or the usual gap would seem to be none.
		heard := slices.DeleteFunc(act.heard, func(second int32) bool {
			_, isRecord := slices.BinarySearch(act.seconds, second)
			return isRecord
		})
		heard = append(heard, act.seconds...)
		slices.Sort(heard)
		d.Silences = silences(heard, a.Date.Start(), end, a.opts.Silence)
		d.Findings = d.findings()
		a.Devices = append(a.Devices, d)
		delete(a.activity, id)
	}
}

func (c *epochCounters) audit(epoch uint32) EpochAudit {
	e := EpochAudit{Epoch: epoch, Accepted: uint64(len(c.today)), Lowest: slices.Min(c.today), Highest: slices.Max(c.today), session: c.session}
	all := slices.Concat(c.before, c.today, c.after)
	lowest, highest := slices.Min(all), slices.Max(all)
	all = append(all, slices.DeleteFunc(c.moved, func(n uint32) bool { return n < lowest || n > highest })...)
	slices.Sort(all)
	for i := 1; i < len(all); i++ {
		if all[i]-all[i-1] < 2 {
			continue
		}
		switch gap := (Gap{all[i-1] + 1, all[i] - 1}); {
		case all[i] == e.Lowest:
			e.Before = &gap
		case all[i-1] == e.Highest:
			e.After = &gap
		case e.Lowest < gap.First && gap.Last < e.Highest:
			e.Gaps, e.Missing = append(e.Gaps, gap), e.Missing+gap.size()
		}
	}
	slices.Sort(c.refused)
	for _, counter := range slices.Compact(c.refused) {
		if _, accepted := slices.BinarySearch(all, counter); !accepted && e.Lowest < counter && counter < e.Highest {
			e.Refused++
		}
	}
	return e
}

// silences finds the long gaps among sorted seconds from start, up to end.
func silences(seconds []int32, start, end scrolls.Time, shortest time.Duration) (found []Silence) {
	limit := scrolls.Time(shortest / time.Second)
	if limit <= 0 {
		gaps := make([]int32, 0, len(seconds))
		for i := 1; i < len(seconds); i++ {
			gaps = append(gaps, seconds[i]-seconds[i-1])
		}
		limit = scrolls.Time(time.Hour / time.Second)
		if len(gaps) > 0 {
			slices.Sort(gaps)
			limit = max(limit, 3*scrolls.Time(gaps[(len(gaps)-1)/2]))
		}
	}
	from := start
	for i := 0; i <= len(seconds); i++ {
		until := end
		if i < len(seconds) {
			until = start + scrolls.Time(seconds[i])
		}
		if until-from >= limit {
			found = append(found, Silence{From: from, Until: until, Seconds: int64(until - from)})
		}
		from = until
	}
	return found
}
