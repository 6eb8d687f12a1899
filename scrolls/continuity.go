package scrolls

import "github.com/daybook-ledger/daybook/eventlog"

// Restored is a continuity break: the ledger was put back from a backup, so
// counters that it takes for fresh may have been accepted since. Every device that
// sends frames waits for a resync or a rekey.
type Restored struct {
	// Commit, CommitHash and CommitTime are those of the backup's last commit.
	Commit     uint64        `json:"backup_commit"`
	CommitHash eventlog.Hash `json:"backup_commit_hash"`
	CommitTime Time          `json:"backup_commit_time"`
	Cause
}

func (*Restored) scroll() Scroll { return Continuity }

func (*Restored) apply(s *state, _ Event) error {
	for _, d := range s.Devices {
		if d.Binding == nil { // a relayed reading that was forgotten is simply taken again
			d.Current.Doubt, d.Current.Restored, d.Current.MayJump = newDoubt, true, false
		}
	}
	return nil
}

// CounterJumped is a continuity break: an authentic frame lay ahead of the window,
// and was accepted. The device's policy allowed it, or else a resync before it. A
// relayed reading is always allowed to jump.
type CounterJumped struct {
	Device      DeviceID `json:"dev_id"`
	Epoch       uint32   `json:"key_epoch"`
	From        uint32   `json:"from_fc"`
	To          uint32   `json:"to_fc"`
	Observed    Time     `json:"observed_at_utc"`
	AfterResync bool     `json:"after_resync,omitzero"`
}

func (*CounterJumped) scroll() Scroll { return Continuity }

// The frame's acceptance, in the same commit, moves the window.
func (b *CounterJumped) apply(s *state, _ Event) error {
	_, err := s.device(b.Device)
	return err
}

// Resynced moves a device's window forward under the same key. The same commit
// accepts its held frames. If it has none, its next frame may lie any distance
// ahead.
type Resynced struct {
	Device   DeviceID `json:"dev_id"`
	Epoch    uint32   `json:"key_epoch"`
	From     *uint32  `json:"from_fc"` // the highest accepted counter before, if any
	To       *uint32  `json:"to_fc"`   // and after
	Admitted uint64   `json:"admitted"`
	// Moved counts the admitted frames whose own day had closed. They take the
	// first second of the oldest open day.
	Moved   uint64 `json:"moved"`
	MovedTo *Date  `json:"moved_to,omitzero"`
	// Dates are the days on which the admitted frames came, or into which they went.
	Dates []Date `json:"dates"`
	// Emptied says that no frame is left held, where there were too many to count exactly.
	Emptied bool `cbor:"emptied,omitempty" json:"-"`
	Cause
}

func (*Resynced) scroll() Scroll { return Continuity }

func (b *Resynced) apply(s *state, _ Event) error {
	d, err := s.framed(b.Device)
	if err != nil {
		return err
	}
	d.Current.Doubt, d.Current.MayJump, d.Current.Resynced = noDoubt, b.Admitted == 0 && !b.Emptied, b.Cause
	d.Current.Restored, d.Current.Conflicts, d.Current.Restarts = false, 0, streak{}
	if b.Emptied {
		d.Current.Hold, d.Earlier = hold{}, nil
	}
	return nil
}

// ClockStepped says that the ledger's clock, which is this event's time, lay in
// a day that could take no records. The commit's live frames took Assigned.
type ClockStepped struct {
	Assigned Time   `json:"assigned_time"`
	Frames   uint64 `json:"frames"`
}

func (*ClockStepped) scroll() Scroll { return Continuity }

func (*ClockStepped) apply(*state, Event) error { return nil }

// SessionLost says that an MQTT broker no longer had the session in which it queues
// messages for the ledger. Whatever was published while the two were apart is missing.
type SessionLost struct {
	since2
	Broker string `json:"broker"`
}

func (*SessionLost) scroll() Scroll { return Continuity }

func (*SessionLost) apply(*state, Event) error { return nil }

// NoteSessionLost records that the broker at an address has lost the ledger's session.
func (l *Ledger) NoteSessionLost(broker string) error {
	if err := checkLabel("a broker's address", broker); err != nil {
		return err
	}
	return l.update(func(t *tx) error { return t.emit(&SessionLost{Broker: broker}) })
}
