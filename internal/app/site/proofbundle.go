package site

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A DownloadRequest is someone's download of a document.
type DownloadRequest struct {
	Document string
	By       scrolls.Request
	// Channels say where to get outside evidence: nil for the site's own, and empty to wait
	// for no one.
	Channels *Settings
	// Copy, if not nil, gets the document's file. That is written first, so that no receipt
	// tells of a file that could not be given. Hand it over only after success.
	Copy io.Writer
}

// A Proved download has its ProofBundle.
type Proved struct {
	*projections.ProofBundle
	Filename string       // the document's
	Report   AnchorReport // a channel that failed is no error, and Anchor tries again
	Warnings Warnings
}

// DownloadDocument records a download of a document, has a Guardian anchor cover it, gets
// outside evidence for that anchor, and returns the ProofBundle.
func (s *Site) DownloadDocument(ctx context.Context, r DownloadRequest) (result Proved, err error) {
	doc, err := s.ledger.Document(r.Document)
	if err == nil {
		err = cmp.Or(checkDownload(doc, r), s.checkRequest(r.By), ctx.Err())
	}
	if err == nil && r.Copy != nil {
		err = s.writeCopy(r.Copy, doc)
	}
	if err != nil {
		return result, err
	}
	settings := s.handoverChannels(r.Channels, &result.Warnings)
	issued, err := s.throughWriter(ctx, writerRequest{By: r.By, Bundle: &bundleReceipt{doc.ID, !settings.Empty()}}, settings)
	result.Filename, result.Report = doc.Filename, issued.Anchors
	result.Warnings.warnOf(issued.Anchors)
	if err != nil {
		return result, err
	}
	err = s.buildProofBundle(ctx, issued.Download, false, &result)
	return result, err
}

func checkDownload(doc scrolls.Document, r DownloadRequest) error {
	switch {
	case doc.Receipts == 0:
		return refuse(Conflict, "%.80q has no receipt yet, so there is nothing to prove; ask again once it has been handed out", doc.ID)
	case doc.Receipts >= receipt.MaxReceipts:
		return refuse(Conflict, "the chain of %.80q is past the limit of %d receipts for a bundle; list them instead, or add the file again under a new ID", doc.ID, receipt.MaxReceipts)
	case r.Copy != nil && !HasFile(doc):
		return refuse(Conflict, "the ledger keeps no file for %.80q; export a day's bundle or a chain's pack instead", doc.ID)
	}
	return nil
}

func (s *Site) writeCopy(w io.Writer, doc scrolls.Document) error {
	content, err := s.ledger.DocumentContent(doc)
	if err == nil {
		_, err = w.Write(content)
	}
	return err
}

// issueBundle is the writer's part of DownloadDocument.
func (s *Site) issueBundle(ctx context.Context, document string, by scrolls.Request, settings Settings) (_ scrolls.DownloadID, report AnchorReport, err error) {
	download, err := s.ledger.RecordDownload(document, by)
	if err == nil && !settings.Empty() {
		report, err = s.anchor(ctx, settings, []scrolls.Subject{scrolls.GuardianSubject(download.Guardian)})
	}
	// A crash here leaves a download whose bundle no one got. It can still be built.
	if err == nil {
		err = s.ledger.IssueBundle(download)
	}
	return download.ID, report, err
}

// Downloader returns in whose name a download was recorded.
func (s *Site) Downloader(id scrolls.DownloadID) (scrolls.DID, error) {
	download, err := s.ledger.Download(id)
	if err != nil {
		return "", err
	}
	return scrolls.DID(download.Receipt.Text("actor_did")), nil
}

// RepeatProofBundle returns a download's bundle again, byte for byte, and records nothing.
// With refresh it adds the outside evidence obtained since.
func (s *Site) RepeatProofBundle(ctx context.Context, id scrolls.DownloadID, refresh bool) (result Proved, _ error) {
	err := s.buildProofBundle(ctx, id, refresh, &result)
	return result, err
}

func (s *Site) buildProofBundle(ctx context.Context, id scrolls.DownloadID, refresh bool, result *Proved) (err error) {
	result.ProofBundle, err = projections.BuildProofBundle(ctx, s.ledger, id, projections.ProofBundleOptions{Refresh: refresh})
	if err != nil {
		return err
	}
	const later = `after a later "daybook anchor", "daybook proofbundle %s --refresh" will prove more`
	switch level := result.Anchors.Standing(); {
	case level == standing.NotAnchored:
		result.Warnings.addf("the bundle has no timestamp; "+later, id)
	case level == standing.NotIndependent:
		result.Warnings.addf("only the embedded authority, which is not independent, has stamped the bundle")
	case awaitsBlock(result.Anchors):
		result.Warnings.addf("OpenTimestamps is pending; "+later, id)
	}
	s.warnOfLostKey(&result.Warnings)
	chain, err := s.ledger.Receipts(ctx, result.Document)
	if err != nil {
		return err
	}
	if others := otherRecipients(chain[:result.Receipts]); len(others) > 0 {
		result.Warnings.addf("the chain shows its reader %s of the document, such as %.80q", textfile.Count(len(others), "other recipient"), others[0])
	}
	return nil
}

// otherRecipients returns who was given a document, but for the site and those whom the chain's
// last receipt names.
func otherRecipients(chain []scrolls.Receipt) (others []string) {
	last := chain[len(chain)-1]
	known := map[string]bool{"": true, string(scrolls.Operator): true, last.Text("actor_did"): true, last.Text("recipient"): true}
	handovers := []string{receipt.Exported{}.Type(), receipt.Audited{}.Type(), receipt.Downloaded{}.Type(), receipt.PackExported{}.Type()}
	for _, r := range chain {
		if who := cmp.Or(r.Text("recipient"), r.Text("actor_did")); !known[who] && slices.Contains(handovers, r.Type) {
			known[who], others = true, append(others, who)
		}
	}
	return others
}
