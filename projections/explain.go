package projections

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Fate is what became of a frame that someone holds.
type Fate string

// The fates.
const (
	FateAccepted Fate = "accepted" // once, whatever became of other copies
	FateRejected Fate = "rejected" // every time that it came
	FateUnseen   Fate = "unseen"   // these bytes never reached the ledger
	FateUnknown  Fate = "unknown"  // the ledger cannot tell
)

// Limits of Explain.
const (
	maxExplained      = 2_000_000 // frames, which are held in memory
	rejectionsOfFrame = 5
)

// An Explanation is the fate of one line.
type Explanation struct {
	Line    int64          `json:"line"`
	Frame   scrolls.Digest `json:"frame_sha256"`
	Device  *int64         `json:"dev_id"` // as the frame claims
	Counter *int64         `json:"fc"`
	Fate    Fate           `json:"fate"`
	Detail  string         `json:"detail"` // a sentence or two

	// Authentic says whether the frame opens under a key that its device has
	// had. It is nil if the keyring cannot tell.
	Authentic *bool `json:"authentic"`
	// Accepted is the frame's record.
	*Accepted
	// Rejections are the first times that it was refused, of TimesRejected.
	Rejections    []Rejected `json:"rejections,omitempty"`
	TimesRejected uint64     `json:"times_rejected,omitzero"`
	// SameCounter is the record that other bytes gave, under the device and
	// counter of a frame that was not accepted. SameReading says whether the
	// two hold the same kind and payload.
	SameCounter *Accepted `json:"same_counter,omitzero"`
	SameReading bool      `json:"same_reading,omitzero"`

	opened *scrolls.Opened
}

// Explain finds the fate of each frame in r, one on each line, with or without a
// time before it. The ledger keeps no index of frames, so this reads all of the
// telemetry and rejections scrolls once, however many frames are asked about.
func Explain(ctx context.Context, l *scrolls.Ledger, r io.Reader, progress func(done, total uint64)) ([]Explanation, error) {
	e := explainer{counted: make(map[scrolls.Stage]bool), byFrame: make(map[scrolls.Digest]*Explanation), byCounter: make(map[[2]uint64][]*Explanation)}
	lines, err := e.readFrames(l, r)
	if err != nil {
		return nil, err
	}
	if err := searchScrolls(ctx, l, e.apply, progress); err != nil {
		return nil, err
	}
	explained := make([]Explanation, len(lines))
	for i, line := range lines {
		explained[i] = *line.of
		explained[i].Line = line.number
		explained[i].conclude(e.restored, e.counted)
	}
	return explained, nil
}

// searchScrolls calls apply with each event that bears on a frame's fate.
func searchScrolls(ctx context.Context, l *scrolls.Ledger, apply func(scrolls.Event) error, progress func(done, total uint64)) error {
	search := []scrolls.Scroll{scrolls.Continuity, scrolls.Telemetry, scrolls.Rejections}
	var done, total uint64
	for _, scroll := range search {
		total += l.Whole(scroll).To
	}
	for _, scroll := range search {
		for event, err := range l.Events(scroll, l.Whole(scroll)) {
			if err == nil {
				err = cmp.Or(apply(event), ctx.Err())
			}
			if err != nil {
				return err
			}
			done++
			if progress != nil {
				progress(done, total)
			}
		}
	}
	return nil
}

type explainer struct {
	byFrame   map[scrolls.Digest]*Explanation
	byCounter map[[2]uint64][]*Explanation
	restored  *scrolls.Time
	counted   map[scrolls.Stage]bool // the stages at which a flooded server only counted
}

type explainedLine struct {
	number int64
	of     *Explanation // shared by lines with the same frame
}

func (e *explainer) readFrames(l *scrolls.Ledger, r io.Reader) (lines []explainedLine, err error) {
	keys, err := l.Authenticator()
	if err != nil {
		return nil, err
	}
	var parser vtl.FrameParser
	// Read as a capture, a line that starts with no time is a frame as it stands.
	for block, err := range vtl.Blocks(r, true) {
		if err != nil {
			return nil, err
		}
		for line := range block.Lines() {
			if len(lines) == maxExplained {
				return nil, fmt.Errorf("line %d: one run explains at most %s frames; split the file", line.Number, textfile.Number(maxExplained))
			}
			if e.byFrame[line.Digest] == nil {
				e.byFrame[line.Digest] = e.start(line, &parser, keys)
			}
			lines = append(lines, explainedLine{line.Number, e.byFrame[line.Digest]})
		}
	}
	return lines, nil
}

func (e *explainer) start(line vtl.Line, parser *vtl.FrameParser, keys *scrolls.Authenticator) *Explanation {
	x := &Explanation{Frame: line.Digest, Authentic: new(false)}
	frame, bad := parser.ParseLine(line)
	if bad != nil {
		x.Device, x.Counter = bad.Device, bad.Counter
		return x
	}
	x.Device, x.Counter = new(int64(frame.Device)), new(int64(frame.Counter))
	var certain bool
	if x.opened, certain = keys.Open(frame.Device, line.Frame); !certain {
		x.Authentic = nil
	} else if x.opened != nil {
		x.Authentic = new(true)
	}
	unit := [2]uint64{uint64(frame.Device), uint64(frame.Counter)}
	e.byCounter[unit] = append(e.byCounter[unit], x)
	return x
}

func (e *explainer) apply(event scrolls.Event) error {
	switch body := event.Body.(type) {
	case *scrolls.Restored:
		e.restored = &event.At
	case *scrolls.FramesRejected:
		for i := range body.Rejections {
			if body.Rejections[i].Count > 0 {
				e.counted[body.Rejections[i].Stage] = true
			} else if x := e.byFrame[body.Rejections[i].Frame]; x != nil {
				x.noteRejection(describeRejection(event, &body.Rejections[i], nil))
			}
		}
	case *scrolls.FramesAccepted:
		for a, err := range body.Acceptances(event) {
			if err != nil {
				return err
			}
			for _, x := range e.byCounter[[2]uint64{a.Pod, a.Counter}] {
				x.match(a)
			}
		}
	}
	return nil
}

func (x *Explanation) noteRejection(r Rejected) {
	x.TimesRejected++
	if len(x.Rejections) < rejectionsOfFrame {
		x.Rejections = append(x.Rejections, r)
	}
}

func (x *Explanation) alsoRejected() string {
	first := x.Rejections[0]
	return fmt.Sprintf(" It was also rejected %s, first at %s as %s.", textfile.Count(x.TimesRejected, "time"), first.Observed, first.Reason)
}

func (r *Rejected) words() string {
	return fmt.Sprintf("It came at %s, and was refused as %s. The ledger said then: %s.", r.Observed, r.Reason, r.Detail)
}

const lostInFlood = "The ledger has no trace of it, but it may be among the rejections that a flooded server only counted."

func lostInRestore(at scrolls.Time) string {
	return fmt.Sprintf("The ledger has no trace of it, but was restored from a backup at %s, and may have lost it then.", at)
}

// match is given each record with the frame's device and counter.
func (x *Explanation) match(a scrolls.Acceptance) {
	switch {
	case a.Frame == x.Frame:
		x.Accepted = new(describeAcceptance(a, nil))
	case x.opened == nil || x.opened.Epoch == a.Epoch:
		x.SameCounter = new(describeAcceptance(a, nil))
		x.SameReading = x.opened != nil && x.opened.Kind == a.Kind && bytes.Equal(x.opened.Payload, a.Payload)
	}
}

// mayBeCounted reports whether a flood could hide the frame. One that opens is always
// recorded at first sight, but it may have come before its key was known, or be
// another spelling of a frame that was seen.
func (x *Explanation) mayBeCounted(counted map[scrolls.Stage]bool) bool {
	if x.opened == nil || x.SameReading {
		return len(counted) > 0
	}
	return counted[scrolls.StageHeader] || counted[scrolls.StageAEAD] && x.opened.Epoch > 1
}

func (x *Explanation) conclude(restored *scrolls.Time, counted map[scrolls.Stage]bool) {
	switch {
	case x.Accepted != nil:
		x.Fate, x.SameCounter, x.SameReading = FateAccepted, nil, false
		x.Detail = fmt.Sprintf("It is leaf %s of the day %s, with the time %s and the reading %s.", x.Leaf, x.Date, x.IngestTime, x.Payload.words())
		if !x.OwnTime.Equal(x.IngestTime.UTC()) {
			x.Detail += fmt.Sprintf(" It is late: its own time is %s.", vtl.TimeOf(x.OwnTime))
		}
		if x.Late {
			x.Detail += fmt.Sprintf(" A resync or rekey admitted it at %s.", x.Recorded)
		} else if x.Source == scrolls.Imported && x.OwnTime.Equal(x.IngestTime.UTC()) {
			x.Detail += fmt.Sprintf(" That time is from a capture, which was imported at %s.", x.Recorded)
		}
		if x.TimesRejected > 0 {
			x.Detail += x.alsoRejected()
		}
		return
	case x.TimesRejected > 0:
		x.Fate, x.Detail = FateRejected, x.Rejections[0].words()
		if restored != nil {
			x.Detail += fmt.Sprintf(" If it came again and was accepted, the restore of %s may have lost that.", restored)
		}
	case restored != nil:
		x.Fate, x.Detail = FateUnknown, lostInRestore(*restored)
	case x.mayBeCounted(counted):
		x.Fate, x.Detail = FateUnknown, lostInFlood
	default:
		x.Fate, x.Detail = FateUnseen, "These exact bytes never reached the ledger."
	}
	switch {
	case x.SameReading:
		x.Detail += fmt.Sprintf(" The same reading, under the same counter, was accepted in other bytes at %s, as leaf %s.", x.SameCounter.IngestTime, x.SameCounter.Leaf)
	case x.SameCounter != nil:
		x.Detail += fmt.Sprintf(" Another frame with that counter was accepted at %s, with the reading %s.", x.SameCounter.IngestTime, x.SameCounter.Payload.words())
	}
	switch {
	case x.Fate == FateRejected || x.Authentic == nil:
	case *x.Authentic:
		x.Detail += " It is authentic: it was sealed with its device's key."
	default:
		x.Detail += " It is no authentic frame of an enrolled device."
	}
}
