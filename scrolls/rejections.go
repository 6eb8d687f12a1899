package scrolls

import (
	"math"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A Stage is the step of admission at which a frame was refused.
type Stage string

// The stages.
const (
	StageParse      Stage = "parse"
	StageHeader     Stage = "header_validation"
	StageAEAD       Stage = "aead_authentication"
	StagePayload    Stage = "payload"
	StageContinuity Stage = "continuity"
	StageReplay     Stage = "anti_replay_admission"
)

// A Reason is why a frame was refused.
type Reason string

// The reasons. All but UnknownDevice, DayIsClosed and DeviceLimit are those of VTL 4.2.
const (
	ParseError           Reason = "parse_error"
	HeaderRangeError     Reason = "header_range_error"
	UnknownDevice        Reason = "unknown_device"
	AEADAuthFailure      Reason = "aead_auth_failure"
	ContinuityBreak      Reason = "continuity_break"
	ResyncRequired       Reason = "resync_required"
	ReplayWindowExceeded Reason = "replay_window_exceeded"
	ReplayDuplicate      Reason = "replay_duplicate"
	DayIsClosed          Reason = "day_closed"
	DeviceLimit          Reason = "device_limit" // a relayed reading's device could not be enrolled
)

// A Rejection is the evidence of one refused frame (VTL 4.2).
type Rejection struct {
	// Device and Counter are what the frame claimed, or nil if it had no such
	// integer. Before StagePayload, nothing vouches for them.
	Device   *int64 `json:"dev_id"`
	Counter  *int64 `json:"fc"`
	Stage    Stage  `json:"stage"`
	Reason   Reason `json:"reason"`
	Detail   string `json:"detail"`
	Observed Time   `json:"observed_at_utc"`
	Source   Source `json:"time_source"`
	Frame    Digest `json:"frame_sha256,omitzero"`

	// Count, if not zero, makes this the evidence of that many frames, which a Gate
	// only counted from Observed on. It then names no device and no frame.
	Count uint64 `json:"count,omitzero"`

	// Epoch and Highest are the state of the device then, if it was enrolled.
	Epoch   uint32  `json:"key_epoch,omitzero"`
	Highest *uint32 `json:"highest_fc,omitzero"`
	// RekeySign says how far the frame suggests that the device needs a rekey.
	RekeySign Sign `json:"rekey_sign,omitempty"`
	// Held keeps an authentic reading for a resync to admit.
	Held *Reading `json:"held,omitzero"`
	// Stray says that a held frame's capture time must not start the chain of days.
	Stray bool `json:"stray,omitzero"`
	// Kept has the values of an authentic frame that can be no record: a conflict, or else one
	// whose payload is unfit, which then stands under the name "plaintext".
	Kept *Reading `cbor:"kept,omitempty" json:"-"`
	// Conflict says that another frame had the counter. With SameValues the two differ only in
	// their bytes, as after a restart, and as when someone respells a frame.
	Conflict   bool `json:"conflict,omitzero"`
	SameValues bool `json:"same_values,omitzero"`
	// Relayed is set if what was refused is a source's message, and no frame.
	Relayed *Refused `json:"relayed,omitzero"`
}

// A Reading is what an authentic frame says.
type Reading struct {
	Kind    vtl.Kind `json:"kind"`
	Payload []byte   `json:"payload"` // canonical CBOR
}

// Frames returns how many frames the rejection stands for.
func (r *Rejection) Frames() uint64 { return max(r.Count, 1) }

// DeviceID returns the device that the frame named, if it named a possible one.
func (r *Rejection) DeviceID() (DeviceID, bool) {
	if r.Device == nil || *r.Device < 0 || *r.Device > math.MaxUint16 {
		return 0, false
	}
	return DeviceID(*r.Device), true
}

// FramesRejected is a run of rejections that were observed on one day. They
// never enter a day's root.
type FramesRejected struct {
	Date       Date        `json:"date"`
	Rejections []Rejection `json:"rejections"`
}

func (*FramesRejected) scroll() Scroll { return Rejections }

func (b *FramesRejected) apply(s *state, e Event) error {
	day := s.day(b.Date)
	day.Rejections.add(e.Index)
	for i := range b.Rejections {
		r := &b.Rejections[i]
		day.Rejected += r.Frames()
		s.Rejected[r.Reason] += r.Frames()
		if id, ok := r.DeviceID(); ok && s.Devices[id].mayHaveSent(r) {
			s.Devices[id].reject(r, e.Index)
		}
	}
	return nil
}

// mayHaveSent keeps a frame that names a relayed device from counting against it.
func (d *device) mayHaveSent(r *Rejection) bool {
	return d != nil && (d.Binding != nil) == (r.Relayed != nil)
}

func (d *device) reject(r *Rejection, entry uint64) {
	d.Rejected++
	e := &d.Current
	if r.Held != nil && r.Counter != nil {
		e.Hold.add(uint64(*r.Counter), entry)
		if r.Reason == ReplayWindowExceeded && r.Highest != nil && *r.Counter > int64(*r.Highest) {
			e.Jumps.add(r.Highest, 1)
		}
	}
	if weight := r.RekeySign.weight(); weight > 0 && r.Stage == StageAEAD {
		e.Unopened.add(r.Highest, weight)
	} else if weight > 0 {
		e.Restarts.add(r.Highest, weight)
	}
	if r.Conflict && (!r.SameValues || e.Restarts.since(r.Highest) >= signsToWorry) {
		e.Conflicts++
	}
	if r.Reason == ContinuityBreak || r.Reason == ResyncRequired {
		e.Doubt = oldDoubt
	}
	if r.Stage == StageAEAD && r.Source == Live {
		d.Spooled++
	}
}

// A Sign is a guess about a device, on which no decision rests.
type Sign string

// The signs.
const (
	// WeakSign is a new frame that fails to open, or has a counter that was used.
	WeakSign Sign = "weak"
	// StrongSign is an authentic frame that no retransmission can explain.
	StrongSign Sign = "strong"
)

func (s Sign) weight() uint64 {
	switch s {
	case WeakSign:
		return 1
	case StrongSign:
		return signsToWorry
	}
	return 0
}

// Authentic reports whether the frame had opened under its device's key before it
// was refused, so that the device did send it.
func (r *Rejection) Authentic() bool {
	return r.Counter != nil && (r.Stage == StagePayload || r.Stage == StageContinuity || r.Stage == StageReplay || r.Held != nil || r.Kept != nil)
}
