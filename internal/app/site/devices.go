package site

import (
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/source/frames"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Device is an enrolled device, with what to do if it needs the operator.
type Device struct {
	scrolls.Device
	Problem string `json:"problem,omitempty"`
	Remedy  string `json:"remedy,omitempty"` // a command
}

// NeedsResync reports whether a resync would free the device, or admit frames of it.
func (d Device) NeedsResync() bool {
	return d.Condition != scrolls.Revoked && (d.Condition == scrolls.InDoubt || d.Held > 0)
}

// ListDevices returns the enrolled devices, in order.
func (s *Site) ListDevices() ([]Device, error) {
	devices, err := s.ledger.Devices()
	list := make([]Device, len(devices))
	for i, d := range devices {
		list[i] = Device{Device: d}
		list[i].Problem, list[i].Remedy = diagnose(d)
	}
	return list, err
}

func diagnose(d scrolls.Device) (problem, remedy string) {
	resync := fmt.Sprintf(`daybook device resync %d --reason "WHY"`, d.Device)
	switch {
	case d.Condition == scrolls.InDoubt:
		return "its counters are in doubt, as after a restore; ingest any logs of it that you have first", resync
	case d.Condition == scrolls.Jumped:
		return "its counter has jumped ahead of the window", resync
	case d.Condition == scrolls.Restarted && d.Held > 0 && d.Conflicts == 0:
		// A backlog of old frames can look the same, and a needless rekey would shut the device out.
		return fmt.Sprintf(`%s from "daybook device rekey %d", but first admit what is held`, restarted(d), d.Device), resync
	case d.Condition == scrolls.Restarted:
		return restarted(d), fmt.Sprintf("daybook device rekey %d", d.Device)
	case d.Condition == scrolls.Unopened:
		return "its latest frames fail to open, as when it has restarted under a new key", "daybook device rekey --from NEW-KEYS.csv"
	case d.Condition == scrolls.Active && d.Held > 0:
		return "some of its frames are held; if one has a stray counter far ahead, a resync moves the window there", resync
	}
	return "", ""
}

func restarted(d scrolls.Device) string {
	problem := "its counter seems to have started again"
	if d.Conflicts > 0 {
		problem += fmt.Sprintf(", and %s had a counter that another has", textfile.Count(d.Conflicts, "frame"))
	}
	return problem + "; if so, ingest any logs of it that you have, and then it needs a new key"
}

// findDevices returns the devices with some IDs, each once and in order.
func (s *Site) findDevices(ids []scrolls.DeviceID) (found []Device, _ error) {
	all, err := s.ListDevices()
	if err != nil {
		return nil, err
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		i, enrolled := slices.BinarySearchFunc(all, id, func(d Device, id scrolls.DeviceID) int { return int(d.Device.Device) - int(id) })
		if !enrolled {
			return nil, refuse(NotFound, "device %d is not enrolled", id)
		}
		found = append(found, all[i])
	}
	return found, nil
}

// devicesWhere returns the IDs of the devices that pass a test.
func (s *Site) devicesWhere(test func(Device) bool) (ids []scrolls.DeviceID, _ error) {
	all, err := s.ListDevices()
	for _, d := range all {
		if test(d) {
			ids = append(ids, d.Device.Device)
		}
	}
	return ids, err
}

// NewCredentials makes a fresh key and salt for each device.
func NewCredentials(ids []scrolls.DeviceID) []frames.Credential {
	list := make([]frames.Credential, len(ids))
	for i, id := range ids {
		list[i].Device = id
		_, _ = rand.Read(list[i].Key[:]) // never fails
		_, _ = rand.Read(list[i].Salt[:])
	}
	return list
}

func ledgerCredentials(list []frames.Credential) []scrolls.Credential {
	converted := make([]scrolls.Credential, len(list))
	for i, c := range list {
		converted[i] = scrolls.Credential(c)
	}
	return converted
}

// Enrolled is what EnrolDevices did.
type Enrolled struct {
	Added, Unchanged int
	Warnings         Warnings
}

// EnrolDevices enrols devices that send frames, all or none. It puts back the lost key of
// one that is enrolled already.
func (s *Site) EnrolDevices(list []frames.Credential) (Enrolled, error) {
	added, err := s.ledger.Enrol(ledgerCredentials(list)...)
	return Enrolled{added, len(list) - added, frames.SharedKeys(list)}, err
}

// Rekeyed is what RekeyDevices did.
type Rekeyed struct {
	Devices  []scrolls.Rekeying
	Warnings Warnings
}

// RekeyDevices starts a key epoch for each device, all or none. If the old keys were stolen,
// no resync will admit the frames that are held under them.
func (s *Site) RekeyDevices(list []frames.Credential, stolen bool, cause scrolls.Cause) (result Rekeyed, err error) {
	rekey := s.ledger.Rekey
	if stolen {
		rekey = s.ledger.RekeyStolen
	}
	if result.Devices, err = rekey(cause, ledgerCredentials(list)...); err != nil {
		return result, err
	}
	result.Warnings = frames.SharedKeys(list)
	for _, r := range result.Devices {
		switch {
		case r.Overflowed:
			result.Warnings.addf(`device %d sent more frames under the new key than were kept, so all are held. Ingest the rest if you have them, then run "daybook device resync %[1]d"`, r.Device)
		case r.Held > 0:
			result.Warnings.addf(`device %d has %s, which "daybook device resync %[1]d" admits`, r.Device, textfile.Count(r.Held, "held frame"))
		}
		if r.Recovered == 0 && !r.Overflowed && r.Unopened > 0 {
			result.Warnings.addf("the new key opens none of the %s of device %d that had failed to open; if it should, check it and rekey again", textfile.Count(r.Unopened, "recent frame"), r.Device)
		}
	}
	return result, nil
}

// A PolicyChange sets how counters are judged. What is nil stays as it is.
type PolicyChange struct {
	Devices    []scrolls.DeviceID
	All        bool // every device that sends frames and is not revoked
	Window     *uint32
	AutoResync *bool
	Cause      scrolls.Cause
}

// SetPolicy changes the policy of devices, and returns them.
func (s *Site) SetPolicy(change PolicyChange) (_ []Device, err error) {
	if change.All {
		change.Devices, err = s.devicesWhere(func(d Device) bool { return d.Binding == nil && d.Condition != scrolls.Revoked })
	}
	if err != nil {
		return nil, err
	}
	err = s.ledger.Configure(change.Cause, func(p *scrolls.Policy) {
		if change.Window != nil {
			p.Window = *change.Window
		}
		if change.AutoResync != nil {
			p.AutoResync = *change.AutoResync
		}
	}, change.Devices...)
	if err != nil {
		return nil, err
	}
	return s.findDevices(change.Devices)
}

// Revoke refuses what devices send from now on.
func (s *Site) Revoke(cause scrolls.Cause, ids ...scrolls.DeviceID) error {
	return s.ledger.Revoke(cause, ids...)
}

// Reinstate takes the relayed readings of revoked devices again.
func (s *Site) Reinstate(cause scrolls.Cause, ids ...scrolls.DeviceID) error {
	return s.ledger.Reinstate(cause, ids...)
}

// Emitter returns what seals frames as the site's devices would, each counting on from its
// highest counter.
func (s *Site) Emitter() (*frames.Emitter, error) {
	credentials, err := s.ledger.Credentials()
	if err != nil {
		return nil, err
	}
	list := make([]frames.Credential, len(credentials))
	for i, c := range credentials {
		list[i] = frames.Credential(c)
	}
	emitter, err := frames.NewEmitter(list)
	if err != nil {
		return nil, err
	}
	devices, err := s.ledger.Devices()
	for _, d := range devices {
		if d.Highest != nil && d.Binding == nil {
			emitter.Next[d.Device] = uint64(*d.Highest) + 1
		}
		if d.LastTime != nil {
			emitter.Latest[d.Device] = *d.LastTime
		}
	}
	return emitter, err
}
