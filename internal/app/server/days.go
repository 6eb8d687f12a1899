package server

import (
	"errors"
	"net/http"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (s *server) status(c *call) error {
	if err := s.startWork(c); err != nil {
		return err
	}
	status, err := s.site.Status()
	if err != nil {
		return err
	}
	// A list that is withheld is left out, since an empty one would say that all is well.
	shown := struct {
		site.Status
		Stuck *[]site.Device `json:"stuck,omitzero"`
	}{Status: status}
	if access.Has(c.token, access.Activity) {
		shown.Stuck = &status.Stuck
	}
	return sendJSON(c, http.StatusOK, shown)
}

func (s *server) listDays(c *call) error {
	if err := s.startWork(c); err != nil {
		return err
	}
	closed, closedErr := s.site.ClosedDays()
	open, openErr := s.site.OpenDays()
	if err := errors.Join(closedErr, openErr); err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		Days []projections.DaySummary `json:"days"`
		Open []site.OpenDay           `json:"open_days"`
	}{closed, open})
}

func (s *server) showDay(c *call) error {
	date, err := c.pathDate()
	if err != nil {
		return err
	}
	day, err := s.site.ClosedDay(date)
	if errors.Is(err, scrolls.ErrNotClosed) {
		return refuse(notFound, "%s is not a closed day; /v1/days lists those that are", date)
	} else if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, day)
}

// closeDays leaves the stamping to the scheduler, so that it waits for no one outside.
func (s *server) closeDays(c *call) error {
	through, err := c.pathDate()
	if err != nil {
		return err
	}
	if err := s.startWork(c); err != nil {
		return err
	}
	closed, err := s.site.CloseThrough(c.context(), site.CloseRequest{Through: &through})
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		Days     []projections.DaySummary `json:"days"`
		Warnings site.Warnings            `json:"warnings"`
	}{closed.Days, closed.Warnings})
}
