package server

import (
	"net/http"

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
	id, err := vtl.ParseDeviceID(c.request.PathValue("dev_id"))
	if err != nil {
		return invalid(err)
	}
	if err := s.startWork(c); err != nil {
		return err
	}
	result, err := s.site.Resync(c.context(), site.ResyncRequest{Devices: []scrolls.DeviceID{id}, Cause: scrolls.Cause{By: string(c.token.DID), Reason: args.Reason}})
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, result)
}
