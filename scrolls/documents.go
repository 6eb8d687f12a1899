package scrolls

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// ErrNoDocument means that the ledger has no document of some ID.
var ErrNoDocument = errors.New("no document")

// A Document is what a chain of receipts is about: a file that was added, a closed
// day, whose ID is its Subject, or a chain of CPP events, as "chain/" and its ID.
type Document struct {
	ID string `json:"doc_id"`
	receipt.File
	Receipts uint64 `json:"receipts"`
}

// A NewDocument is a file to add.
type NewDocument struct {
	ID, Filename string
	Category     string // optional
	Content      []byte // up to 256 MiB
}

// Check reports what keeps a document from being added to any ledger.
func (d NewDocument) Check() error {
	_, isDownload := DownloadID(d.ID).Entry()
	switch {
	case d.ID == "" || d.ID != strings.TrimSpace(d.ID) || strings.ContainsFunc(d.ID, unicode.IsControl):
		return fmt.Errorf("%.80q cannot be a document's ID; use one line of text, with no space at either end", d.ID)
	case strings.HasPrefix(d.ID, "day/") || strings.HasPrefix(d.ID, chainPrefix) || isDownload:
		return fmt.Errorf("%.80q cannot be a document's ID; the ledger gives that form to days, chains or downloads", d.ID)
	case d.Filename == "":
		return errors.New("a document needs a file name")
	case len(d.Content) > receipt.MaxDocumentSize:
		return fmt.Errorf("the document is larger than the limit of %d bytes", receipt.MaxDocumentSize)
	}
	return cmp.Or(checkLabel("a document's ID", d.ID), checkLabel("a file name", d.Filename), checkLabel("a category", d.Category))
}

// AddDocument keeps a copy of a file, starts its chain, and reports whether it was
// new. An ID stands for one content for good, so a revision needs an ID of its own.
func (l *Ledger) AddDocument(d NewDocument, by Request) (doc Document, added bool, err error) {
	if err := d.Check(); err != nil {
		return Document{}, false, err
	}
	file := receipt.File{Filename: d.Filename, Category: d.Category, Content: receipt.Sum(d.Content)}
	err = l.update(func(t *tx) error {
		if _, known := t.Chains[d.ID]; known {
			return by.check(t.state)
		}
		h, err := t.header(by)
		if err != nil {
			return err
		}
		// The copy and its receipt share this commit, so a crash keeps both or neither.
		t.batch.Attach(d.Content)
		added = true
		return t.issueOwn(d.ID, h, receipt.Added{File: file, Size: len(d.Content)})
	})
	if err == nil {
		doc, err = l.Document(d.ID)
	}
	if err == nil && doc.File != file {
		err = fmt.Errorf("the document %q exists, with another content, file name or category; give a revision an ID of its own", d.ID)
	}
	if err != nil {
		return Document{}, false, err
	}
	return doc, added, nil
}

// Document describes a document. For a day that is open, the error wraps ErrNotClosed.
func (l *Ledger) Document(id string) (Document, error) {
	head, err := l.chainHead(id)
	if err != nil {
		return Document{}, err
	}
	doc := Document{ID: id, Receipts: head.Length}
	if date, isDay := Subject(id).day(); isDay {
		_, closing, err := l.Closing(date)
		if err != nil {
			return Document{}, err
		}
		doc.File = receipt.File{Filename: path.Base(vtl.DayCBOR.Path(date)), Category: "Telemetry", DaySHA256: closing.SHA256}
		return doc, nil
	}
	if file, isChain, err := l.chainFile(id); isChain || err != nil {
		doc.File = file
		return doc, err
	}
	if head.Length == 0 {
		return Document{}, fmt.Errorf("there is %w %.80q", ErrNoDocument, id)
	}
	first, err := l.receiptAt(head.First)
	if err != nil {
		return Document{}, err
	}
	added, ok := receipt.Read[receipt.Added](first.Receipt)
	if !ok {
		return Document{}, badEntry(Automation, head.First, errors.New("it starts a chain, but adds no document"))
	}
	doc.File = added.File
	return doc, nil
}

// Documents describes every document, in the order of their IDs.
func (l *Ledger) Documents() ([]Document, error) {
	var ids []string
	if err := l.view(func(s *state) error {
		ids = slices.Sorted(maps.Keys(s.Chains))
		return nil
	}); err != nil {
		return nil, err
	}
	var docs []Document
	for _, id := range ids {
		// An open day has a chain if it was audited, but is no document yet.
		if doc, err := l.Document(id); err == nil {
			docs = append(docs, doc)
		} else if !errors.Is(err, ErrNotClosed) {
			return nil, err
		}
	}
	return docs, nil
}

// DocumentContent returns the ledger's copy of a file that was added, checked against its hash.
func (l *Ledger) DocumentContent(doc Document) ([]byte, error) {
	if doc.Content == (receipt.Hash{}) {
		return nil, fmt.Errorf("the ledger keeps no file for %s; export it instead", doc.ID)
	}
	return l.log.Attachment(eventlog.Hash(doc.Content))
}
