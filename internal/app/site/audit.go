package site

import (
	"bytes"
	"context"
	"strconv"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Audit audits a day for someone, and records that they were given the report. The
// receipt has the hash of the page that Audit.WriteHTML writes. If the audit finds
// the scrolls damaged, nothing is recorded, so that they stay as they were found.
func (s *Site) Audit(ctx context.Context, date scrolls.Date, opts projections.AuditOptions, by scrolls.Request) (*projections.Audit, error) {
	if err := s.checkRequest(by); err != nil {
		return nil, err
	}
	audit, err := s.ViewAudit(ctx, date, opts)
	if err != nil || audit.Damaged {
		return audit, err
	}
	var page bytes.Buffer
	if err := audit.WriteHTML(&page); err != nil {
		return nil, err
	}
	report := scrolls.AuditReport{AsOf: audit.Commit, Overall: string(audit.Overall), Report: receipt.Sum(page.Bytes())}
	if err := s.recordAudit(ctx, date, report, by); err != nil {
		return nil, err
	}
	return audit, nil
}

// ViewAudit is Audit for a page that is only looked at. It records nothing.
func (s *Site) ViewAudit(ctx context.Context, date scrolls.Date, opts projections.AuditOptions) (*projections.Audit, error) {
	day, err := s.ledger.Day(date)
	if err != nil {
		return nil, err
	}
	// A day that is ahead of the clock has something in it only if the clock has gone back.
	if today := s.Today(); date > today && !day.Past && day.Accepted+day.Rejected == 0 {
		return nil, refuse(Conflict, "%s has not begun, since today is %s; check the date", date, today)
	}
	if opts.AsOf != 0 {
		if err := s.checkCommit(opts.AsOf); err != nil {
			return nil, err
		}
	}
	return projections.AuditDay(ctx, s.ledger, date, opts)
}

func (s *Site) checkCommit(commit uint64) error {
	if latest := s.ledger.Latest().Number; commit < 1 || commit > latest {
		return refuse(Invalid, "there is no commit %d; they run from 1 to %d", commit, latest)
	}
	return nil
}

// CommitAsOf returns the commit that a text names: by its number, or as the last one made by
// a time, or by the end of a date.
func (s *Site) CommitAsOf(text string) (uint64, error) {
	if commit, err := strconv.ParseUint(text, 10, 64); err == nil {
		if err := s.checkCommit(commit); err != nil {
			return 0, refuse(Invalid, "%v, and a time is written as in 2026-03-14T09:30:00Z", err)
		}
		return commit, nil
	}
	t, err := vtl.ParseTime([]byte(text))
	if date, dateErr := vtl.ParseDate(text); dateErr == nil {
		t, err = (date+1).Start()-1, nil
	}
	if err != nil {
		return 0, invalid(err)
	}
	commit, err := s.ledger.CommitAt(t)
	if err == nil && commit == 0 {
		err = refuse(Invalid, "the ledger did not exist at %s; the time is that of the ledger's clock, not of an imported capture", t)
	}
	return commit, err
}
