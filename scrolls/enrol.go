package scrolls

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Credential is what a device and the ledger share.
type Credential struct {
	Device DeviceID
	Key    vtl.Key  // 32 bytes, for XChaCha20-Poly1305
	Salt   vtl.Salt // the 8 bytes that start each nonce
}

func (c Credential) epoch(n uint32) KeyEpoch {
	return KeyEpoch{Device: c.Device, Epoch: n, Key: fingerprint(c.Key[:]), Salt: c.Salt}
}

// A Cause says who changed something, and why. Both are the operator's words,
// which nothing checks.
type Cause struct {
	By     string `json:"by,omitempty"`
	Reason string `json:"reason,omitempty"`
}

func (c Cause) check() error {
	const limit = 1000
	for _, text := range []string{c.By, c.Reason} {
		if !utf8.ValidString(text) || utf8.RuneCountInString(text) > limit {
			return fmt.Errorf("a name or reason must be UTF-8 text of at most %d characters", limit)
		}
	}
	return nil
}

// A Policy is how one device's counters are judged.
type Policy struct {
	// Window is how far a counter may lie from the highest one accepted.
	Window uint32 `json:"window"`
	// AutoResync makes an authentic frame ahead of the window record a break
	// and move the window, instead of waiting for Resync.
	AutoResync bool `json:"auto_resync"`
}

// Enrol enrols devices, all or none, and returns how many were new. A device
// that is enrolled with the same credential stays as it is, and its key is put
// back in the keyring if it was lost.
func (l *Ledger) Enrol(credentials ...Credential) (added int, err error) {
	err = l.update(func(t *tx) error {
		for _, c := range credentials {
			d := t.Devices[c.Device]
			switch {
			case d == nil:
				added++
				if err := t.emit(&DeviceEnrolled{c.epoch(1)}); err != nil {
					return err
				}
			case d.Binding != nil:
				return fmt.Errorf("the number %d belongs to a device whose readings are relayed by %s; choose another", c.Device, relay.Title(d.Binding.Source))
			case d.Current.KeyEpoch != c.epoch(d.Current.Epoch):
				return fmt.Errorf("device %d is enrolled with another key or salt; to change them, rekey it", c.Device)
			}
		}
		return l.keyring.add(secretsOf(credentials)...)
	})
	if err != nil {
		return 0, err
	}
	return added, nil
}

func secretsOf(credentials []Credential) [][]byte {
	secrets := make([][]byte, len(credentials))
	for i := range credentials {
		secrets[i] = credentials[i].Key[:]
	}
	return secrets
}

// A Rekeying is what Rekey did for one device.
type Rekeying struct {
	Device DeviceID `json:"dev_id"`
	Epoch  uint32   `json:"key_epoch"`
	// Recovered counts the live frames that came under the new key too early,
	// and were accepted now.
	Recovered uint64 `json:"recovered"`
	// Overflowed says that earlier such frames did not fit in the spool. The device
	// then waits for Resync, so that they can be ingested again first.
	Overflowed bool `json:"overflowed"`
	// Unopened counts the spooled frames that the new key does not open either.
	Unopened uint64 `json:"unopened"`
	// Held counts the device's frames that wait for Resync, under any of its keys.
	Held uint64 `json:"held"`
}

// Rekey starts a new key epoch for each device, all or none. Each key must be
// one that this ledger has never used. Live frames that recently failed to open
// are tried again under it, and frames that were held stay held.
func (l *Ledger) Rekey(cause Cause, credentials ...Credential) ([]Rekeying, error) {
	return l.rekey(cause, false, credentials)
}

// RekeyStolen is Rekey after the theft of a key. The held frames may be the
// thief's, so no resync will admit them. They stay on the rejections scroll.
func (l *Ledger) RekeyStolen(cause Cause, credentials ...Credential) ([]Rekeying, error) {
	return l.rekey(cause, true, credentials)
}

func (l *Ledger) rekey(cause Cause, abandonHeld bool, credentials []Credential) ([]Rekeying, error) {
	var results []Rekeying
	err := l.update(func(t *tx) error {
		if err := errors.Join(cause.check(), t.checkNewKeys(credentials)); err != nil {
			return err
		}
		for _, c := range credentials {
			epoch := t.Devices[c.Device].Current.Epoch + 1
			results = append(results, Rekeying{Device: c.Device, Epoch: epoch})
			if err := t.emit(&DeviceRekeyed{KeyEpoch: c.epoch(epoch), AbandonHeld: abandonHeld, Cause: cause}); err != nil {
				return err
			}
		}
		a := t.admission()
		for i, c := range credentials {
			if err := a.retry(c, &results[i]); err != nil {
				return err
			}
		}
		if err := a.flush(); err != nil {
			return err
		}
		for i, c := range credentials {
			results[i].Held = t.Devices[c.Device].held()
		}
		return l.keyring.add(secretsOf(credentials)...)
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

func (s *state) checkNewKeys(credentials []Credential) error {
	listed := make(map[DeviceID]bool)
	for _, c := range credentials {
		d, err := s.framed(c.Device)
		switch key := fingerprint(c.Key[:]); {
		case err != nil:
			return err
		case listed[c.Device]:
			return fmt.Errorf("device %d is listed twice", c.Device)
		case key == d.Current.Key && c.Salt != d.Current.Salt && len(d.Current.Window.Accepted) == 0 && d.Current.Hold.isEmpty():
			// Nothing was accepted or held under the key, so its salt can be corrected.
		case key == d.Current.Key:
			return fmt.Errorf("device %d has that key already; a rekey needs a key never used before", c.Device)
		case s.UsedKeys[key]:
			return fmt.Errorf("the new key of device %d was used before, so old frames could be replayed under it; give the device a fresh key", c.Device)
		}
		listed[c.Device] = true
	}
	return nil
}

// Revoke makes the ledger refuse the frames of devices until they are rekeyed, or their
// relayed readings until they are reinstated. What they sent before stays.
func (l *Ledger) Revoke(cause Cause, devices ...DeviceID) error {
	return l.forDevices(cause, devices, func(t *tx, d *device) error {
		if d.Revoked {
			return nil
		}
		return t.emit(&DeviceRevoked{d.Current.Device, cause})
	})
}

// Configure changes the policy of devices by calling change on each.
func (l *Ledger) Configure(cause Cause, change func(*Policy), devices ...DeviceID) error {
	return l.forDevices(cause, devices, func(t *tx, d *device) error {
		if _, err := t.framed(d.Current.Device); err != nil {
			return err
		}
		policy := d.Policy
		change(&policy)
		if policy == d.Policy {
			return nil
		}
		if policy.Window < 1 || policy.Window > MaxWindow {
			return fmt.Errorf("a window is from 1 to %d counters, not %d", MaxWindow, policy.Window)
		}
		return t.emit(&DeviceConfigured{d.Current.Device, policy, cause})
	})
}

// forDevices makes one commit of what decide emits for each device.
func (l *Ledger) forDevices(cause Cause, devices []DeviceID, decide func(*tx, *device) error) error {
	if err := cause.check(); err != nil {
		return err
	}
	return l.update(func(t *tx) error {
		for _, id := range devices {
			d, err := t.device(id)
			if err == nil {
				err = decide(t, d)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Credentials returns what each device that is not revoked seals its frames
// with, for simulating devices.
func (l *Ledger) Credentials() (credentials []Credential, err error) {
	err = l.exclusive(func(t *tx) error {
		credentials, err = t.credentials()
		return err
	})
	return credentials, err
}

func (t *tx) credentials() ([]Credential, error) {
	var credentials []Credential
	for _, d := range t.sortedDevices() {
		if !d.needsKey() {
			continue
		}
		secret, err := t.ledger.keyring.get(d.Current.Key)
		if err != nil {
			return nil, err
		}
		if len(secret) != len(vtl.Key{}) {
			return nil, fmt.Errorf("the keyring lacks the key of device %d; import its key again, or rekey or revoke it", d.Current.Device)
		}
		credentials = append(credentials, Credential{d.Current.Device, vtl.Key(secret), d.Current.Salt})
	}
	return credentials, nil
}
