package console

import (
	"bytes"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/site"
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

// chain returns the document that the query names, with its receipts, newest first.
func (c *console) chain(v *visit) (doc scrolls.Document, rows []receiptRow, err error) {
	if doc, err = c.site.Document(v.r.URL.Query().Get("id")); err != nil {
		return doc, nil, err
	}
	err = c.replays.run(v, func(ctx context.Context) error {
		return c.site.EachReceiptOf(ctx, &doc.ID, func(r scrolls.Receipt) error {
			download, _ := receipt.Read[receipt.Downloaded](r.Receipt) // zero for any other type
			rows = append(rows, receiptRow{
				Index: len(rows), Type: r.Type, Actor: r.Text("actor_did"), Recipient: r.Text("recipient"), At: r.At, Download: download.ID,
			})
			return nil
		})
	})
	slices.Reverse(rows)
	return doc, rows, err
}

func (c *console) document(v *visit) error {
	doc, rows, err := c.chain(v)
	if err != nil {
		return err
	}
	p := documentPage{Document: doc, Kept: site.HasFile(doc), Chain: pageOf(rows, rowsPerPage, "/document", v.r.URL.Query())}
	if date, isDay := strings.CutPrefix(doc.ID, dayPrefix); isDay {
		p.Day = date
	}
	return render(c, v, http.StatusOK, "document", doc.ID, p)
}

// downloadDocument gives no proof, so it waits for none. The scheduler gets them.
func (c *console) downloadDocument(v *visit) error {
	return c.downloads.run(v, func(ctx context.Context) error {
		var content bytes.Buffer
		proved, err := c.site.DownloadDocument(ctx, site.DownloadRequest{
			Document: v.r.PostForm.Get("id"), By: v.request(), Copy: &content, Channels: site.UnlessDeclined(true),
		})
		if err == nil {
			v.sendFile(proved.Filename, "application/octet-stream", int64(content.Len()), &content)
		}
		return err
	})
}
