package server

import (
	"cmp"
	"io"
	"net/http"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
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
	held, added, err := s.site.AddDocument(doc, by)
	if err != nil {
		return cmp.Or(s.clash(doc), err)
	}
	status := http.StatusOK
	if added {
		status = http.StatusCreated
	}
	return sendJSON(c, status, struct {
		scrolls.Document
		Added bool `json:"added"`
	}{held, added})
}

// clash returns a refusal if a document's ID stands for another file already.
func (s *server) clash(doc scrolls.NewDocument) error {
	file := receipt.File{Filename: doc.Filename, Category: doc.Category, Content: receipt.Sum(doc.Content)}
	if held, err := s.site.Document(doc.ID); err == nil && held.File != file {
		return refuse(conflict, "that ID stands for another content, file name or category; give a revision an ID of its own")
	}
	return nil
}

func (s *server) downloadDocument(c *call) error {
	args, err := readJSON[downloadArgs](c)
	if err != nil {
		return err
	}
	doc, by, err := s.startDownload(c, args)
	if err != nil {
		return err
	}
	if doc.Content == (receipt.Hash{}) {
		return refuse(conflict, "the ledger keeps no file for a day or a chain; use /v1/exports or /v1/media/packs")
	}
	// Whatever the file is, no browser is to render it as a page of this site.
	return s.spool(c, attachment{doc.Filename, "application/octet-stream"}, func(w io.Writer) error {
		content, err := s.site.DocumentContent(doc)
		if err == nil {
			_, err = w.Write(content)
		}
		if err != nil {
			return err
		}
		bundle, _, err := s.site.IssueProofBundle(c.context(), doc.ID, by, site.Settings{})
		if err == nil {
			c.Header().Set(downloadHeader, string(bundle.Download))
		}
		return err
	})
}
