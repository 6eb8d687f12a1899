package site

import (
	"context"

	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// IssueProofBundle records a download of a document, has a Guardian anchor cover
// it, takes that anchor to the channels that settings name, and returns the bundle.
// A channel that fails is no error: it shows in the report, and Anchor tries again.
// With empty settings it waits for no one.
//
// To show a bundle again, and record nothing, call projections.BuildProofBundle.
func (s *Site) IssueProofBundle(ctx context.Context, document string, by scrolls.Request, settings Settings) (*projections.ProofBundle, AnchorReport, error) {
	var report AnchorReport
	if err := ctx.Err(); err != nil {
		return nil, report, err
	}
	download, err := s.RecordDownload(document, by)
	if err == nil && !settings.Empty() {
		report, err = s.anchor(ctx, settings, []scrolls.Subject{scrolls.GuardianSubject(download.Guardian)})
	}
	// A crash here leaves a download whose bundle no one got. It can still be built.
	if err == nil {
		err = s.IssueBundle(download)
	}
	if err != nil {
		return nil, report, err
	}
	bundle, err := projections.BuildProofBundle(ctx, s.Ledger, download.ID, projections.ProofBundleOptions{})
	return bundle, report, err
}
