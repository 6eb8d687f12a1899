package console

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/scrolls"
)

const dayPrefix = "day/"

type documentPage struct {
	scrolls.Document
	Day   string // its date, if it is a day
	Kept  bool   // as a file
	Chain slice[receiptRow]
}

type receiptRow struct {
	Index                  int
	Type, Actor, Recipient string
	At                     scrolls.Time
	Download               scrolls.DownloadID
}

func hasFile(doc scrolls.Document) bool { return doc.Content != receipt.Hash{} }

// documents lists the files that were added, and the chains of media that were given
// out. Days have the calendar.
func (c *console) documents(v *visit) error {
	all, err := c.site.Documents()
	if err != nil {
		return err
	}
	all = slices.DeleteFunc(all, func(d scrolls.Document) bool { return strings.HasPrefix(d.ID, dayPrefix) })
	return render(c, v, http.StatusOK, "documents", "Documents", pageOf(all, rowsPerPage, "/documents", v.r.URL.Query()))
}

func (c *console) findDocument(id string) (scrolls.Document, error) {
	doc, err := c.site.Document(id)
	switch {
	case errors.Is(err, scrolls.ErrNotClosed):
		return doc, errNotClosed
	case errors.Is(err, scrolls.ErrNoDocument):
		return doc, refuse(http.StatusNotFound, "There is no such document", "The ledger has no document with that ID.", "Choose one from the list of documents.")
	}
	return doc, err
}

// chain returns the document that the query names, with its receipts, newest first.
func (c *console) chain(v *visit) (doc scrolls.Document, rows []receiptRow, err error) {
	if doc, err = c.findDocument(v.r.URL.Query().Get("id")); err != nil {
		return doc, nil, err
	}
	err = c.replays.pass(v, func(ctx context.Context) error {
		chain, err := c.site.Receipts(ctx, doc.ID)
		for i, r := range slices.Backward(chain) {
			download, _ := receipt.Read[receipt.Downloaded](r.Receipt) // zero for any other type
			rows = append(rows, receiptRow{
				Index: i, Type: r.Type, Actor: r.Text("actor_did"), Recipient: r.Text("recipient"), At: r.At, Download: download.ID,
			})
		}
		return err
	})
	return doc, rows, err
}

func (c *console) document(v *visit) error {
	doc, rows, err := c.chain(v)
	if err != nil {
		return err
	}
	p := documentPage{Document: doc, Kept: hasFile(doc), Chain: pageOf(rows, rowsPerPage, "/document", v.r.URL.Query())}
	if date, isDay := strings.CutPrefix(doc.ID, dayPrefix); isDay {
		p.Day = date
	}
	return render(c, v, http.StatusOK, "document", doc.ID, p)
}

func (c *console) downloadDocument(v *visit) error {
	doc, err := c.findDocument(v.r.PostForm.Get("id"))
	if err != nil {
		return err
	}
	if !hasFile(doc) {
		return refuse(http.StatusConflict, "This is not kept as a file", "A day or a chain of media is rebuilt from its events.", "Download a bundle from the day's page, or a pack from the page of media.")
	}
	return c.downloads.pass(v, func(ctx context.Context) error {
		// The copy is read first, so that no receipt tells of a file that could not be given.
		content, err := c.site.DocumentContent(doc)
		if err == nil {
			_, err = c.issue(ctx, v, doc)
		}
		if err == nil {
			v.sendFile(doc.Filename, "application/octet-stream", int64(len(content)), bytes.NewReader(content))
		}
		return err
	})
}
