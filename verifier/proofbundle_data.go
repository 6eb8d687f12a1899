package verifier

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"lukechampine.com/blake3"

	"github.com/daybook-ledger/daybook/internal/format/bundle"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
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
	blake3   receipt.Hash
	sha256   vtl.Digest
	isFolder bool // it has none
}

// wantedData returns the digests to look for among the receipts, or nil for none.
func (o Options) wantedData() (*fileDigests, error) {
	switch {
	case o.Digest != nil && len(o.Digest) != sha256.Size:
		return nil, errors.New("receipts name files by BLAKE3 or SHA-256, so the digest must have 64 hex digits")
	case o.Digest != nil:
		return &fileDigests{blake3: receipt.Hash(o.Digest), sha256: vtl.Digest(o.Digest)}, nil
	case o.Data == "":
		return nil, nil
	}
	file, err := os.Open(o.Data)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return &fileDigests{isFolder: true}, nil
	}
	digests, err := digestsOf(file)
	return &digests, err
}

func digestsOf(r io.Reader) (fileDigests, error) {
	b3 := blake3.New(len(receipt.Hash{}), nil)
	sum, err := hash(io.TeeReader(r, b3))
	return fileDigests{blake3: receipt.Hash(b3.Sum(nil)), sha256: sum}, err
}

func findReceipt(b *receipt.Bundle, data fileDigests) (match *DataMatch) {
	for i, each := range b.Chain.Receipts {
		switch what, named := receipt.FileNamed(each, data.blake3, data.sha256); {
		case data.isFolder:
		case cmp.Or(each.Text("doc_id"), b.Document.ID) != b.Document.ID:
			// Another producer's chain may mix documents.
		case named && match == nil:
			match = &DataMatch{What: what, Index: i, Type: each.Type, Timestamp: each.Timestamp, Actor: each.Text("actor_did"), Recipient: each.Text("recipient")}
		case named && each.Type == match.Type:
			match.Later++
		}
	}
	return match
}

// checkData looks for the file among the receipts, once they are known to hold. If they do not
// name it, it may be a day bundle, of which they name the parts.
func (r *Report) checkData(ctx context.Context, b *receipt.Bundle, data fileDigests, path string) error {
	if r.Overall == Failure {
		r.skip(checkExpected, "not run, because the bundle does not hold")
		return nil
	}
	if r.ProofBundle.Data = findReceipt(b, data); r.ProofBundle.Data != nil {
		r.ran(checkExpected, nil)
		return nil
	}
	if data.blake3 == receipt.Hash(data.sha256) && !data.isFolder { // only Options.Digest gives both the same value
		r.judge(checkExpected, DigestMismatch, errors.New("no receipt in the chain names the digest; only a day artifact or a manifest is named by SHA-256, and any other file by BLAKE3"))
		return nil
	}
	days, err := verifyBundle(ctx, path, Options{})
	switch {
	case err == nil && (len(days.Days) > 0 || data.isFolder):
		return r.checkDaysAsData(b, days, path)
	case data.isFolder:
		return fmt.Errorf("%w: %s is a folder, and no day bundle", ErrUnknownKind, path)
	}
	r.judge(checkExpected, DigestMismatch, errors.New("no receipt in the chain names the data as its document, day artifact, manifest or audit report"))
	return nil
}

func (r *Report) checkDaysAsData(b *receipt.Bundle, days *Report, path string) error {
	if days.Overall == Failure {
		r.ran(checkExpected, faultf(DigestMismatch, "", "the data is a day bundle that does not hold: %s", days.Failures[0]))
		return nil
	}
	i := slices.IndexFunc(days.Days, func(d DayReport) bool { return vtl.DaySubject(d.Date) == b.Document.ID })
	if i < 0 {
		r.ran(checkExpected, wrongKind(DigestMismatch, fmt.Sprintf("the data is a day bundle, and %.80q is none of its days", b.Document.ID)))
		return nil
	}
	day := days.Days[i]
	manifest, err := manifestDigests(path, day.Date)
	if err != nil {
		return err
	}
	match := findReceipt(b, manifest)
	if match == nil {
		match = findReceipt(b, fileDigests{sha256: day.SHA256})
		r.flaw("the chain names the day artifact in the data but not its manifest, so the site is not shown to have given out that very bundle")
	}
	if match == nil {
		r.ran(checkExpected, faultf(DigestMismatch, "", "the data is a day bundle, but no receipt in the chain names its manifest or its artifact of %s", day.Date))
		return nil
	}
	r.ran(checkExpected, nil)
	r.ProofBundle.Data = match
	if others := len(days.Days) - 1; others > 0 {
		r.limit("the chain says nothing of the %s in the data", textfile.Count(others, "other day"))
	}
	for _, limit := range days.Limits {
		if slices.Contains(days.Warnings, limit) {
			r.flaw("in the data, %s", limit)
		}
	}
	return nil
}

func manifestDigests(path string, date Date) (digests fileDigests, _ error) {
	files, err := bundle.Open(path)
	if err != nil {
		return digests, err
	}
	err = files.Read(vtl.DayManifest.Path(date), func(r io.Reader) (err error) {
		digests, err = digestsOf(r)
		return err
	})
	return digests, errors.Join(err, files.Close())
}
