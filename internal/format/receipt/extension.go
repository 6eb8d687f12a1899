package receipt

import (
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/transparency-dev/merkle/proof"
)

const extensionFormat = "daybook-proofbundle-v1"

// An Extension is the member x-daybook; see the package comment.
type Extension struct {
	Format    string         `json:"format"`
	Anchor    jsontext.Value `json:"anchor"` // for OpenGuardian
	Inclusion Inclusion      `json:"inclusion"`
	Proofs    Proofs         `json:"proofs"`
}

// ParseExtension reads the member x-daybook. It checks no hash or signature.
func ParseExtension(text []byte) (*Extension, error) {
	var x Extension
	if err := json.Unmarshal(text, &x, json.RejectUnknownMembers(true)); err != nil {
		return nil, plainly(err)
	}
	if x.Format != extensionFormat {
		return nil, fmt.Errorf("its format is %.40q, and this program knows only %s", x.Format, extensionFormat)
	}
	return &x, nil
}

// An Inclusion proves that a receipt is on the automation scroll.
type Inclusion struct {
	Entry    uint64 `json:"entry"`
	Previous uint64 `json:"previous_entry"` // of the receipt before it in its chain
	Path     []Hash `json:"path"`
}

// Check checks that the scroll, as the anchor has it, holds exactly this receipt.
// It builds the entry from the receipt, so no proof of another entry can pass.
func (p Inclusion) Check(r *Receipt, anchor *Guardian) error {
	entry, err := p.entry(r)
	if err != nil {
		return err
	}
	if !anchor.covers("automation", p.Entry, entry, p.Path) {
		return errors.New("the download receipt is not the one that the Guardian anchor covers")
	}
	return nil
}

// covers reports whether path proves an entry at an index of one of the anchor's scrolls.
func (g *Guardian) covers(scroll string, index uint64, entry []byte, path []Hash) bool {
	hashes := make([][]byte, len(path))
	for i := range path {
		hashes[i] = path[i][:]
	}
	head, tree := g.ScrollRoots[scroll], treeHasher{}
	return proof.VerifyInclusion(tree, index, head.Entries, tree.HashLeaf(entry), hashes, head.RootHash[:]) == nil
}

// entry returns the bytes under which the ledger stores a receipt.
func (p Inclusion) entry(r *Receipt) ([]byte, error) {
	at, err := parseUTC(r.Timestamp)
	if err != nil {
		return nil, err
	}
	// The fields stand in the order of deterministic CBOR.
	type body struct {
		Receipt  []byte `cbor:"receipt"`
		Previous uint64 `cbor:"previous_entry"`
	}
	return cbor.Marshal(struct {
		_       struct{} `cbor:",toarray"`
		Type    string
		Version uint64
		At      int64
		Body    body
	}{Type: "receipt_issued", Version: 1, At: at.Unix(), Body: body{r.Bytes(), p.Previous}})
}

// treeHasher is the hasher of RFC 6962 over BLAKE3.
type treeHasher struct{}

func (treeHasher) Size() int         { return len(Hash{}) }
func (treeHasher) EmptyRoot() []byte { return new(Sum(nil))[:] }

func (treeHasher) HashLeaf(entry []byte) []byte { return new(Sum(append([]byte{0}, entry...)))[:] }

func (treeHasher) HashChildren(left, right []byte) []byte {
	return new(Sum(append(append([]byte{1}, left...), right...)))[:]
}
