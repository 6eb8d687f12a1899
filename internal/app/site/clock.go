package site

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// clockTolerance is how far ahead of an authority a confirmed clock may be.
const clockTolerance = 5 * time.Minute

// ConfirmClockOutside ends a doubt about the clock if an independent authority, under
// the roots in settings or else the system's, says that the clock is not ahead.
func (s *Site) ConfirmClockOutside(ctx context.Context, settings Settings) error {
	receipt, err := askTheTime(ctx, settings)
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

// askTheTime has an independent authority stamp a number that no one has seen before.
func askTheTime(ctx context.Context, settings Settings) (tsa.Receipt, error) {
	urls := settings.authorityURLs()
	if len(urls) == 0 {
		return tsa.Receipt{}, errors.New("no independent timestamp authority is set")
	}
	roots, err := readRoots(settings.TSARoot)
	if err != nil {
		return tsa.Receipt{}, err
	}
	var fresh [32]byte
	_, _ = rand.Read(fresh[:]) // never fails
	client := &tsa.Client{URLs: urls, Trust: tsa.Trust{Certificates: roots, SystemRoots: len(roots) == 0}}
	return client.Stamp(ctx, fresh)
}

// lastEndedOutside returns the last day that has ended by an independent authority's time, if
// one answers soon. It can only keep a day open, so the authority need not be trusted.
func (s *Site) lastEndedOutside(ctx context.Context) (_ scrolls.Date, known bool) {
	const patience = 10 * time.Second
	settings, err := s.Settings()
	if err != nil {
		return 0, false // anchoring reports it
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	receipt, err := askTheTime(ctx, settings)
	if err != nil {
		return 0, false
	}
	return vtl.TimeOf(receipt.Timestamp.Time).Date() - 1, true
}

// ClockInDoubt returns the leap that puts the clock in doubt now, or nil.
func (s *Site) ClockInDoubt() (*scrolls.Leap, error) { return s.ledger.ClockDoubt(s.time()) }

// NoteClockJump records that the clock has moved forward from a time, faster than time passed.
func (s *Site) NoteClockJump(from scrolls.Time) error { return s.ledger.NoteClockJump(from) }
