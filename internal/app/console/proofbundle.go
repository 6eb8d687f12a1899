package console

import (
	"bytes"
	"context"
	"net/http"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (c *console) downloadProofBundle(v *visit) error {
	return c.downloads.run(v, func(ctx context.Context) error {
		bundle, err := c.site.DownloadDocument(ctx, site.DownloadRequest{Document: v.r.PostForm.Get("id"), By: v.request()})
		if err != nil {
			return err
		}
		c.warn(v, bundle.Warnings, bundle.Report)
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
	err := c.replays.run(v, func(ctx context.Context) error {
		bundle, err := c.site.RepeatProofBundle(ctx, scrolls.DownloadID(v.r.PathValue("download")), false)
		if err != nil {
			return err
		}
		return bundle.WriteHTML(&page)
	})
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Security-Policy", projections.ProofBundlePolicy()+"; "+noFraming)
	v.sendPage(http.StatusOK, page.Bytes())
	return nil
}
