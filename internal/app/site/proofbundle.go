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
	if err := ctx.Err(); err != nil {
		return nil, AnchorReport{}, err
	}
	if _, err := s.Document(document); err != nil {
		return nil, AnchorReport{}, err
	}
	issued, err := s.throughWriter(ctx, errand{By: by, Bundle: &bundleErrand{document, !settings.Empty()}}, settings)
	if err != nil {
		return nil, issued.Anchors, err
	}
	bundle, err := projections.BuildProofBundle(ctx, s.Ledger, issued.Download, projections.ProofBundleOptions{})
	return bundle, issued.Anchors, err
}

// issueBundle is the writer's part of IssueProofBundle.
func (s *Site) issueBundle(ctx context.Context, document string, by scrolls.Request, settings Settings) (_ scrolls.DownloadID, report AnchorReport, err error) {
	download, err := s.RecordDownload(document, by)
	if err == nil && !settings.Empty() {
		report, err = s.anchor(ctx, settings, []scrolls.Subject{scrolls.GuardianSubject(download.Guardian)})
	}
	// A crash here leaves a download whose bundle no one got. It can still be built.
	if err == nil {
		err = s.IssueBundle(download)
	}
	return download.ID, report, err
}
