package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

const rowsPerPage = 100

type devicesPage struct {
	Done    string // what a resync did
	Paging  slice[site.Device]
	Needy   int
	Stuck   []stuckDevice
	Others  []site.Device // that send frames
	Relayed []site.Device
}

type stuckDevice struct {
	site.Device
	Resync bool // is its remedy
}

func parseDevice(text string) (scrolls.DeviceID, error) {
	id, err := vtl.ParseDeviceID(text)
	if err != nil {
		return 0, badForm(fmt.Sprintf("%.20q is not a device; a device is a number from 0 to 65535", text))
	}
	return id, nil
}

func wantsResync(d scrolls.Device) bool {
	return d.Condition == scrolls.InDoubt || d.Condition == scrolls.Jumped || d.Condition == scrolls.Active && d.Held > 0
}

func (c *console) devices(v *visit) error { return c.showDevices(v, "") }

func (c *console) showDevices(v *visit, done string) error {
	all, err := c.site.ListDevices()
	if err != nil {
		return err
	}
	rank := func(d site.Device) int {
		return slices.Index([]bool{d.Condition.Stuck(), d.Remedy != "", d.Condition == scrolls.Active, true}, true)
	}
	slices.SortStableFunc(all, func(a, b site.Device) int { return cmp.Compare(rank(a), rank(b)) })
	p := devicesPage{Done: done, Paging: pageOf(all, rowsPerPage, "/devices", v.r.URL.Query())}
	for _, d := range all {
		if d.Remedy != "" {
			p.Needy++
		}
	}
	for _, d := range p.Paging.Items {
		switch {
		case d.Remedy != "":
			p.Stuck = append(p.Stuck, stuckDevice{d, wantsResync(d.Device)})
		case d.Binding != nil:
			p.Relayed = append(p.Relayed, d)
		default:
			p.Others = append(p.Others, d)
		}
	}
	return render(c, v, http.StatusOK, "devices", "Devices", p)
}

// resync frees only a device that waits for it. On any other, a resync would let the
// next frame jump, and a form that is sent twice must not do that.
func (c *console) resync(v *visit) error {
	id, err := parseDevice(v.r.PathValue("device"))
	if err != nil {
		return err
	}
	reason := strings.TrimSpace(v.r.PostForm.Get("reason"))
	if reason == "" || !utf8.ValidString(reason) || utf8.RuneCountInString(reason) > 1000 {
		return badForm("a resync needs a reason, of at most 1000 characters; audits will show it")
	}
	c.resyncing.Lock()
	events, err := c.resyncWaiting(v, id, reason)
	c.resyncing.Unlock()
	if err != nil {
		return err
	}
	var admitted, moved uint64
	for _, e := range events {
		admitted, moved = admitted+e.Admitted, moved+e.Moved
	}
	done := fmt.Sprintf("Device %d is resynced, with %s admitted.", id, textfile.Count(admitted, "held frame"))
	if moved > 0 {
		done += fmt.Sprintf(" Of those, %s came on a day that has closed, and went into the oldest open day.", textfile.Number(moved))
	}
	return c.showDevices(v, done)
}

func (c *console) resyncWaiting(v *visit, id scrolls.DeviceID, reason string) ([]scrolls.Resynced, error) {
	devices, err := c.site.Devices()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(devices, func(d scrolls.Device) bool { return d.Device == id && wantsResync(d) }) {
		return nil, refuse(http.StatusConflict, "The device is not waiting for a resync",
			fmt.Sprintf("Device %d is free already, needs a new key instead, or is not enrolled. Nothing was done.", id), "Open the list of devices to see how it stands.")
	}
	// Closing the tab must not leave the frames half admitted.
	return c.site.Resync(context.WithoutCancel(v.r.Context()), scrolls.Cause{By: string(v.token.DID), Reason: reason}, id)
}
