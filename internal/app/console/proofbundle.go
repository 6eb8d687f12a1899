package console

import (
	"bytes"
	"context"
	"errors"
	"net/http"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// issue records a download of a document, and returns its ProofBundle.
func (c *console) issue(ctx context.Context, v *visit, doc scrolls.Document) (*projections.ProofBundle, error) {
	if doc.Receipts >= receipt.MaxReceipts {
		return nil, refuse(http.StatusConflict, "The chain is too long for a ProofBundle", "The document has as many receipts as a bundle may hold.",
			"Ask the operator to add the file again under a new ID, or to export the day.")
	}
	bundle, _, err := c.site.IssueProofBundle(ctx, doc.ID, v.request(), c.site.DownloadChannels(c.log))
	return bundle, err
}

func (c *console) downloadProofBundle(v *visit) error {
	doc, err := c.findDocument(v.r.PostForm.Get("id"))
	if err != nil {
		return err
	}
	return c.downloads.pass(v, func(ctx context.Context) error {
		bundle, err := c.issue(ctx, v, doc)
		if err != nil {
			return err
		}
		return v.sendWritten("proofbundle-"+string(bundle.Download)+".json", "application/json", bundle.WriteJSON)
	})
}

// latestProofBundle leads to the view of the reader's last download of a document. A
// page cannot link to that itself, since saving a file does not reload it.
func (c *console) latestProofBundle(v *visit) error {
	_, rows, err := c.chain(v)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if row.Download != "" && row.Actor == string(v.token.DID) {
			return v.redirect("/docs/proofbundle/" + string(row.Download))
		}
	}
	return refuse(http.StatusNotFound, "You have no ProofBundle of this yet", "A ProofBundle comes into being when it is downloaded.", "Go back, download one, and then follow this link again.")
}

func (c *console) viewProofBundle(v *visit) error {
	var page bytes.Buffer
	err := c.replays.pass(v, func(ctx context.Context) error {
		download, err := c.site.Ledger.Download(scrolls.DownloadID(v.r.PathValue("download")))
		if err != nil {
			return err
		}
		bundle, err := projections.BuildProofBundle(ctx, c.site.Ledger, download.ID, projections.ProofBundleOptions{})
		if err != nil {
			return err
		}
		return bundle.WriteHTML(&page)
	})
	switch {
	case errors.Is(err, scrolls.ErrNoDownload):
		return refuse(http.StatusNotFound, "There is no such download", "The ledger has no receipt with that download ID.", "Check the ID against the bundle, or find it among the document's receipts.")
	case errors.Is(err, scrolls.ErrUnguarded):
		return refuse(http.StatusConflict, "The download is not signed yet", "It has its receipt, but was interrupted before a Guardian anchor covered it.",
			"Download a new ProofBundle, which signs both, or wait for the server's next anchor.")
	case err != nil:
		return err
	}
	v.w.Header().Set("Content-Security-Policy", projections.ProofBundlePolicy()+"; "+noFraming)
	v.sendPage(http.StatusOK, page.Bytes())
	return nil
}
