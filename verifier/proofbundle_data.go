package verifier

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// A DataMatch is a receipt that names the digest of a file.
type DataMatch struct {
	What      string `json:"what"`    // the file is, such as "the manifest"
	Index     int    `json:"receipt"` // in the chain, from 0
	Type      string `json:"type"`
	Timestamp string `json:"timestamp"`
	Actor     string `json:"actor_did,omitempty"`
	Recipient string `json:"recipient,omitempty"`
	// Later counts the further receipts of that type which name it, as when the
	// same bundle was exported again.
	Later int `json:"later"`
}

// fileDigests are a file's, under both of the hashes that receipts use.
type fileDigests struct {
	blake3 receipt.Hash
	sha256 vtl.Digest
}

// wantedData returns the digests to look for among the receipts, or nil for none.
func (o Options) wantedData() (*fileDigests, error) {
	switch {
	case o.Digest != nil && len(o.Digest) != sha256.Size:
		return nil, errors.New("receipts name files by BLAKE3 or SHA-256, so the digest must have 64 hex digits")
	case o.Digest != nil:
		return &fileDigests{receipt.Hash(o.Digest), vtl.Digest(o.Digest)}, nil
	case o.Data == "":
		return nil, nil
	}
	file, err := os.Open(o.Data)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%w: %s is a folder; for a day bundle, name its manifest, day/DATE.verify.json", ErrUnknownKind, o.Data)
	}
	b3 := blake3.New(len(receipt.Hash{}), nil)
	sum, err := hash(io.TeeReader(file, b3))
	return &fileDigests{receipt.Hash(b3.Sum(nil)), sum}, err
}

// checkData looks for the file among the receipts, once they are known to hold.
func (r *Report) checkData(b *receipt.Bundle, data fileDigests) {
	if r.Overall == Failure {
		r.skip(checkExpected, "not run, because the bundle does not hold")
		return
	}
	var match *DataMatch
	for i, each := range b.Chain.Receipts {
		switch what, named := receipt.FileNamed(each, data.blake3, data.sha256); {
		case cmp.Or(each.Text("doc_id"), b.Document.ID) != b.Document.ID:
			// Another producer's chain may mix documents.
		case named && match == nil:
			match = &DataMatch{What: what, Index: i, Type: each.Type, Timestamp: each.Timestamp, Actor: each.Text("actor_did"), Recipient: each.Text("recipient")}
		case named && each.Type == match.Type:
			match.Later++
		}
	}
	var err error
	r.ProofBundle.Data = match
	if match == nil {
		err = errors.New("no receipt in the chain names the data as its document, day artifact, manifest or audit report")
		if data.blake3 == receipt.Hash(data.sha256) { // only Options.Digest gives both the same value
			err = errors.New("no receipt in the chain names the digest; only a day artifact or a manifest is named by SHA-256, and any other file by BLAKE3")
		}
	}
	r.judge(checkExpected, DigestMismatch, err)
}
