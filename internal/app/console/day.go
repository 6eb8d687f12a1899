package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

const (
	devicesPerDayPage = 12
	listLength        = 50 // of rejections, findings and handovers
)

type dayPage struct {
	scrolls.Day
	Before, After *scrolls.Date
	Standing      *badge                  // nil before the ledger's first day
	Closing       *projections.DaySummary // nil unless it is closed
	Channels      []channelRow
	Offer         offer
	Audit         *dayAudit // nil without the right to it
}

// An offer is the bundles that a token may be given of a day.
type offer struct{ A, B, C, Choose bool }

// A dayAudit is the part of an audit that fits on a page.
type dayAudit struct {
	*projections.Audit
	Failed     bool
	Missing    uint64
	Only       *scrolls.DeviceID // the one device that was asked for
	Shown      slice[*deviceDay]
	Site       head[string]
	Media      []string
	Rejections head[rejectionRow]
	Given      head[handover]
}

type handover struct {
	projections.Handover
	Download scrolls.DownloadID // if it was a ProofBundle
}

func (v *visit) date() (scrolls.Date, error) {
	date, err := vtl.ParseDate(v.r.PathValue("date"))
	if err != nil {
		return 0, refuse(http.StatusNotFound, "That is not a date", "A day is named by its date in UTC.", "Write it like 2026-03-14, or choose it from the calendar.")
	}
	return date, nil
}

func (c *console) day(v *visit) error {
	date, err := v.date()
	if err != nil {
		return err
	}
	p := dayPage{Offer: offer{
		A: access.MayExport(v.token, vtl.ClassA), B: access.MayExport(v.token, vtl.ClassB), C: access.MayExport(v.token, vtl.ClassC),
		Choose: access.MayChoose(v.token),
	}}
	if err := c.locate(&p, date); err != nil {
		return err
	}
	if p.Closed {
		summary, err := c.site.ClosedDay(date)
		if err != nil {
			return err
		}
		p.Closing, p.Standing, p.Channels = &summary, new(badgeOf(summary.Anchors)), channelRows(summary.Anchors)
	} else if !p.Past {
		p.Standing = &stillOpen
	}
	if v.has(access.Activity) {
		if err := c.replays.run(v, func(ctx context.Context) (err error) {
			p.Audit, err = c.audit(ctx, v, date)
			return err
		}); err != nil {
			return err
		}
		// The audit counted from the scrolls, and the index is only a cache.
		p.Accepted, p.Rejected = p.Audit.Accepted, p.Audit.Rejected
	}
	return render(c, v, http.StatusOK, "day", date.String(), p)
}

// locate finds a day and its neighbours. A day between the ledger's first and today
// has a page even if nothing came on it.
func (c *console) locate(p *dayPage, date scrolls.Date) error {
	days, err := c.site.Days()
	if err != nil {
		return err
	}
	first := c.site.Today()
	last := first
	if len(days) > 0 {
		first, last = min(first, days[0].Date), max(last, days[len(days)-1].Date)
	}
	if date < first || date > last {
		return refuse(http.StatusNotFound, "The ledger has no such day", fmt.Sprintf("Its days run from %s to %s.", first, last), "Choose one from the calendar.")
	}
	if date > first {
		p.Before = new(date - 1)
	}
	if date < last {
		p.After = new(date + 1)
	}
	p.Day, err = c.site.Day(date)
	return err
}

// damaged returns an error for an audit that could not read its day. The audit's own
// words may name the store's files.
func damaged(a *projections.Audit) error {
	if a.Damaged {
		return fmt.Errorf("%w: %s", eventlog.ErrDamaged, a.Summary)
	}
	return nil
}

// audit replays a day, and records nothing.
func (c *console) audit(ctx context.Context, v *visit, date scrolls.Date) (*dayAudit, error) {
	a := &dayAudit{}
	query := v.r.URL.Query()
	if text := strings.TrimSpace(query.Get("device")); text != "" {
		id, err := parseDevice(text)
		if err != nil {
			return nil, err
		}
		a.Only = &id
	}
	var err error
	if a.Audit, err = c.site.ViewAudit(ctx, date, v.auditOptions()); err != nil {
		return nil, err
	}
	if err := damaged(a.Audit); err != nil {
		return nil, err
	}
	a.Failed, a.Site, a.Given = a.Overall != verifier.Success, headOf(a.Findings(), listLength), latestHandovers(a.Handovers)
	a.Media = a.MediaFindings(listLength)

	var devices []*deviceDay
	for i, d := range a.Devices {
		a.Missing += d.Missing
		if a.Only == nil || *a.Only == d.Device {
			devices = append(devices, &deviceDay{DeviceAudit: &a.Devices[i]})
		}
	}
	slices.SortStableFunc(devices, func(a, b *deviceDay) int { return cmp.Compare(a.rank(), b.rank()) })
	a.Shown = pageOf(devices, devicesPerDayPage, dayPath(date), query)
	return a, a.draw(ctx, c.site, v.token)
}

func latestHandovers(all []projections.Handover) head[handover] {
	given := head[handover]{More: max(0, len(all)-listLength)}
	for _, h := range slices.Backward(all[given.More:]) {
		var download receipt.Downloaded
		if h.Type == download.Type() {
			_ = json.Unmarshal(h.Receipt, &download) // the ledger wrote it; at worst, there is no link
		}
		given.Items = append(given.Items, handover{h, download.ID})
	}
	return given
}
