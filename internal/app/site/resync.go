package site

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// MaxReason is the most characters that a reason may have.
const MaxReason = 1000

// A ResyncRequest names devices to resync, and who says why.
type ResyncRequest struct {
	Devices []scrolls.DeviceID
	All     bool // every device that needs it
	Cause   scrolls.Cause
}

// Resynced is what a resync did.
type Resynced struct {
	Admitted uint64             `json:"admitted"`
	Devices  []scrolls.Resynced `json:"devices"`
	// Repeated are the devices for which it only repeated the last, and so changed nothing.
	Repeated []scrolls.DeviceID `json:"repeated"`
	Warnings Warnings           `json:"warnings"`
}

// Resync moves devices' windows forward, and admits their held frames. It is safe to
// retry: see scrolls.Ledger.Resync.
func (s *Site) Resync(ctx context.Context, r ResyncRequest) (result Resynced, err error) {
	r.Cause.Reason = strings.TrimSpace(r.Cause.Reason)
	if reason := r.Cause.Reason; reason == "" || !utf8.ValidString(reason) || utf8.RuneCountInString(reason) > MaxReason {
		return result, refuse(Invalid, "audits show why a device was resynced; give a reason of 1 to %d characters", MaxReason)
	}
	if r.All {
		r.Devices, err = s.devicesWhere(Device.NeedsResync)
	} else {
		err = s.checkResync(r.Devices)
	}
	if err != nil {
		return result, err
	}
	before, err := s.findDevices(r.Devices)
	if err != nil {
		return result, err
	}
	if result.Devices, err = s.ledger.Resync(ctx, r.Cause, r.Devices...); err != nil {
		return result, err
	}
	changed := make(map[scrolls.DeviceID]bool)
	for _, e := range result.Devices {
		result.Admitted, changed[e.Device] = result.Admitted+e.Admitted, true
		if e.Admitted == 0 && !e.Emptied && e.From != nil {
			result.Warnings.addf("device %d had no frame held, so its next may lie any distance ahead of counter %d, and would shut out those in between", e.Device, *e.From)
		}
	}
	for _, d := range before {
		if d.Conflicts > 0 && changed[d.Device.Device] {
			result.Warnings.addf(`device %d is no longer flagged for %s with a counter that another has, which no resync admits; if it restarts its counter, run "daybook device rekey %[1]d"`,
				d.Device.Device, textfile.Count(d.Conflicts, "frame"))
		}
	}
	result.Repeated = slices.DeleteFunc(slices.Clone(r.Devices), func(id scrolls.DeviceID) bool { return changed[id] })
	return result, nil
}

func (s *Site) checkResync(ids []scrolls.DeviceID) error {
	devices, err := s.findDevices(ids)
	for _, d := range devices {
		switch {
		case d.Binding != nil:
			return refuse(Conflict, "the readings of device %d are relayed, so it never needs a resync", d.Device.Device)
		case d.Condition == scrolls.Revoked:
			return refuse(Conflict, `device %d is revoked; run "daybook device rekey" first, which keeps its held frames`, d.Device.Device)
		}
	}
	return err
}
