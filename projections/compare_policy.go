package projections

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// applyPolicy finds the records that a Class B bundle's policy chooses, and that it withholds all
// the same. No verifier can, since it takes the withheld records.
func (a *auditor) applyPolicy(ctx context.Context, day verifier.DayReport) error {
	if day.Selection == nil || day.Selection.Empty() {
		return nil
	}
	theirs, err := openDay(a.opts.Against, a.Date)
	if err != nil {
		return err
	}
	defer func() { _ = theirs.Close() }() // nothing was written
	var shown []vtl.Digest
	theirs.eachRecord(func(record []byte) { shown = append(shown, vtl.Sum(record)) })
	vtl.SortLeaves(shown)
	chosen := day.Selection.Matcher()
	return a.ledger.EachAccepted(ctx, a.Date, a.day.Acceptances, func(ours scrolls.Acceptance) error {
		if !chosen(ours.Record) {
			return nil
		}
		if _, isShown := slices.BinarySearchFunc(shown, vtl.Sum(ours.Encoded), vtl.Digest.Compare); !isShown {
			a.LeftOut = append(a.LeftOut, describeAcceptance(ours, nil))
		}
		return nil
	})
}

// noteLimits keeps what limits the comparison, for the summary.
func (a *auditor) noteLimits(report *verifier.Report) {
	a.BundleWarnings = report.Warnings
	for _, day := range report.Days {
		if day.Date != a.Date {
			a.NotCompared = append(a.NotCompared, day.Date)
		}
	}
	// The verifier's other limits are the ones that the ledger has just settled.
	a.bundleFlaws = slices.DeleteFunc(slices.Clone(report.Limits), func(limit string) bool { return !slices.Contains(report.Warnings, limit) })
	if i := slices.IndexFunc(report.Days, func(d verifier.DayReport) bool { return d.Date == a.Date }); i >= 0 {
		a.withheld = report.Days[i].Count - report.Days[i].Disclosed
	}
}

// summary is the comparison's part of a successful audit's.
func (c *Comparison) summary() string {
	text := " The bundle commits to the same records"
	if c.withheld > 0 {
		text += ", and withholds " + textfile.Number(c.withheld)
	}
	text += "."
	if n := len(c.NotCompared); n > 0 {
		text += fmt.Sprintf(" Not compared: its %s (%s); audit each.", textfile.Count(n, "other day"), listOf(c.NotCompared, scrolls.Date.String))
	}
	if len(c.bundleFlaws) > 0 {
		text += " Note that " + strings.Join(c.bundleFlaws, "; and ") + "."
	}
	return text
}
