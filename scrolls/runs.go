package scrolls

import (
	"cmp"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A run ends at whichever it reaches first. Long runs make ingest fast; short
// ones keep entries, and so inclusion proofs, a size that is easy to hand over.
const (
	maxRunEvents = 1024
	maxRunBytes  = 256 << 10
)

// runs gather a commit's acceptances and rejections into entries. Each entry is
// of one day, so that reading a day touches no other.
type runs struct {
	accepted, rejected []Body
	accepting          map[runKey]*FramesAccepted
	latest             *FramesAccepted // the one of those that was last added to
	rejecting          map[Date]*rejectionRun
	relayRuns
}

type runKey struct {
	date   Date
	source Source
	late   bool
	moved  bool // its frames have OwnTimes
}

type rejectionRun struct {
	FramesRejected
	bytes int
}

func newRuns() runs {
	return runs{accepting: make(map[runKey]*FramesAccepted), rejecting: make(map[Date]*rejectionRun)}
}

func (r *runs) addAcceptance(key runKey, record vtl.Record, frame Digest, epoch uint32) *FramesAccepted {
	run := r.latest
	if run == nil || key != (runKey{run.Date, run.Source, run.Late, run.OwnTimes != nil}) {
		run = r.accepting[key]
	}
	if run == nil || run.full() {
		next := &FramesAccepted{Date: key.date, Source: key.source, Late: key.late}
		if run != nil { // the next run will be much like the last
			next.Frames, next.Epochs, next.Records = sameRoom(run.Frames), sameRoom(run.Epochs), sameRoom(run.Records)
		}
		run = next
		r.accepting[key], r.accepted = run, append(r.accepted, run)
	}
	r.latest = run
	run.add(record, frame, epoch)
	return run
}

func (b *FramesAccepted) full() bool {
	return len(b.Epochs) == maxRunEvents || len(b.Records) >= maxRunBytes
}

func (b *FramesAccepted) add(record vtl.Record, frame Digest, epoch uint32) {
	b.Frames = append(b.Frames, frame[:]...)
	b.Epochs = append(b.Epochs, epoch)
	b.Records = record.Append(b.Records)
}

func sameRoom[T any](s []T) []T { return make([]T, 0, len(s)+len(s)/16) }

func (r *runs) addRejection(rejection *Rejection) {
	date := rejection.Observed.Date()
	run := r.rejecting[date]
	if run == nil || len(run.Rejections) == maxRunEvents || run.bytes >= maxRunBytes {
		run = &rejectionRun{FramesRejected: FramesRejected{Date: date}}
		r.rejecting[date], r.rejected = run, append(r.rejected, &run.FramesRejected)
	}
	run.Rejections = append(run.Rejections, *rejection)
	if reading := cmp.Or(rejection.Held, rejection.Kept); reading != nil {
		run.bytes += len(reading.Payload)
	} else if rejection.Relayed != nil {
		run.bytes += len(rejection.Relayed.Payload)
	}
}
