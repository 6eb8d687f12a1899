package console

import (
	"context"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

const (
	fieldsPerDevice = 6
	fieldsOfOne     = 48 // when the page shows one device
	deviceFindings  = 20
)

// A deviceDay is one device's part of a day page.
type deviceDay struct {
	*projections.DeviceAudit
	Said      head[string]
	Quiet     string // the path of its silences
	Came      marks  // when its frames were accepted
	Refused   marks
	Plots     []plot
	Unplotted bool // it has more numeric fields than are shown

	fields fields
}

// rank puts first the devices that a reader would ask about.
func (d *deviceDay) rank() int {
	switch {
	case d.Rejected > 0 || d.Missing > 0 || d.Later.Count > 0 || d.Relayed != nil && d.Relayed.Conflicts > 0:
		return 0
	case len(d.Silences) > 0:
		return 1
	}
	return 2
}

// marks say in which slots of a day something happened.
type marks [slotsPerDay]bool

// Path draws each run of marks as a bar of a height, from y down.
func (m *marks) Path(y, height int) string {
	var path strings.Builder
	for from := 0; from < len(m); from++ {
		to := from
		for to < len(m) && m[to] {
			to++
		}
		if to > from {
			fmt.Fprintf(&path, "M%d %dh%dv%dH%[1]dz", from*slotMinutes, y, (to-from)*slotMinutes, height)
		}
		from = to
	}
	return path.String()
}

type rejectionRow struct {
	At              scrolls.Time
	Device, Counter *int64
	Reason          scrolls.Reason
	Detail          string
	Held            bool
	Relayed         *scrolls.Refused
}

// draw reads the day again for the devices that are shown, as of the audit's commit.
// What it keeps does not grow with the number of frames.
func (a *dayAudit) draw(ctx context.Context, s *site.Site, reader scrolls.Token) error {
	contents := access.Has(reader, access.Contents)
	filter := projections.Filter{From: a.Date, Through: a.Date}
	shown := make(map[scrolls.DeviceID]*deviceDay)
	for _, d := range a.Shown.Items {
		d.fields.limit = fieldsPerDevice
		if a.Only != nil {
			d.fields.limit = fieldsOfOne
		}
		shown[d.Device], filter.Devices = d, append(filter.Devices, d.Device)
	}
	if len(shown) > 0 {
		if err := s.EachRecord(ctx, filter, func(r projections.Accepted) error {
			if r.Commit > a.Commit {
				return nil
			}
			d := shown[scrolls.DeviceID(r.Device)]
			return d.add(r, contents)
		}); err != nil {
			return err
		}
	}
	for _, d := range shown {
		d.Said, d.Quiet = headOf(d.Findings, deviceFindings), silencePath(d.Silences)
		d.Plots, d.Unplotted = d.fields.plots(), d.fields.full
	}
	return a.readRejections(ctx, s, shown, reader)
}

// add draws a record at its own time. A late one belongs to another day's picture.
func (d *deviceDay) add(r projections.Accepted, plotted bool) error {
	at := vtl.TimeOf(r.OwnTime)
	if at.Date() != r.Date {
		return nil
	}
	d.Came[slotOf(at)] = true
	if !plotted {
		return nil
	}
	return d.fields.add(at, r.Values())
}

func (a *dayAudit) readRejections(ctx context.Context, s *site.Site, shown map[scrolls.DeviceID]*deviceDay, reader scrolls.Token) error {
	filter := projections.Filter{From: a.Date, Through: a.Date}
	if a.Only != nil {
		filter.Devices = []scrolls.DeviceID{*a.Only}
	}
	return s.EachRejection(ctx, filter, func(r projections.Rejected) error {
		if r.Commit > a.Commit {
			return nil
		}
		if id, named := r.DeviceID(); named && shown[id] != nil && (shown[id].Relayed != nil) == (r.Relayed != nil) {
			shown[id].Refused[slotOf(r.Observed)] = true
		}
		if len(a.Rejections.Items) == listLength {
			a.Rejections.More++
			return nil
		}
		a.Rejections.Items = append(a.Rejections.Items, rejectionRow{
			At: r.Observed, Device: r.Device, Counter: r.Counter, Reason: r.Reason, Detail: shorten(access.Detail(reader, &r.Rejection), 400), Held: r.Held != nil, Relayed: r.Relayed,
		})
		return nil
	})
}

func silencePath(silences []projections.Silence) string {
	var path strings.Builder
	for _, s := range silences {
		fmt.Fprintf(&path, "M%d 0h%dv%dH%[1]dz", (s.From-s.From.Date().Start())/60, s.Seconds/60, plotHeight)
	}
	return path.String()
}
