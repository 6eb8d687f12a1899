package scrolls

import (
	"cmp"

	"github.com/daybook-ledger/daybook/internal/format/relay"
)

// Relay records, in one commit, the messages that someone vouches for, and returns the
// outcome of each. A device that is not known is enrolled. docs/relay.md has the rules.
//
// It holds all the messages' records in memory, so give it some thousands at most.
func (l *Ledger) Relay(by relay.Voucher, messages []relay.Message) ([]Outcome, error) {
	if err := checkVoucher(by); err != nil {
		return nil, err
	}
	d := &delivery{by: by, messages: messages}
	err := l.relay([]*delivery{d}, nil)
	return d.outcomes, err
}

// RelayTrial returns a function that tells what Relay would do, and records nothing.
// Each call takes the earlier ones as done, and so holds the replay state of each reading
// that they would have added.
func (l *Ledger) RelayTrial() func(relay.Voucher, []relay.Message) ([]Outcome, error) {
	var j *judge
	return func(by relay.Voucher, messages []relay.Message) (outcomes []Outcome, err error) {
		err = withIndex(l.exclusive, func(t *tx) error {
			if j == nil {
				j = t.judge()
			}
			j.index.folder = newRelayIndex(l.log).folder // a rebuild may have moved it
			for i := range messages {
				outcomes = append(outcomes, j.rule(t, by, &messages[i]).Outcome)
			}
			return cmp.Or(checkVoucher(by), t.mayWrite(relayFormat), j.index.err)
		})
		return outcomes, err
	}
}

func checkVoucher(v relay.Voucher) error { return Cause{By: v.By, Reason: v.From}.check() }

// A delivery is messages that came together, on one party's word.
type delivery struct {
	by       relay.Voucher
	messages []relay.Message
	outcomes []Outcome // nil unless it is committed
}

// relay commits deliveries together. A gate, if there is one, counts a flood of rejections.
func (l *Ledger) relay(deliveries []*delivery, gate *Gate) error {
	outcomes := make([][]Outcome, len(deliveries))
	err := withIndex(l.update, func(t *tx) error {
		if err := t.mayWrite(relayFormat); err != nil {
			return err
		}
		r := relaying{admission: t.admission(), judge: t.judge(), gate: gate}
		for i, d := range deliveries {
			for m := range d.messages {
				outcome, err := r.admit(d.by, &d.messages[m])
				if err != nil {
					return err
				}
				outcomes[i] = append(outcomes[i], outcome)
			}
		}
		return r.commit()
	})
	if err != nil {
		return err
	}
	for i, d := range deliveries {
		d.outcomes = outcomes[i]
	}
	return nil
}

// A relaying turns the rulings of one commit into its events.
type relaying struct {
	*admission
	judge *judge
	gate  *Gate
	salt  []byte // the key, once it is needed
}

func (r *relaying) admit(by relay.Voucher, m *relay.Message) (_ Outcome, err error) {
	ruled := r.judge.rule(r.tx, by, m)
	switch ruled.Fate {
	case relay.Accepted, relay.Conflict:
		err = r.record(by, m, &ruled)
	case relay.Duplicate:
		r.addDuplicate(relayKey{ruled.at.Date(), by}, ruled.Device)
	case relay.Rejected:
		err = r.refuse(by, m, &ruled)
	case relay.Ignored:
	}
	return ruled.Outcome, cmp.Or(r.judge.index.err, err)
}

func (r *relaying) record(by relay.Voucher, m *relay.Message, ruled *ruling) (err error) {
	reading := m.Reading
	if ruled.Enrolled {
		err = r.emit(&DeviceBound{Device: ruled.Device, Source: m.Source, ID: reading.ID, Name: cmp.Or(reading.Name, reading.ID)})
	}
	if err == nil && r.salt == nil {
		r.salt, err = r.saltKey()
	}
	if err != nil {
		return err
	}
	for i := range ruled.records {
		record, err := relay.NewRecord(&ruled.records[i], ruled.Device, ruled.at, r.salt)
		if err != nil {
			return err
		}
		run := r.relayRun(relayKey{ruled.at.Date(), by})
		if reading.Encrypted {
			run.Ciphertexts[len(run.Run.Epochs)] = reading.Data
		}
		run.Run.add(record, m.SHA256, ruled.epoch)
	}
	if ruled.jumpedFrom != nil {
		r.jumps = append(r.jumps, &CounterJumped{Device: ruled.Device, Epoch: ruled.epoch, From: *ruled.jumpedFrom, To: reading.Counter, Observed: ruled.at})
	}
	if ruled.stepped {
		r.stepped = ClockStepped{Assigned: ruled.at, Frames: r.stepped.Frames + 1}
	}
	return nil
}

// refuse records a rejection. It keeps a reading that could be read, even in a flood, but nothing
// else of the message, which may hold keys.
func (r *relaying) refuse(by relay.Voucher, m *relay.Message, ruled *ruling) (err error) {
	rejection := ruled.Rejection
	rejection.Observed, rejection.Source, rejection.Frame = ruled.at, timeSource(by), m.SHA256
	rejection.Relayed = &Refused{Source: m.Source, Voucher: by}
	if rejection.Stage != StageParse {
		if relay.IsLoRaWAN(m.Source) {
			rejection.Counter = new(int64(m.Reading.Counter))
		}
		rejection.Relayed.ID = m.Reading.ID
		rejection.Relayed.Payload, err = relay.Payload(&relay.Committed{Reading: *m.Reading, Source: m.Source})
	}
	if r.gate == nil || rejection.Relayed.Payload != nil || !r.gate.countInstead(r.tx, rejection) {
		r.addRejection(rejection)
	}
	return err
}

func (r *relaying) commit() error {
	if r.gate != nil {
		r.gate.addCountsIfDue(r.admission)
	}
	if err := r.flush(); err != nil || len(r.accepted) == 0 {
		return err
	}
	// The readings and their part of the index share a batch, so a power cut keeps both or neither.
	return r.judge.index.store(r.tx, r.Relay.Entries.To)
}
