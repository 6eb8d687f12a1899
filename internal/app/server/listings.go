package server

import (
	"math"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (s *server) listRecords(c *call) error {
	filter, err := readFilter(c)
	if err != nil {
		return err
	}
	return sendList(s, c, "records", func(visit func(projections.Accepted) error) error {
		return s.site.EachRecord(c.context(), filter, visit)
	})
}

func (s *server) listRejections(c *call) error {
	filter, err := readFilter(c)
	if err != nil {
		return err
	}
	return sendList(s, c, "rejections", func(visit func(projections.Rejected) error) error {
		return s.site.EachRejection(c.context(), filter, func(r projections.Rejected) error {
			r.Detail = access.Detail(c.token, &r.Rejection)
			if !access.Has(c.token, access.Contents) {
				r.Held, r.Rejection.Held, r.Reading = nil, nil, nil
			}
			return visit(r)
		})
	})
}

func readFilter(c *call) (projections.Filter, error) {
	filter := projections.Filter{From: math.MinInt32, Through: math.MaxInt32}
	query, err := c.query("from", "through", "device")
	if err == nil && query.Has("from") {
		filter.From, err = scrolls.ParseDate(query.Get("from"))
	}
	if err == nil && query.Has("through") {
		filter.Through, err = scrolls.ParseDate(query.Get("through"))
	}
	if err != nil {
		return filter, invalid(err)
	}
	for _, text := range query["device"] {
		id, err := vtl.ParseDeviceID(text)
		if err != nil {
			return filter, invalid(err)
		}
		filter.Devices = append(filter.Devices, id)
	}
	return filter, nil
}
