package server

import (
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (s *server) listDevices(c *call) error {
	devices, err := s.site.ListDevices()
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		Devices []site.Device `json:"devices"`
	}{devices})
}

func (s *server) resync(c *call) error {
	args, err := readJSON[struct {
		Reason string `json:"reason"`
	}](c)
	if err != nil {
		return err
	}
	if strings.TrimSpace(args.Reason) == "" || utf8.RuneCountInString(args.Reason) > maxReason {
		return refuse(badRequest, `audits show why a device was resynced; send a "reason" of 1 to %d characters`, maxReason)
	}
	id, err := s.activeDevice(c.request.PathValue("dev_id"))
	if err != nil {
		return err
	}
	if err := s.startWork(c); err != nil {
		return err
	}
	events, err := s.site.Resync(c.context(), scrolls.Cause{By: string(c.token.DID), Reason: args.Reason}, id)
	if err != nil {
		return err
	}
	var admitted uint64
	for _, e := range events {
		admitted += e.Admitted
	}
	return sendJSON(c, http.StatusOK, struct {
		Admitted uint64             `json:"admitted"`
		Devices  []scrolls.Resynced `json:"devices"`
	}{admitted, events})
}

// activeDevice parses the ID of a device that is enrolled, and not revoked.
func (s *server) activeDevice(text string) (scrolls.DeviceID, error) {
	id, err := vtl.ParseDeviceID(text)
	if err != nil {
		return 0, invalid(err)
	}
	devices, err := s.site.Devices()
	switch i := slices.IndexFunc(devices, func(d scrolls.Device) bool { return d.Device == id }); {
	case err != nil:
		return 0, err
	case i < 0:
		return 0, refuse(notFound, "device %d is not enrolled; /v1/devices lists those that are", id)
	case devices[i].Binding != nil:
		return 0, refuse(conflict, "the readings of device %d are relayed, so it never needs a resync", id)
	case devices[i].Condition == scrolls.Revoked:
		return 0, refuse(conflict, `device %d is revoked; run "daybook device rekey" first, which keeps its held frames`, id)
	}
	return id, nil
}
