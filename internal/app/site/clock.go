package site

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/scrolls"
)

// clockTolerance is how far ahead of an authority a confirmed clock may be.
const clockTolerance = 5 * time.Minute

// ConfirmClockOutside ends a doubt about the clock if an independent authority, under
// the roots in settings or else the system's, says that the clock is not ahead.
func (s *Site) ConfirmClockOutside(ctx context.Context, settings Settings) error {
	urls := settings.authorityURLs()
	if len(urls) == 0 {
		return errors.New("no independent timestamp authority is set")
	}
	roots, err := readRoots(settings.TSARoot)
	if err != nil {
		return err
	}
	var fresh [32]byte
	_, _ = rand.Read(fresh[:]) // never fails
	client := &tsa.Client{URLs: urls, Trust: tsa.Trust{Certificates: roots, SystemRoots: len(roots) == 0}}
	receipt, err := client.Stamp(ctx, fresh)
	switch stamp := receipt.Timestamp; {
	case err != nil:
		return err
	case stamp.Root == nil || stamp.Embedded:
		return fmt.Errorf("%q is not a trusted, independent authority; set tsa_root", stamp.Authority)
	case s.now().Sub(stamp.Time) > clockTolerance:
		return fmt.Errorf("%q says that it is %s, so the clock is ahead", stamp.Authority, stamp.Time.Format(time.RFC3339))
	}
	return s.ledger.ConfirmClock(scrolls.ClockConfirmed{Authority: receipt.Timestamp.Authority, Response: receipt.Response})
}

// ClockInDoubt returns the leap that puts the clock in doubt now, or nil.
func (s *Site) ClockInDoubt() (*scrolls.Leap, error) { return s.ledger.ClockDoubt(s.time()) }

// NoteClockJump records that the clock has moved forward from a time, faster than time passed.
func (s *Site) NoteClockJump(from scrolls.Time) error { return s.ledger.NoteClockJump(from) }
