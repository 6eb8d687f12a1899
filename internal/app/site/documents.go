package site

import (
	"cmp"
	"context"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A KeptDocument is a document, and whether the call that gave it added it.
type KeptDocument struct {
	scrolls.Document
	Added bool `json:"added"`
}

// KeepDocument keeps a copy of a file, and starts its chain of receipts. It is safe to retry.
func (s *Site) KeepDocument(doc scrolls.NewDocument, by scrolls.Request) (kept KeptDocument, err error) {
	if err := cmp.Or(invalid(doc.Check()), s.checkRequest(by)); err != nil {
		return kept, err
	}
	if kept.Document, kept.Added, err = s.ledger.AddDocument(doc, by); err == nil {
		return kept, nil
	}
	file := receipt.File{Filename: doc.Filename, Category: doc.Category, Content: receipt.Sum(doc.Content)}
	if held, heldErr := s.ledger.Document(doc.ID); heldErr == nil && held.File != file {
		return kept, refuse(Conflict, "the document %q exists, with another content, file name or category; give a revision an ID of its own", doc.ID)
	}
	return kept, err
}

// Document describes a file that was added, a closed day, or a chain of media.
func (s *Site) Document(id string) (scrolls.Document, error) { return s.ledger.Document(id) }

// Documents describes every document, in the order of their IDs.
func (s *Site) Documents() ([]scrolls.Document, error) { return s.ledger.Documents() }

// HasFile reports whether the ledger keeps a copy of a document. A day or a chain of media is
// rebuilt from its events instead.
func HasFile(doc scrolls.Document) bool { return doc.Content != receipt.Hash{} }

// AddReceipt adds someone's statement to a document's chain.
func (s *Site) AddReceipt(statement scrolls.Statement, by scrolls.Request) (scrolls.Receipt, error) {
	if err := cmp.Or(invalid(statement.Check()), s.checkRequest(by)); err != nil {
		return scrolls.Receipt{}, err
	}
	return s.ledger.AddReceipt(statement, by)
}

// EachReceiptOf calls visit with each receipt of a document, or of all if that is nil, oldest first.
func (s *Site) EachReceiptOf(ctx context.Context, document *string, visit func(scrolls.Receipt) error) error {
	if document == nil {
		return s.ledger.EachReceipt(ctx, visit)
	}
	chain, err := s.ledger.Receipts(ctx, *document)
	if err == nil && len(chain) == 0 {
		_, err = s.ledger.Document(*document) // which says why it has none
	}
	for i := 0; i < len(chain) && err == nil; i++ {
		err = visit(chain[i])
	}
	return err
}
