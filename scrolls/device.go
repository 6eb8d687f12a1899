package scrolls

import (
	"cmp"
	"maps"
	"slices"
)

// device is the state of one enrolled device.
type device struct {
	Name     string
	Binding  *Binding // nil if it sends frames
	Policy   Policy
	Revoked  bool
	Accepted uint64
	Rejected uint64
	LastTime Time // of its latest record
	Current  epoch
	// Earlier are the holds that past key epochs have left.
	Earlier map[uint32]*hold
	// Spooled counts the live frames that failed to open.
	Spooled uint64
}

// epoch is what a rekey starts afresh.
type epoch struct {
	KeyEpoch
	Window window
	Doubt  doubt
	// MayJump lets the next accepted frame lie any distance ahead.
	MayJump bool
	// Resynced is who made the last resync, and why.
	Resynced Cause
	// Restored says that the doubt comes from a restore.
	Restored bool
	Hold     hold

	// The rest serves only to tell the operator why a device is stuck.
	Lowest   uint32
	Jumps    streak
	Restarts streak
	Unopened streak
	// Conflicts counts the frames with a counter that another had, since the last resync.
	Conflicts uint64
}

// needsKey reports whether the device's frames are to be opened.
func (d *device) needsKey() bool { return d.Binding == nil && !d.Revoked }

// doubt is how far a device has come since its replay state fell into doubt.
type doubt uint8

const (
	noDoubt  doubt = iota
	newDoubt       // no frame has come since
	oldDoubt       // a frame has been refused for it
)

// A streak counts rejections since the device's counter last rose.
type streak struct {
	_       struct{} `cbor:",toarray"`
	Highest *uint32
	Count   uint64
}

func (s *streak) add(highest *uint32, n uint64) {
	*s = streak{Highest: highest, Count: s.since(highest) + n}
}

func (s streak) since(highest *uint32) uint64 {
	if s.Highest == nil && highest == nil || s.Highest != nil && highest != nil && *s.Highest == *highest {
		return s.Count
	}
	return 0
}

// accept uses up a counter. Admission calls it as it decides, and the event
// calls it again, so it must bear repeating and any order within a commit.
func (d *device) accept(epoch, counter uint32, at Time) {
	e := &d.Current
	d.LastTime = max(d.LastTime, at)
	if epoch != e.Epoch {
		return
	}
	if len(e.Window.Accepted) == 0 || counter < e.Lowest {
		e.Lowest = counter
	}
	e.Window.accept(counter, d.Policy.Window)
	e.MayJump = false
}

// A Condition is whether a device's frames are getting through, and if not, why.
type Condition string

// The conditions.
const (
	Active    Condition = "active"
	Revoked   Condition = "revoked"
	InDoubt   Condition = "in_doubt"  // since a restore, or a rekey whose spool overflowed; Resync frees it
	Jumped    Condition = "jumped"    // its counter ran ahead of the window; Resync frees it
	Restarted Condition = "restarted" // its counter seems to have started again, or was used twice; Rekey frees it
	Unopened  Condition = "unopened"  // its latest frames fail to open, as under a new key; Rekey frees it
)

// Stuck reports whether the device's frames are refused, or may be, until someone acts.
func (c Condition) Stuck() bool { return c != Active && c != Revoked }

// signsToWorry is how many weak signs make a device stuck. One alone may be noise,
// a retransmission or a forgery.
const signsToWorry = 3

func (d *device) condition() Condition {
	e := &d.Current
	switch highest := e.Window.highest(); {
	case d.Revoked:
		return Revoked
	case e.Doubt != noDoubt:
		return InDoubt
	case e.Jumps.since(highest) > 0 && !e.Hold.isEmpty():
		return Jumped
	case e.Restarts.since(highest) >= signsToWorry:
		return Restarted
	case e.Unopened.since(highest) >= signsToWorry:
		return Unopened
	case e.Conflicts > 0:
		return Restarted
	}
	return Active
}

// A Device is the present state of an enrolled device.
type Device struct {
	KeyEpoch
	Policy
	Condition Condition `json:"state"`
	Accepted  uint64    `json:"accepted"`
	Rejected  uint64    `json:"rejected"`
	Held      uint64    `json:"held"` // frames that Resync would admit
	// Conflicts counts the authentic frames with a counter that another had, since its last
	// resync or rekey. Their rejections keep their values.
	Conflicts uint64 `json:"conflicts"`
	// Restored says that it has waited for a resync or a rekey since a restore.
	Restored bool    `json:"-"`
	Highest  *uint32 `json:"highest_fc"`    // in this key epoch; nil before its first frame
	LastTime *Time   `json:"last_accepted"` // nil if it has no record
	Name     string  `json:"name"`          // empty if it has none
	// Binding is nil unless its readings are relayed. It then has no key and no policy,
	// and an epoch is a run of its counter.
	Binding *Binding `json:"relayed,omitzero"`
}

// Devices returns the enrolled devices, in order.
func (l *Ledger) Devices() (devices []Device, err error) {
	err = l.view(func(s *state) error {
		for _, d := range s.sortedDevices() {
			out := Device{
				KeyEpoch: d.Current.KeyEpoch, Policy: d.Policy, Condition: d.condition(),
				Accepted: d.Accepted, Rejected: d.Rejected, Held: d.held(), Highest: d.Current.Window.highest(), Name: d.Name,
				Conflicts: d.Current.Conflicts, Restored: d.Current.Restored && !d.Revoked,
			}
			if d.Binding != nil {
				out.Binding = new(*d.Binding)
			}
			if d.Accepted > 0 {
				out.LastTime = new(d.LastTime)
			}
			devices = append(devices, out)
		}
		return nil
	})
	return devices, err
}

func (s *state) sortedDevices() []*device {
	return slices.SortedFunc(maps.Values(s.Devices), func(a, b *device) int {
		return cmp.Compare(a.Current.Device, b.Current.Device)
	})
}
