package scrolls

import (
	"context"
	"maps"
	"slices"
)

// maxListedSpans bounds each set that a flood of frames could make grow.
const maxListedSpans = 256

// A hold counts the authentic frames of a key epoch that were refused, and whose counters
// have never been accepted. Their readings lie on the rejections scroll.
type hold struct {
	Counters spanSet
	// Unlisted counts the frames that Counters has no room for. If one of those comes again and
	// is accepted, the count is too high until the next resync.
	Unlisted uint64
	Entries  spanSet // of the rejections scroll, and perhaps some between them
}

func (h *hold) size() uint64 { return h.Counters.size() + h.Unlisted }

func (h *hold) isEmpty() bool { return len(h.Counters) == 0 && h.Unlisted == 0 }

func (h *hold) mayHave(counter uint64) bool {
	return h != nil && (h.Unlisted > 0 || h.Counters.has(counter))
}

func (h *hold) add(counter, entry uint64) {
	h.Counters.add(counter)
	h.Entries.addRoughly(entry)
	h.trim()
}

// release notes that a counter was accepted. Only a resync is known to take an unlisted one.
func (h *hold) release(counter uint64, byResync bool) {
	if h.Counters.has(counter) {
		h.Counters.remove(counter)
		h.trim()
	} else if byResync && h.Unlisted > 0 {
		h.Unlisted--
	}
	if h.isEmpty() {
		*h = hold{}
	}
}

func (h *hold) trim() {
	if len(h.Counters) > maxListedSpans {
		h.Unlisted += h.Counters[maxListedSpans:].size()
		h.Counters = h.Counters[:maxListedSpans]
	}
}

// holdOf returns the hold of a key epoch, or nil.
func (d *device) holdOf(epoch uint32) *hold {
	if epoch == d.Current.Epoch {
		return &d.Current.Hold
	}
	return d.Earlier[epoch]
}

// holds returns the holds that are not empty, by key epoch.
func (d *device) holds() map[uint32]*hold {
	holds := make(map[uint32]*hold)
	maps.Copy(holds, d.Earlier)
	if !d.Current.Hold.isEmpty() {
		holds[d.Current.Epoch] = &d.Current.Hold
	}
	return holds
}

func (d *device) held() uint64 {
	n := d.Current.Hold.size()
	for _, h := range d.Earlier {
		n += h.size()
	}
	return n
}

func (d *device) release(epoch uint32, counter uint64, byResync bool) {
	if h := d.holdOf(epoch); h != nil && !h.isEmpty() {
		h.release(counter, byResync)
		if h.isEmpty() {
			delete(d.Earlier, epoch)
		}
	}
}

// HeldThrough counts the held frames that came on open days up to a date. Closing those days
// would make them late.
func (l *Ledger) HeldThrough(ctx context.Context, through Date) (held uint64, _ error) {
	holds := make(map[epochID]*hold)
	days := make(map[Date][]Span)
	err := l.view(func(s *state) error {
		for id, d := range s.Devices {
			if d.Revoked { // no resync takes its frames until it is rekeyed
				continue
			}
			for epoch, h := range d.holds() {
				holds[epochID{id, epoch}] = &hold{Counters: slices.Clone(h.Counters), Unlisted: h.Unlisted}
			}
		}
		for date, day := range s.Days {
			if len(holds) > 0 && date <= through && !s.isPast(date) {
				days[date] = slices.Clone(day.Rejections)
			}
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	for date, entries := range days {
		err := l.EachRejected(ctx, date, entries, func(_ Event, r *Rejection) error {
			if id, _ := r.DeviceID(); r.Held != nil && holds[epochID{id, r.Epoch}].mayHave(uint64(*r.Counter)) {
				held++
			}
			return nil
		})
		if err != nil {
			return 0, err
		}
	}
	return held, nil
}
