package scrolls

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// receiptIssued adds a receipt to the chain of the document that it names.
// Verifiers rebuild this event's entry to check an inclusion proof, so its
// encoding is part of the bundle format in package receipt.
type receiptIssued struct {
	Previous *uint64        `json:"previous_entry"` // of the receipt before it in its chain
	Receipt  jsontext.Value `json:"receipt"`        // canonical
}

// A chainHead is all that the state keeps of a document. The rest is found by
// following the entries back from Last.
type chainHead struct {
	_           struct{} `cbor:",toarray"`
	First, Last uint64
	Length      uint64
	Root        receipt.Hash // of Last
}

func (*receiptIssued) scroll() Scroll { return Automation }

func (b *receiptIssued) apply(s *state, e Event) error {
	r, err := receipt.Parse(b.Receipt)
	if err == nil {
		_, err = s.actor(DID(r.Text("actor_did")))
	}
	if err == nil {
		err = r.Check()
	}
	if err != nil {
		return fmt.Errorf("the receipt is unsound: %w", err)
	}
	id := r.Text("doc_id")
	head, started := s.Chains[id]
	if started != (b.Previous != nil) || started != (r.Previous != nil) || started && (*b.Previous != head.Last || *r.Previous != head.Root) {
		return fmt.Errorf("the receipt does not follow the last one of %.80q", id)
	}
	if !started {
		head.First = e.Index
	}
	head.Last, head.Length, head.Root = e.Index, head.Length+1, r.Root
	s.Chains[id] = head
	return nil
}

// A Receipt is one of a document's receipts, with its place in the ledger. Its
// JSON form is the receipt alone.
type Receipt struct {
	*receipt.Receipt
	Entry  uint64 // on the automation scroll
	Commit uint64
	At     Time

	previous *uint64
}

// issue adds a receipt to a document's chain. The header needs only its parties.
func (t *tx) issue(document, receiptType string, h receipt.Header, fields receipt.Fields) (Receipt, error) {
	h.Type, h.Timestamp, h.Document, h.Portal = receiptType, t.now, document, receipt.PortalDID(t.Site)
	issued := Receipt{Entry: t.nextEntry(Automation), Commit: t.before.Number + 1, At: t.now}
	if head, started := t.Chains[document]; started {
		h.Previous, issued.previous = &head.Root, &head.Last
	}
	var err error
	if issued.Receipt, err = receipt.New(h, fields); err != nil {
		return Receipt{}, err
	}
	return issued, t.emit(&receiptIssued{Previous: issued.previous, Receipt: issued.Bytes()})
}

// issueOwn is issue for a receipt of the ledger's own work.
func (t *tx) issueOwn(document string, h receipt.Header, body receipt.Body) error {
	fields, err := receipt.FieldsOf(body)
	if err == nil {
		_, err = t.issue(document, body.Type(), h, fields)
	}
	return err
}

// A Statement is a receipt that someone dictates, such as of a review.
type Statement struct {
	Document string
	// Type is any but those that the ledger writes of its own work.
	Type string
	// Fields is a JSON object of further members, or nil, of up to 64 KiB. Those
	// named ip, ip_address, user_agent and recipient are treated as a Request's are.
	Fields []byte
}

// Check reports what keeps a statement from becoming a receipt in any ledger.
func (s Statement) Check() error {
	_, err := s.parse(&Request{})
	return err
}

// parse moves what must be hashed or resolved from the fields to the request.
func (s Statement) parse(by *Request) (fields receipt.Fields, err error) {
	if len(s.Fields) > receipt.MaxFieldsSize {
		return nil, fmt.Errorf("the fields are larger than the limit of %d bytes", receipt.MaxFieldsSize)
	}
	if s.Fields != nil {
		if fields, err = receipt.ParseFields(s.Fields); err != nil {
			return nil, fmt.Errorf("the fields: %w", err)
		}
	}
	for _, moved := range []struct {
		name string
		to   *string
	}{{"ip", &by.Address}, {"ip_address", &by.Address}, {"user_agent", &by.UserAgent}, {"recipient", &by.Recipient}} {
		var text string
		if fields, text, err = fields.Cut(moved.name); err != nil {
			return nil, err
		}
		if spelled, found := fields.Like(moved.name); found {
			return nil, fmt.Errorf("the field %.40q would be stored as it is; name it %s", spelled, moved.name)
		}
		if text != "" && *moved.to != "" {
			return nil, fmt.Errorf("the field %s repeats what is given another way", moved.name)
		}
		*moved.to = cmp.Or(*moved.to, text)
	}
	return fields, receipt.CheckStated(s.Type, fields)
}

// AddReceipt adds a statement to the chain of a document or a closed day.
func (l *Ledger) AddReceipt(s Statement, by Request) (issued Receipt, err error) {
	fields, err := s.parse(&by)
	if err == nil {
		_, err = l.Document(s.Document)
	}
	if err != nil {
		return Receipt{}, err
	}
	err = l.update(func(t *tx) error {
		h, err := t.header(by)
		if err == nil {
			issued, err = t.issue(s.Document, s.Type, h, fields)
		}
		return err
	})
	return issued, err
}

func receiptOf(e Event) (Receipt, error) {
	body, ok := e.Body.(*receiptIssued)
	if !ok {
		return Receipt{}, badEntry(Automation, e.Index, errors.New("it is no receipt"))
	}
	r, err := receipt.Parse(body.Receipt)
	if err != nil {
		return Receipt{}, badEntry(Automation, e.Index, err)
	}
	return Receipt{Receipt: r, Entry: e.Index, Commit: e.Commit, At: e.At, previous: body.Previous}, nil
}

func (l *Ledger) receiptAt(entry uint64) (Receipt, error) {
	event, _, err := eventAt[*receiptIssued](l, entry)
	if err != nil {
		return Receipt{}, err
	}
	return receiptOf(event)
}

// ChainTo returns a receipt's chain, from its first receipt to that one. It reads
// no other document's receipts.
func (l *Ledger) ChainTo(ctx context.Context, last Receipt) ([]Receipt, error) {
	chain := []Receipt{last}
	for r := last; r.previous != nil; {
		before, err := l.receiptAt(*r.previous)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if before.Entry >= r.Entry || r.Previous == nil || *r.Previous != before.Root {
			return nil, badEntry(Automation, r.Entry, errors.New("the receipt does not follow the one that it points to"))
		}
		chain, r = append(chain, before), before
	}
	slices.Reverse(chain)
	return chain, nil
}

// Receipts returns a document's whole chain, which is empty if it has none.
func (l *Ledger) Receipts(ctx context.Context, document string) ([]Receipt, error) {
	head, err := l.chainHead(document)
	if err != nil || head.Length == 0 {
		return nil, err
	}
	last, err := l.receiptAt(head.Last)
	if err != nil {
		return nil, err
	}
	return l.ChainTo(ctx, last)
}

func (l *Ledger) chainHead(document string) (head chainHead, err error) {
	err = l.view(func(s *state) error {
		head = s.Chains[document]
		return nil
	})
	return head, err
}

// EachReceipt calls visit with the receipts of all documents, oldest first. As with
// Events, trust what you made of them only if it returns nil.
func (l *Ledger) EachReceipt(ctx context.Context, visit func(Receipt) error) error {
	for event, err := range l.Events(Automation, l.Whole(Automation)) {
		var r Receipt
		if err = cmp.Or(err, ctx.Err()); err == nil {
			r, err = receiptOf(event)
		}
		if err == nil {
			err = visit(r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
