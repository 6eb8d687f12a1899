package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
)

var errNoChannel = errors.New(`no channel is set; add one to daybook.toml, or give "daybook anchor" a --calendar, --tsa or --witness-policy`)

// Failure returns why a run of Anchor must be called failed, or nil.
func (r AnchorReport) Failure() error {
	if r.Forked {
		return errors.New(`a witness refuses this ledger's history. If it was restored on purpose, tell the witnesses, and start a new log with "daybook key rotate witness-log"`)
	}
	if n := r.Count(Failed); n > 0 {
		return fmt.Errorf(`%s could not be had; "daybook anchor" will try again`, textfile.Count(n, "proof"))
	}
	return nil
}

// Channels returns the channels that are given, if those name any. Otherwise it returns the
// site's own, with any root and allowed calendars that are given.
func (s *Site) Channels(given Settings) (Settings, error) {
	if !given.Empty() {
		return given, nil
	}
	settings, err := s.Settings()
	if err == nil && settings.Empty() {
		err = errNoChannel
	}
	settings.TSARoot = cmp.Or(given.TSARoot, settings.TSARoot)
	settings.CalendarAllow = append(settings.CalendarAllow, given.CalendarAllow...)
	return settings, err
}

// NewAnchors is the outside evidence that was sought at the end of another operation. That
// is done whatever happens here, so a failure is only a warning.
type NewAnchors struct {
	// Report is nil if none was sought. It leaves out what was final before.
	Report       *AnchorReport
	OnlyEmbedded bool // no channel but the embedded authority is set
	Warnings     Warnings
}

func (s *Site) anchorNew(ctx context.Context) (result NewAnchors) {
	settings, err := s.Channels(Settings{})
	var report AnchorReport
	if err == nil {
		report, err = s.Anchor(ctx, settings)
	}
	if err != nil {
		result.Warnings.addf("not anchored: %v", err)
		return result
	}
	report.Anchors = slices.DeleteFunc(report.Anchors, func(a Anchoring) bool { return !a.Changed && a.State == Anchored })
	result.Report, result.Warnings = &report, slices.Clone(report.Faults)
	result.OnlyEmbedded = len(settings.Calendars) == 0 && settings.WitnessPolicy == "" && slices.Equal(settings.TSA, []string{Local})
	if failure := report.Failure(); failure != nil {
		result.Warnings.addf("%v", failure)
	}
	return result
}

// UnlessDeclined returns the Channels of a request that waits for outside evidence unless
// its maker has declined that.
func UnlessDeclined(declined bool) *Settings {
	if declined {
		return &Settings{}
	}
	return nil
}

// handoverChannels returns where to get outside evidence for what is being handed over.
// Settings that cannot be read give none, since evidence that is stamped later beats none.
func (s *Site) handoverChannels(given *Settings, warnings *Warnings) Settings {
	if given != nil {
		return *given
	}
	settings, err := s.Settings()
	if err != nil {
		warnings.addf(`not anchored, since %s cannot be used; "daybook anchor" says why`, SettingsFile)
		return Settings{}
	}
	return settings
}

// warnOf adds what went wrong in a run, without the faults, which name servers and files.
func (w *Warnings) warnOf(report AnchorReport) {
	for _, a := range report.Anchors {
		if a.Subject == MediaSubject && a.State != Anchored {
			w.addf("%s", a.Detail)
		}
	}
	if failure := report.Failure(); failure != nil {
		w.addf("%v", failure)
	}
}

// awaitsBlock reports whether a later run of Anchor will finish an OpenTimestamps proof.
func awaitsBlock(a projections.Anchors) bool {
	return projections.Anchors{OTS: a.OTS}.Standing() == standing.Pending
}

// A proofCount counts subjects by how far they are proved.
type proofCount struct{ notAnchored, notIndependent, awaitingBlock int }

func (c *proofCount) add(a projections.Anchors) {
	switch level := a.Standing(); {
	case level == standing.NotAnchored:
		c.notAnchored++
	case level == standing.NotIndependent:
		c.notIndependent++
	case awaitsBlock(a):
		c.awaitingBlock++
	}
}
