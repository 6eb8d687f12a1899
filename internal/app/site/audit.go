package site

import (
	"bytes"
	"context"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// Audit audits a day for someone, and records that they were given the report. The
// receipt has the hash of the page that Audit.WriteHTML writes. If the audit finds
// the scrolls damaged, nothing is recorded, so that they stay as they were found.
//
// To audit and record nothing, call projections.AuditDay.
func (s *Site) Audit(ctx context.Context, date scrolls.Date, opts projections.AuditOptions, by scrolls.Request) (*projections.Audit, error) {
	if err := s.CheckRequest(by); err != nil {
		return nil, err
	}
	audit, err := projections.AuditDay(ctx, s.Ledger, date, opts)
	if err != nil || audit.Damaged {
		return audit, err
	}
	var page bytes.Buffer
	if err := audit.WriteHTML(&page); err != nil {
		return nil, err
	}
	report := scrolls.AuditReport{AsOf: audit.Commit, Overall: string(audit.Overall), Report: receipt.Sum(page.Bytes())}
	if err := s.RecordAudit(ctx, date, report, by); err != nil {
		return nil, err
	}
	return audit, nil
}
