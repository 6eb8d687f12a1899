package scrolls

import (
	"cmp"
	"maps"
	"slices"
)

// device is the state of one enrolled device.
type device struct {
	Policy   Policy
	Revoked  bool
	Accepted uint64
	Rejected uint64
	LastTime Time // of its latest record
	Current  epoch
}

// epoch is what a rekey starts afresh.
type epoch struct {
	KeyEpoch
	Window window
	Doubt  doubt
	// MayJump lets the next accepted frame lie any distance ahead.
	MayJump bool

	// Held are the counters of authentic frames that were refused and have never
	// been accepted. HeldIn are the entries of the rejections scroll with them.
	Held   spanSet
	HeldIn spanSet
	// Spooled counts the live frames that failed to open.
	Spooled uint64

	// The rest serves only to tell the operator why a device is stuck.
	Lowest      uint32
	LowestFrame Digest
	Restarts    streak
	Unopened    streak
	resending   bool // the epoch's first frame came again, so an old file is being read
}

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

func (s *streak) add(highest *uint32) { *s = streak{Highest: highest, Count: s.since(highest) + 1} }

func (s streak) since(highest *uint32) uint64 {
	if s.Highest == nil && highest == nil || s.Highest != nil && highest != nil && *s.Highest == *highest {
		return s.Count
	}
	return 0
}

// accept uses up a counter. Admission calls it as it decides, and the event
// calls it again, so it must bear repeating and any order within a commit.
func (d *device) accept(counter uint32, at Time, frame Digest) {
	e := &d.Current
	if len(e.Window.Accepted) == 0 || counter < e.Lowest {
		e.Lowest, e.LowestFrame = counter, frame
	}
	e.Window.accept(counter, d.Policy.Window)
	e.Held.remove(uint64(counter))
	d.LastTime, e.MayJump, e.resending = max(d.LastTime, at), false, false
}

// A Condition is whether a device's frames are getting through, and if not, why.
type Condition string

// The conditions.
const (
	Active    Condition = "active"
	Revoked   Condition = "revoked"
	InDoubt   Condition = "in_doubt"  // since a restore; Resync frees it
	Jumped    Condition = "jumped"    // its counter ran ahead of the window; Resync frees it
	Restarted Condition = "restarted" // its counter seems to have started again; Rekey frees it
	Unopened  Condition = "unopened"  // its latest frames fail to open, as under a new key; Rekey frees it
)

// Stuck reports whether the device's frames are refused until someone acts.
func (c Condition) Stuck() bool { return c != Active && c != Revoked }

func (d *device) condition() Condition {
	// One frame that fails to open may be noise or a forgery.
	const unopenedToWorry = 3
	e := &d.Current
	switch highest := e.Window.highest(); {
	case d.Revoked:
		return Revoked
	case e.Doubt != noDoubt:
		return InDoubt
	case len(e.Held) > 0 && e.Window.place(uint32(e.Held.last()), d.Policy.Window) == ahead:
		return Jumped
	case e.Restarts.since(highest) > 0:
		return Restarted
	case e.Unopened.since(highest) >= unopenedToWorry:
		return Unopened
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
	Held      uint64    `json:"held"`          // frames that Resync would admit
	Highest   *uint32   `json:"highest_fc"`    // in this key epoch; nil before its first frame
	LastTime  *Time     `json:"last_accepted"` // nil if it has no record
}

// Devices returns the enrolled devices, in order.
func (l *Ledger) Devices() (devices []Device, err error) {
	err = l.view(func(s *state) error {
		for _, d := range s.sortedDevices() {
			out := Device{
				KeyEpoch: d.Current.KeyEpoch, Policy: d.Policy, Condition: d.condition(),
				Accepted: d.Accepted, Rejected: d.Rejected, Held: d.Current.Held.size(), Highest: d.Current.Window.highest(),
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
