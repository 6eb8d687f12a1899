package scrolls

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Source is where a frame's time came from.
type Source string

// The sources.
const (
	Live     Source = "live"     // the ledger's clock
	Imported Source = "imported" // a capture; the event's own time is that of the import
)

// FramesAccepted is a run of accepted frames of one day. It is stored by column,
// which keeps it small and quick to read; Acceptances puts the rows together.
type FramesAccepted struct {
	Date   Date   `json:"date"`
	Source Source `json:"time_source"`
	// Late marks frames that were refused when they came, and admitted by a
	// later resync or rekey.
	Late    bool     `json:"late,omitzero"`
	Frames  []byte   `json:"frames"`     // the SHA-256 of each frame
	Epochs  []uint32 `json:"key_epochs"` // the key epoch of each
	Records []byte   `json:"records"`    // the canonical records, as a CBOR sequence
	// OwnTimes are when each frame came, if that was in another day than its record's.
	OwnTimes []Time `json:"own_times,omitempty"`
	// Displacing are the places of the frames that took a counter under which another reading was held.
	Displacing []uint32 `json:"displacing,omitempty"`
}

// An Acceptance is one accepted frame, or one relayed reading.
type Acceptance struct {
	vtl.Record
	Encoded []byte // the record's commitment bytes; its SHA-256 is the leaf
	Frame   Digest // the SHA-256 of the frame, or of the source's message
	Epoch   uint32 // of the device's key, or of a relayed device's counter
	Source  Source
	Late    bool
	// OwnTime is when a frame came. That is its IngestTime, unless its day was closed or its
	// time was stray. A relayed reading has its own in its record.
	OwnTime Time
	// Displacing says that another reading was held under its counter, and can now be no record.
	Displacing bool
	// Commit and Recorded are when the ledger took the frame in. For an imported
	// or late frame, that is after its IngestTime.
	Commit   uint64
	Recorded Time
	// Voucher is nil for a frame. Ciphertext is a relayed reading's bytes, if they were
	// still encrypted.
	Voucher    *relay.Voucher
	Ciphertext []byte
}

// Acceptances yields the frames or relayed readings that an event accepts, if any.
func (e Event) Acceptances() iter.Seq2[Acceptance, error] {
	switch body := e.Body.(type) {
	case *FramesAccepted:
		return body.Acceptances(e)
	case *readingsRelayed:
		return body.acceptances(e)
	}
	return func(func(Acceptance, error) bool) {}
}

// run returns the run of records that an event holds, or nil.
func (e Event) run() *FramesAccepted {
	if relayed, ok := e.Body.(*readingsRelayed); ok {
		return &relayed.Run
	}
	frames, _ := e.Body.(*FramesAccepted)
	return frames
}

// Device returns the device that sent the frame.
func (a Acceptance) Device() DeviceID { return DeviceID(a.Pod) }

func (*FramesAccepted) scroll() Scroll { return Telemetry }

// Acceptances yields the frames of the run in the order of their acceptance. The
// event is the one whose body the run is.
func (b *FramesAccepted) Acceptances(e Event) iter.Seq2[Acceptance, error] {
	return func(yield func(Acceptance, error) bool) {
		const digestSize = len(Digest{})
		if len(b.Frames) != digestSize*len(b.Epochs) || len(b.OwnTimes) > 0 && len(b.OwnTimes) != len(b.Epochs) {
			yield(Acceptance{}, errors.New("a run has more or fewer frames than key epochs or own times"))
			return
		}
		rest := b.Records
		a := Acceptance{Source: b.Source, Late: b.Late, Commit: e.Commit, Recorded: e.At}
		for i, epoch := range b.Epochs {
			var err error
			a.Frame, a.Epoch = Digest(b.Frames[i*digestSize:]), epoch
			a.Encoded, rest, err = vtl.CutRecord(&a.Record, rest)
			if err == nil && (a.Pod > math.MaxUint16 || a.Counter > math.MaxUint32 || !b.Date.Contains(a.IngestTime)) {
				err = errors.New("a record's device, counter or time is out of range")
			}
			_, a.Displacing = slices.BinarySearch(b.Displacing, uint32(i))
			a.OwnTime = a.IngestTime
			if len(b.OwnTimes) > 0 {
				a.OwnTime = b.OwnTimes[i]
			}
			if !yield(a, err) || err != nil {
				return
			}
		}
		if len(rest) > 0 {
			yield(Acceptance{}, errors.New("a run has more records than frames"))
		}
	}
}

// addRun notes where a run of records lies, if its day can take them.
func (s *state) addRun(run *FramesAccepted, e Event) (*dayIndex, error) {
	day := s.day(run.Date)
	if s.isPast(run.Date) {
		return nil, fmt.Errorf("frames are accepted into %s, which is closed", run.Date)
	}
	if day.Accepted+uint64(len(run.Epochs)) > vtl.MaxDayRecords {
		return nil, fmt.Errorf("%s would pass the limit of %d records a day", run.Date, vtl.MaxDayRecords)
	}
	day.Acceptances.add(e.Index)
	return day, nil
}

// noteLate notes where a reading lies, if that is in a later day than its own.
func (s *state) noteLate(own Time, date Date, e Event) {
	if own < date.Start() && own >= earliestTime {
		entries := s.Late[own.Date()]
		entries.addRoughly(e.Index)
		s.Late[own.Date()] = entries
	}
}

func (b *FramesAccepted) apply(s *state, e Event) error {
	day, err := s.addRun(b, e)
	if err != nil {
		return err
	}
	for a, err := range b.Acceptances(e) {
		if err != nil {
			return err
		}
		d, err := s.framed(a.Device())
		if err != nil {
			return err
		}
		if d.Revoked || a.Epoch > d.Current.Epoch || a.Epoch < d.Current.Epoch && !b.Late {
			return fmt.Errorf("device %d has a frame accepted outside its key epoch", a.Device())
		}
		d.accept(a.Epoch, uint32(a.Counter), a.IngestTime)
		d.release(a.Epoch, a.Counter, b.Late)
		if a.Displacing {
			d.Current.Conflicts++
		}
		s.noteLate(a.OwnTime, b.Date, e)
		d.Accepted++
		day.Accepted++
		s.Accepted++
	}
	return nil
}

// DayClosed fixes a day's records for good. The artifact is not stored: replaying
// the entries named here gives it, and SHA256 confirms it.
type DayClosed struct {
	Date     Date   `json:"date"`
	Count    uint64 `json:"count"`
	Root     Digest `json:"day_root"`
	PrevRoot Digest `json:"prev_day_root"`
	SHA256   Digest `json:"sha256"` // of the day artifact

	// Acceptances are the day's entries on the telemetry scroll. Rejections are
	// its entries on the rejections scroll so far; a later import may add more.
	Acceptances []Span `json:"acceptances"`
	Rejections  []Span `json:"rejections"`
}

func (*DayClosed) scroll() Scroll { return Telemetry }

func (b *DayClosed) apply(s *state, e Event) error {
	next, ok := s.nextToClose()
	if !ok || b.Date != next || b.PrevRoot != s.lastRoot() || b.Count != s.day(b.Date).Accepted {
		return fmt.Errorf("the closing of %s does not follow from the events before it", b.Date)
	}
	if s.Closed == nil {
		s.Closed = &closedDays{First: b.Date}
	}
	s.Closed.Last, s.Closed.Root = b.Date, b.Root
	s.day(b.Date).Closing = e.Index
	s.Leap = nil // whoever closes a day vouches for the clock
	return nil
}

// nextToClose returns the day after the last closed one, or else the day of the
// first record.
func (s *state) nextToClose() (next Date, ok bool) {
	if s.Closed != nil {
		return s.Closed.Last + 1, true
	}
	for date, day := range s.Days {
		if day.Accepted > 0 && (!ok || date < next) {
			next, ok = date, true
		}
	}
	return next, ok
}

func (s *state) lastRoot() Digest {
	if s.Closed == nil {
		return Digest{}
	}
	return s.Closed.Root
}
