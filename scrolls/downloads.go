package scrolls

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/receipt"
)

// A DownloadID names one download of a document, and so one ProofBundle.
type DownloadID = receipt.DownloadID

// ErrNoDownload means that the ledger has no download of some ID.
var ErrNoDownload = errors.New("no download")

// ErrUnguarded means that a download has its receipt, but that a crash or a failure
// kept a Guardian anchor from covering it. The next anchor does.
var ErrUnguarded = errors.New("no Guardian anchor covers the download yet")

// A Download is a document_download receipt that a Guardian anchor covers.
type Download struct {
	ID       DownloadID
	Receipt  Receipt
	Guardian uint64 // the first anchor that covers it
}

// RecordDownload issues a download's receipt, and has a Guardian anchor cover it.
func (l *Ledger) RecordDownload(document string, by Request) (Download, error) {
	doc, err := l.Document(document)
	if err != nil {
		return Download{}, err
	}
	if doc.Receipts == 0 {
		return Download{}, fmt.Errorf("%.80q has no receipt yet, so there is nothing to prove", document)
	}
	if doc.Receipts >= receipt.MaxReceipts {
		return Download{}, fmt.Errorf("the chain of %q is past the limit of %d receipts for a bundle", document, receipt.MaxReceipts)
	}
	var nonce [8]byte
	_, _ = rand.Read(nonce[:]) // never fails
	var id DownloadID
	err = l.update(func(t *tx) error {
		h, err := t.header(by)
		if err != nil {
			return err
		}
		id = receipt.NewDownloadID(t.now, t.nextEntry(Automation), nonce)
		return t.issueOwn(document, h, receipt.Downloaded{ID: id, File: doc.File, Role: t.Actors[by.Actor].Role, Instance: t.Site})
	})
	if err != nil {
		return Download{}, err
	}
	// A crash here leaves a receipt for the next anchor to cover. Downloads that
	// overlap share an anchor.
	entry, _ := id.Entry()
	err = l.update(func(t *tx) error {
		covered, err := t.guarded(Automation)
		if err == nil && covered <= entry {
			_, err = t.signGuardian()
		}
		return err
	})
	if err != nil {
		return Download{}, err
	}
	return l.Download(id)
}

// guarded returns how many of a scroll's entries the last Guardian anchor covers.
func (t *tx) guarded(scroll Scroll) (uint64, error) {
	if len(t.Guardians) == 0 {
		return 0, nil
	}
	_, anchor, err := eventAt[*GuardianSigned](t.ledger, uint64(len(t.Guardians)-1))
	if err != nil {
		return 0, err
	}
	asOf, err := t.ledger.log.At(anchor.AsOf)
	return asOf.Head(string(scroll)).Size, err
}

// Download finds a download by its ID.
func (l *Ledger) Download(id DownloadID) (d Download, err error) {
	unknown := fmt.Errorf("there is %w %.80q", ErrNoDownload, id)
	entry, ok := id.Entry()
	if !ok || entry >= l.Whole(Automation).To {
		return Download{}, unknown
	}
	if d.Receipt, err = l.receiptAt(entry); err != nil {
		return Download{}, err
	}
	if body, ok := receipt.Read[receipt.Downloaded](d.Receipt.Receipt); !ok || body.ID != id {
		return Download{}, unknown
	}
	if d.Guardian, err = l.GuardianCovering(d.Receipt.Commit); err == nil && d.Guardian == 0 {
		err = fmt.Errorf("%s: %w; make one, and try again", id, ErrUnguarded)
	}
	d.ID = id
	return d, err
}

// BundleIssued marks which of a Guardian anchor's outside evidence went out in a
// download's ProofBundle: all that precedes this event. It is indexed with that
// evidence, so the same bytes can be rebuilt after more has come.
type BundleIssued struct {
	Download DownloadID `json:"download_id"`
	Guardian uint64     `json:"guardian"`
}

func (*BundleIssued) scroll() Scroll { return Anchors }

func (b *BundleIssued) apply(s *state, e Event) error {
	return Stamped{Subject: GuardianSubject(b.Guardian)}.index(s, e)
}

// IssueBundle fixes the bytes of a download's ProofBundle. Only the first call counts.
func (l *Ledger) IssueBundle(d Download) error {
	return l.update(func(t *tx) error { return t.emit(&BundleIssued{Download: d.ID, Guardian: d.Guardian}) })
}
