package server

import (
	"io"
	"net/http"
	"os"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (s *server) listDocuments(c *call) error {
	if err := s.startWork(c); err != nil {
		return err
	}
	docs, err := s.site.Documents()
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		Documents []scrolls.Document `json:"documents"`
	}{docs})
}

func (s *server) addDocument(c *call) error {
	query, err := c.query("doc_id", "filename", "category")
	if err != nil {
		return err
	}
	doc := scrolls.NewDocument{ID: query.Get("doc_id"), Filename: query.Get("filename"), Category: query.Get("category")}
	if err := doc.Check(); err != nil {
		return invalid(err)
	}
	if doc.Content, err = readFile(c); err != nil {
		return err
	}
	by, err := s.startHandover(c, "")
	if err != nil {
		return err
	}
	kept, err := s.site.KeepDocument(doc, by)
	if err != nil {
		return err
	}
	status := http.StatusOK
	if kept.Added {
		status = http.StatusCreated
	}
	return sendJSON(c, status, kept)
}

func (s *server) downloadDocument(c *call) error {
	args, err := readJSON[downloadArgs](c)
	if err != nil {
		return err
	}
	request, err := s.startDownload(c, args)
	if err != nil {
		return err
	}
	var proved site.Proved
	return s.site.Spool(func(w io.Writer) (err error) {
		// The answer holds no proof, so it waits for none. The scheduler gets them.
		request.Copy, request.Channels = w, site.UnlessDeclined(true)
		proved, err = s.site.DownloadDocument(c.context(), request)
		return err
	}, func(file *os.File) error {
		c.Header().Set(downloadHeader, string(proved.Download))
		// Whatever the file is, no browser is to render it as a page of this site.
		return attachment{proved.Filename, "application/octet-stream"}.send(c, file)
	})
}
