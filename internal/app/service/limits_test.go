package service

import (
	"errors"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestClockLimits(t *testing.T) {
	// Each rig starts at noon, so a clock that is trusted closes a day.
	closes := func(move func(*rig)) error {
		r := newRig(t, site.ServeSettings{})
		if move(r); Must(r.Status())(t).ClosedDays == 0 {
			return errors.New("in doubt")
		}
		return nil
	}
	Limit(t, "seconds of an outage", 72*3600, "in doubt", func(n int) error {
		return closes(func(r *rig) { r.downFor(time.Duration(n) * time.Second) })
	})
	Limit(t, "seconds of a jump", 3600, "in doubt", func(n int) error {
		return closes(func(r *rig) {
			r.step(time.Duration(n) * time.Second)
			r.pass(12 * time.Hour)
		})
	})
}
