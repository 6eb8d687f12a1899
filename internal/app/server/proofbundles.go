package server

import (
	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/scrolls"
)

// downloadHeader gives the ID under which a download's ProofBundle can be had again.
const downloadHeader = "Daybook-Download-Id"

type downloadArgs struct {
	Document  string `json:"doc_id"`
	Recipient string `json:"recipient"`
}

// startDownload is startHandover for a document.
func (s *server) startDownload(c *call, args downloadArgs) (site.DownloadRequest, error) {
	if args.Document == "" {
		return site.DownloadRequest{}, missing("doc_id")
	}
	by, err := s.startHandover(c, args.Recipient)
	return site.DownloadRequest{Document: args.Document, By: by}, err
}

func (s *server) issueProofBundle(c *call) error {
	args, err := readJSON[struct {
		downloadArgs
		NoAnchor bool `json:"no_anchor"`
	}](c)
	if err != nil {
		return err
	}
	request, err := s.startDownload(c, args.downloadArgs)
	if err != nil {
		return err
	}
	request.Channels = site.UnlessDeclined(args.NoAnchor)
	bundle, err := s.site.DownloadDocument(c.context(), request)
	s.logFaults(bundle.Report)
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
	id := scrolls.DownloadID(c.request.PathValue("download_id"))
	downloader, err := s.site.Downloader(id)
	if err != nil {
		return err
	}
	if downloader != c.token.DID {
		return refuse(forbidden, "that download is in another DID's name; POST to /v1/proofbundles for one of your own")
	}
	if err := s.startWork(c); err != nil {
		return err
	}
	bundle, err := s.site.RepeatProofBundle(c.context(), id, refresh == "true")
	if err != nil {
		return err
	}
	return s.sendProofBundle(c, bundle)
}

func (s *server) sendProofBundle(c *call, bundle site.Proved) error {
	access.SetWarnings(c.Header(), bundle.Warnings)
	c.Header().Set(downloadHeader, string(bundle.Download))
	return s.spool(c, attachment{"proofbundle-" + string(bundle.Download) + ".json", jsonType}, bundle.WriteJSON)
}
