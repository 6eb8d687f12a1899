package scrolls

import (
	"cmp"
	"fmt"
	"iter"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// readingsRelayed is a run of relayed readings of one day, on one party's word. Where a
// run of frames has each frame's SHA-256 and key epoch, it has each message's SHA-256 and
// the epoch of its counter.
type readingsRelayed struct {
	since2
	Run     FramesAccepted `json:"run"`
	Voucher relay.Voucher  `json:"vouched"`
	// Ciphertexts are the bytes that were still encrypted, by place in the run.
	Ciphertexts map[int][]byte `json:"ciphertexts,omitempty"`
}

func (*readingsRelayed) scroll() Scroll { return Telemetry }

func (b *readingsRelayed) acceptances(e Event) iter.Seq2[Acceptance, error] {
	return func(yield func(Acceptance, error) bool) {
		place := 0
		for a, err := range b.Run.Acceptances(e) {
			a.Voucher, a.Ciphertext = &b.Voucher, b.Ciphertexts[place]
			if !yield(a, err) {
				return
			}
			place++
		}
	}
}

// eachReading is acceptances with what each record says.
func (b *readingsRelayed) eachReading(e Event, visit func(Acceptance, *relay.Committed) error) error {
	for a, err := range b.acceptances(e) {
		var c *relay.Committed
		if err == nil {
			c, err = relay.ParseRecord(a.Record, a.Ciphertext)
		}
		if err == nil {
			err = visit(a, c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *readingsRelayed) apply(s *state, e Event) error {
	day, err := s.addRun(&b.Run, e)
	if err != nil {
		return err
	}
	if s.Relay.Entries.To == 0 {
		s.Relay.Entries.From = e.Index
	}
	s.Relay.Entries.To = e.Index + 1
	return b.eachReading(e, func(a Acceptance, c *relay.Committed) error {
		d, err := s.bound(a.Device())
		switch {
		case err != nil:
			return err
		case d.Revoked || d.Binding.ID != c.ID || a.Epoch < 1 || a.Epoch > d.Current.Epoch+1:
			return fmt.Errorf("device %d has a reading accepted while it is revoked, under another's ID, or in no epoch of its own", a.Device())
		}
		if a.Epoch > d.Current.Epoch {
			d.Current.Epoch, d.Current.Window = a.Epoch, window{}
		}
		if a.Epoch == d.Current.Epoch {
			d.Current.Window.accept(c.Counter, 0) // it keeps only the highest, to be shown
		}
		fate := relay.Accepted
		if c.Conflict {
			fate = relay.Conflict
		}
		relay.Count(&d.Binding.Tally, fate, relay.IsLate(&c.Reading, a.IngestTime))
		d.Binding.Voucher, d.LastTime = b.Voucher, max(d.LastTime, a.IngestTime)
		s.noteLate(vtl.TimeOf(relay.OwnTime(&c.Reading, a.IngestTime)), b.Run.Date, e)
		d.Binding.Zone = cmp.Or(c.Zone, d.Binding.Zone)
		d.Accepted++
		day.Accepted++
		s.Accepted++
		return nil
	})
}

// DuplicatesCounted says how many relayed readings came again, for each device. The date
// is that of the day which they would have entered.
type DuplicatesCounted struct {
	since2
	Date    Date                `json:"date"`
	Voucher relay.Voucher       `json:"vouched"`
	Counts  map[DeviceID]uint64 `json:"counts"`
}

func (*DuplicatesCounted) scroll() Scroll { return Rejections }

func (b *DuplicatesCounted) apply(s *state, e Event) error {
	s.day(b.Date).Rejections.add(e.Index)
	for id, n := range b.Counts {
		d, err := s.bound(id)
		if err != nil {
			return err
		}
		d.Binding.Duplicates += n
	}
	return nil
}

// A Refused message is what a rejection keeps of a source's message.
type Refused struct {
	Source  relay.Source  `json:"source"`
	ID      string        `json:"id,omitempty"` // the device's outside ID, if it could be read
	Voucher relay.Voucher `json:"vouched"`
	// Payload is what its record would have held, but for the salt, if it could be read.
	Payload []byte `cbor:"payload,omitempty" json:"-"`
}

// relayRuns gather a commit's relayed readings and duplicates into entries.
type relayRuns struct {
	// relaying is the last run. A reading joins no earlier one, since the replay rule
	// depends on their order, and a replay must meet them in it.
	relaying *readingsRelayed
	counting map[relayKey]*DuplicatesCounted
}

type relayKey struct {
	date    Date
	voucher relay.Voucher
}

func timeSource(v relay.Voucher) Source {
	if v.Way == relay.ByFile {
		return Imported
	}
	return Live
}

// relayRun returns the run that the next reading of a day and a voucher joins.
func (r *runs) relayRun(key relayKey) *readingsRelayed {
	run := r.relaying
	if run == nil || key != (relayKey{run.Run.Date, run.Voucher}) || run.Run.full() || len(run.Ciphertexts) == maxRunCiphertexts {
		run = &readingsRelayed{Run: FramesAccepted{Date: key.date, Source: timeSource(key.voucher)}, Voucher: key.voucher, Ciphertexts: make(map[int][]byte)}
		r.relaying, r.accepted = run, append(r.accepted, run)
	}
	return run
}

// maxRunCiphertexts keeps even the largest within the size of an entry.
const maxRunCiphertexts = 16

func (r *runs) addDuplicate(key relayKey, id DeviceID) {
	if r.counting == nil {
		r.counting = make(map[relayKey]*DuplicatesCounted)
	}
	counts := r.counting[key]
	if counts == nil {
		counts = &DuplicatesCounted{Date: key.date, Voucher: key.voucher, Counts: make(map[DeviceID]uint64)}
		r.counting[key], r.rejected = counts, append(r.rejected, counts)
	}
	counts.Counts[id]++
}
