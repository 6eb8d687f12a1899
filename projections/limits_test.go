package projections_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestReasonLimit(t *testing.T) {
	Limit(t, "a reason", 1000, "1000 characters", func(n int) error {
		opts := sitetest.Day("2026-03-01", "B")
		opts.Reason = strings.Repeat("é", n)
		return opts.Check()
	})
}

func TestExplainLimit(t *testing.T) {
	FullSize(t)
	s := sitetest.New(t, "site")
	Limit(t, "frames", 2_000_000, "2,000,000 frames", func(n int) error {
		var lines strings.Builder
		OK(t, sitetest.WriteLoad(&lines, sitetest.Date("2026-03-01"), 0, n))
		return ErrorOf(projections.Explain(t.Context(), s.Ledger, strings.NewReader(lines.String()), nil))
	})
}

func TestProofBundleViewLimit(t *testing.T) {
	FullSize(t)
	s, by := sitetest.New(t, "site"), scrolls.Request{Actor: scrolls.Operator}
	_, _, err := s.AddDocument(scrolls.NewDocument{ID: "a", Filename: "a"}, by)
	OK(t, err)
	for range 998 {
		Must(s.AddReceipt(scrolls.Statement{Document: "a", Type: "review"}, by))(t)
	}
	// Each download adds a receipt.
	Limit(t, "receipts", 1000, "left out", func(int) error {
		bundle, err := s.DownloadDocument(t.Context(), site.DownloadRequest{Document: "a", By: by, Channels: &site.Settings{}})
		OK(t, err)
		var page strings.Builder
		if OK(t, bundle.WriteHTML(&page)); strings.Contains(page.String(), "This page leaves out") {
			return errors.New("left out")
		}
		return nil
	})
}
