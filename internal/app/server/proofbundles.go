package server

import (
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// downloadHeader gives the ID under which a download's ProofBundle can be had again.
const downloadHeader = "Daybook-Download-Id"

type downloadArgs struct {
	Document  string `json:"doc_id"`
	Recipient string `json:"recipient"`
}

// startDownload is startHandover for a document.
func (s *server) startDownload(c *call, args downloadArgs) (doc scrolls.Document, by scrolls.Request, err error) {
	if args.Document == "" {
		return doc, by, missing("doc_id")
	}
	if doc, err = s.site.Document(args.Document); err != nil {
		return doc, by, err
	}
	if doc.Receipts == 0 {
		return doc, by, refuse(conflict, "the document has no receipt yet, so there is nothing to prove; ask again once it has been handed out")
	}
	if doc.Receipts >= receipt.MaxReceipts {
		return doc, by, refuse(conflict, "the document's chain is past the %d receipts that a bundle holds; read it from /v1/receipts", receipt.MaxReceipts)
	}
	by, err = s.startHandover(c, args.Recipient)
	return doc, by, err
}

func (s *server) issueProofBundle(c *call) error {
	args, err := readJSON[struct {
		downloadArgs
		NoAnchor bool `json:"no_anchor"`
	}](c)
	if err != nil {
		return err
	}
	doc, by, err := s.startDownload(c, args.downloadArgs)
	if err != nil {
		return err
	}
	var settings site.Settings
	if !args.NoAnchor {
		settings = s.site.DownloadChannels(s.log)
	}
	// A channel that fails is only missing from the bundle, and the scheduler tries again.
	bundle, _, err := s.site.IssueProofBundle(c.context(), doc.ID, by, settings)
	if err != nil {
		return err
	}
	return s.sendProofBundle(c, bundle)
}

// repeatProofBundle records nothing, so it serves only the DID whose receipt says that
// it was given this bundle already.
func (s *server) repeatProofBundle(c *call) error {
	query, err := c.query("refresh")
	if err != nil {
		return err
	}
	refresh := query.Get("refresh")
	if query.Has("refresh") && refresh != "true" && refresh != "false" {
		return refuse(badRequest, "%.20q is no value for refresh; use true or false", refresh)
	}
	download, err := s.site.Ledger.Download(scrolls.DownloadID(c.request.PathValue("download_id")))
	if err != nil {
		return err
	}
	if scrolls.DID(download.Receipt.Text("actor_did")) != c.token.DID {
		return refuse(forbidden, "that download is in another DID's name; POST to /v1/proofbundles for one of your own")
	}
	if err := s.startWork(c); err != nil {
		return err
	}
	bundle, err := projections.BuildProofBundle(c.context(), s.site.Ledger, download.ID, projections.ProofBundleOptions{Refresh: refresh == "true"})
	if err != nil {
		return err
	}
	return s.sendProofBundle(c, bundle)
}

func (s *server) sendProofBundle(c *call, bundle *projections.ProofBundle) error {
	c.Header().Set(downloadHeader, string(bundle.Download))
	return s.spool(c, attachment{"proofbundle-" + string(bundle.Download) + ".json", jsonType}, bundle.WriteJSON)
}
