package scrolls

import (
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// siteCreated is a ledger's first event.
type siteCreated struct {
	Site    string `json:"site"`
	Profile string `json:"commitment_profile_id"`
}

func (*siteCreated) scroll() Scroll { return Identity }

func (b *siteCreated) apply(s *state, e Event) error {
	if s.Site != "" {
		return errors.New("the site is created twice")
	}
	s.Site, s.Created = b.Site, e.At
	return nil
}

// A KeyEpoch binds a device to a key. Counters are unique within one.
type KeyEpoch struct {
	Device DeviceID    `json:"dev_id"`
	Epoch  uint32      `json:"key_epoch"` // from 1
	Key    Fingerprint `json:"key_fingerprint"`
	Salt   vtl.Salt    `json:"salt8"`
}

// DeviceEnrolled starts a device's first key epoch.
type DeviceEnrolled struct{ KeyEpoch }

func (*DeviceEnrolled) scroll() Scroll { return Identity }

func (b *DeviceEnrolled) apply(s *state, _ Event) error {
	if s.Devices[b.Device] != nil || b.Epoch != 1 {
		return fmt.Errorf("device %d is enrolled twice", b.Device)
	}
	s.Devices[b.Device] = &device{Policy: Policy{Window: DefaultWindow}, Current: epoch{KeyEpoch: b.KeyEpoch}}
	s.UsedKeys[b.Key] = true
	return nil
}

// DeviceRekeyed starts a later key epoch, in which counters may restart. It also
// ends a revocation.
type DeviceRekeyed struct {
	KeyEpoch
	// AbandonHeld means that no resync may admit the frames held so far.
	AbandonHeld bool `json:"abandon_held,omitzero"`
	Cause
}

func (*DeviceRekeyed) scroll() Scroll { return Identity }

func (b *DeviceRekeyed) apply(s *state, _ Event) error {
	d, err := s.framed(b.Device)
	if err != nil {
		return err
	}
	if b.Epoch != d.Current.Epoch+1 {
		return fmt.Errorf("device %d goes from key epoch %d to %d", b.Device, d.Current.Epoch, b.Epoch)
	}
	if b.AbandonHeld {
		d.Earlier = nil
	} else if !d.Current.Hold.isEmpty() {
		if d.Earlier == nil {
			d.Earlier = make(map[uint32]*hold)
		}
		d.Earlier[d.Current.Epoch] = new(d.Current.Hold)
	}
	d.Revoked, d.Current = false, epoch{KeyEpoch: b.KeyEpoch}
	s.UsedKeys[b.Key] = true
	return nil
}

// DeviceConfigured changes the rules under which a device's frames are admitted.
type DeviceConfigured struct {
	Device DeviceID `json:"dev_id"`
	Policy
	Cause
}

func (*DeviceConfigured) scroll() Scroll { return Identity }

func (b *DeviceConfigured) apply(s *state, _ Event) error {
	d, err := s.framed(b.Device)
	if err == nil {
		d.Policy = b.Policy
	}
	return err
}

// DeviceRevoked makes the ledger refuse a device's frames or relayed readings.
type DeviceRevoked struct {
	Device DeviceID `json:"dev_id"`
	Cause
}

func (*DeviceRevoked) scroll() Scroll { return Identity }

func (b *DeviceRevoked) apply(s *state, _ Event) error {
	d, err := s.device(b.Device)
	if err == nil {
		d.Revoked = true
	}
	return err
}

// AuthorityCreated gives the site an embedded timestamp authority, in place of
// any before it.
type AuthorityCreated struct {
	Key   Fingerprint `json:"key_fingerprint"`
	Chain [][]byte    `json:"chain"` // DER certificates: the signer, then its root
}

func (*AuthorityCreated) scroll() Scroll { return Identity }

func (b *AuthorityCreated) apply(s *state, _ Event) error {
	s.Authority = b
	return nil
}
