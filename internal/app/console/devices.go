package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

const rowsPerPage = 100

type devicesPage struct {
	Done     string // what a resync did
	Warnings site.Warnings
	Paging   slice[site.Device]
	Needy    int
	Stuck    []site.Device
	Others   []site.Device // that send frames
	Relayed  []site.Device
}

func parseDevice(text string) (scrolls.DeviceID, error) {
	id, err := vtl.ParseDeviceID(text)
	if err != nil {
		return 0, badForm(fmt.Sprintf("%.20q is not a device; a device is a number from 0 to 65535", text))
	}
	return id, nil
}

func (c *console) devices(v *visit) error { return c.showDevices(v, devicesPage{}) }

func (c *console) showDevices(v *visit, p devicesPage) error {
	all, err := c.site.ListDevices()
	if err != nil {
		return err
	}
	rank := func(d site.Device) int {
		return slices.Index([]bool{d.Condition.Stuck(), d.Remedy != "", d.Condition == scrolls.Active, true}, true)
	}
	slices.SortStableFunc(all, func(a, b site.Device) int { return cmp.Compare(rank(a), rank(b)) })
	p.Paging = pageOf(all, rowsPerPage, "/devices", v.r.URL.Query())
	for _, d := range all {
		if d.Remedy != "" {
			p.Needy++
		}
	}
	for _, d := range p.Paging.Items {
		switch {
		case d.Remedy != "":
			p.Stuck = append(p.Stuck, d)
		case d.Binding != nil:
			p.Relayed = append(p.Relayed, d)
		default:
			p.Others = append(p.Others, d)
		}
	}
	return render(c, v, http.StatusOK, "devices", "Devices", p)
}

func (c *console) resync(v *visit) error {
	id, err := parseDevice(v.r.PathValue("device"))
	if err != nil {
		return err
	}
	// Closing the tab must not leave the frames half admitted.
	result, err := c.site.Resync(context.WithoutCancel(v.r.Context()), site.ResyncRequest{
		Devices: []scrolls.DeviceID{id}, Cause: scrolls.Cause{By: string(v.token.DID), Reason: v.r.PostForm.Get("reason")},
	})
	if err != nil {
		return err
	}
	var moved uint64
	for _, e := range result.Devices {
		moved += e.Moved
	}
	done := fmt.Sprintf("Device %d is resynced, with %s admitted.", id, textfile.Count(result.Admitted, "held frame"))
	if len(result.Repeated) > 0 {
		done = fmt.Sprintf("You have resynced device %d for that reason already, so nothing changed.", id)
	} else if moved > 0 {
		done += fmt.Sprintf(" Of those, %s came on a day that has closed, and went into the oldest open day.", textfile.Number(moved))
	}
	access.SetWarnings(v.w.Header(), result.Warnings)
	return c.showDevices(v, devicesPage{Done: done, Warnings: result.Warnings})
}
