package receipt

import (
	"errors"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"
)

// A Chain is section 3.4. Its methods need at least one receipt.
type Chain struct {
	OK       *bool    `json:"ok"`
	Length   *int     `json:"length"`
	Start    *summary `json:"start"`
	End      *summary `json:"end"`
	Receipts receipts `json:"receipts"`
}

type summary struct {
	Type      string `json:"type"`
	Timestamp string `json:"timestamp"`
	Root      string `json:"root_hash"`
}

func summarize(r *Receipt) *summary { return &summary{r.Type, r.Timestamp, r.Root.String()} }

type receipts []*Receipt

// UnmarshalJSONFrom stops at the first malformed receipt, so that a list of junk
// takes no memory.
func (list *receipts) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	if dec.PeekKind() != '[' {
		return dec.SkipValue() // which leaves the list empty
	}
	return readEach(dec, ']', func() error {
		if len(*list) == MaxReceipts {
			return &receiptError{len(*list), fmt.Errorf("it is past the limit of %d receipts", MaxReceipts)}
		}
		text, err := dec.ReadValue()
		if err != nil {
			return err
		}
		r, err := Parse(text)
		if err != nil {
			return &receiptError{len(*list), err}
		}
		*list = append(*list, r)
		return nil
	})
}

// Last returns the receipt that ends the chain.
func (c *Chain) Last() *Receipt { return c.Receipts[len(c.Receipts)-1] }

// CheckHashes recomputes each receipt's root_hash (section 4.2).
func (c *Chain) CheckHashes() error {
	for i, r := range c.Receipts {
		if err := r.Check(); err != nil {
			return &receiptError{i, err}
		}
	}
	return nil
}

// CheckLinks checks that the chain runs unbroken from its genesis to a download
// (sections 4.3 and 5.1).
func (c *Chain) CheckLinks() error {
	if c.Receipts[0].Previous != nil {
		return &receiptError{0, errors.New("broken linkage: it has a previous_hash, so the start of the chain is missing")}
	}
	for i := 1; i < len(c.Receipts); i++ {
		if link := c.Receipts[i].Previous; link == nil || *link != c.Receipts[i-1].Root {
			return &receiptError{i, fmt.Errorf("broken linkage: its previous_hash is not the root_hash of receipt %d", i-1)}
		}
	}
	if last, want := c.Last().Type, (Downloaded{}).Type(); last != want {
		return fmt.Errorf("the chain ends in %.80q and not in a %s, so its end is missing", last, want)
	}
	return nil
}

// CheckSummary checks what the chain says of itself, given whether its hashes and
// links hold (sections 3.4.1 to 3.4.3).
func (c *Chain) CheckSummary(holds bool) error {
	switch {
	case *c.OK != holds:
		return fmt.Errorf("chain.ok is %t, but recomputing it gives %t", *c.OK, holds)
	case *c.Length != len(c.Receipts):
		return fmt.Errorf("chain.length is %d, but counting the receipts gives %d", *c.Length, len(c.Receipts))
	case c.Start != nil && *c.Start != *summarize(c.Receipts[0]):
		return errors.New("chain.start does not describe the first receipt")
	case c.End != nil && *c.End != *summarize(c.Last()):
		return errors.New("chain.end does not describe the last receipt")
	}
	return nil
}
