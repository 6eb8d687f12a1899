package scrolls

import (
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/relay"
)

const (
	// maxBoundPerDay bounds the devices that are enrolled at first sight, by the ledger's clock.
	maxBoundPerDay = 5000
	// firstBound is where the numbers of such devices start. Devices that send frames
	// have theirs in their firmware, and those are mostly low.
	firstBound DeviceID = 10_001
)

// relayState is the part of the fold that concerns relayed readings. Their replay
// state grows with each reading, so it is kept in the relayIndex instead.
type relayState struct {
	Bound   map[string]DeviceID // by relay.Identity
	SaltKey *Fingerprint
	// BoundOn is the last day on which a device was bound, and BoundThen how many were.
	BoundOn   Date
	BoundThen int
	// Entries is the stretch of the telemetry scroll in which all relayed readings lie.
	Entries Span
}

// room returns how many more devices may be bound on a day.
func (r *relayState) room(today Date) int {
	if today != r.BoundOn {
		return maxBoundPerDay
	}
	return maxBoundPerDay - r.BoundThen
}

// A Binding is what a ledger knows of a device whose readings are relayed.
type Binding struct {
	Source relay.Source `json:"source"` // that named it first
	ID     string       `json:"id"`     // its outside ID, such as a DevEUI
	// Voucher is that of its latest record.
	Voucher relay.Voucher `json:"vouched"`
	// Zone is the one in which its latest table was read, if that needed one.
	Zone string `json:"zone,omitempty"`
	relay.Tally
}

// DeviceBound enrols a device that has no frame key, under its outside ID.
type DeviceBound struct {
	since2
	Device DeviceID     `json:"dev_id"`
	Source relay.Source `json:"source"`
	ID     string       `json:"id"`
	Name   string       `json:"name"`
}

func (*DeviceBound) scroll() Scroll { return Identity }

func (b *DeviceBound) apply(s *state, e Event) error {
	if _, known := s.Relay.Bound[relay.Identity(b.Source, b.ID)]; known || s.Devices[b.Device] != nil {
		return fmt.Errorf("device %d, or its outside ID, is enrolled twice", b.Device)
	}
	s.Relay.Bound[relay.Identity(b.Source, b.ID)] = b.Device
	s.Devices[b.Device] = &device{Name: b.Name, Binding: &Binding{Source: b.Source, ID: b.ID}, Current: epoch{KeyEpoch: KeyEpoch{Device: b.Device}}}
	if today := e.At.Date(); today != s.Relay.BoundOn {
		s.Relay.BoundOn, s.Relay.BoundThen = today, 0
	}
	s.Relay.BoundThen++
	return nil
}

// framed returns a device that has a frame key.
func (s *state) framed(id DeviceID) (*device, error) {
	d, err := s.device(id)
	if err == nil && d.Binding != nil {
		return nil, fmt.Errorf("the readings of device %d are relayed from %s, so it has no key or window, and never needs a resync", id, relay.Title(d.Binding.Source))
	}
	return d, err
}

// bound returns a device whose readings are relayed.
func (s *state) bound(id DeviceID) (*device, error) {
	d, err := s.device(id)
	if err == nil && d.Binding == nil {
		return nil, fmt.Errorf("device %d sends frames, and has no relayed readings", id)
	}
	return d, err
}

// DeviceReinstated ends the revocation of a device whose readings are relayed.
type DeviceReinstated struct {
	since2
	Device DeviceID `json:"dev_id"`
	Cause
}

func (*DeviceReinstated) scroll() Scroll { return Identity }

func (b *DeviceReinstated) apply(s *state, _ Event) error {
	d, err := s.bound(b.Device)
	if err == nil {
		d.Revoked = false
	}
	return err
}

// Reinstate takes the relayed readings of revoked devices again. For a device that sends
// frames, Rekey does that.
func (l *Ledger) Reinstate(cause Cause, devices ...DeviceID) error {
	return l.forDevices(cause, devices, func(t *tx, d *device) error {
		switch {
		case d.Binding == nil:
			return fmt.Errorf("device %d sends frames, and its key may be known to others; rekey it instead", d.Current.Device)
		case !d.Revoked:
			return nil
		}
		return t.emit(&DeviceReinstated{Device: d.Current.Device, Cause: cause})
	})
}

// saltKeyCreated gives the site a key for the salts of relayed records, in place of any
// before it. No record needs its key again, so one that is lost is simply replaced.
type saltKeyCreated struct {
	since2
	Key Fingerprint `json:"key_fingerprint"`
}

func (*saltKeyCreated) scroll() Scroll { return Identity }

func (b *saltKeyCreated) apply(s *state, _ Event) error {
	s.Relay.SaltKey = &b.Key
	return nil
}

func (t *tx) saltKey() ([]byte, error) {
	return t.secret(t.Relay.SaltKey, func(f Fingerprint) Body { return &saltKeyCreated{Key: f} })
}
