package scrolls

import (
	"maps"
	"slices"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// This file has the receipts that the ledger writes into the chains of days.

// issueUnasked issues a receipt in the portal's name, for work that has no requester.
func (t *tx) issueUnasked(date Date, body receipt.Body) error {
	return t.issueOwn(string(DaySubject(date)), receipt.Header{Actor: receipt.PortalDID(t.Site)}, body)
}

func (t *tx) receiptClosings(closings []DayClosed) error {
	for _, c := range closings {
		if err := t.issueUnasked(c.Date, receipt.Closed{Records: c.Count, DayRoot: c.Root, DaySHA256: c.SHA256}); err != nil {
			return err
		}
	}
	return nil
}

// receiptAnchors passes over evidence for Guardian anchors, which is about no document.
func (t *tx) receiptAnchors(anchors []Anchor) error {
	for _, a := range anchors {
		date, isDay := a.About().Subject.day()
		if !isDay {
			continue
		}
		body, err := describeAnchor(a)
		if err == nil {
			err = t.issueUnasked(date, body)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func describeAnchor(anchor Anchor) (body receipt.Anchored, err error) {
	switch a := anchor.(type) {
	case *Timestamped:
		body = receipt.Anchored{Channel: vtl.ChannelTSA, Proof: receipt.Sum(a.Response), Independent: a.Independent}
	case *Cosigned:
		body = receipt.Anchored{Channel: vtl.ChannelPeers, Proof: receipt.Sum(a.Proof), Independent: true, Pending: !a.Quorum}
	case *OTSStored:
		proof, err := ots.Parse(a.Proof)
		if err != nil {
			return body, err
		}
		body = receipt.Anchored{Channel: vtl.ChannelOTS, Proof: receipt.Sum(a.Proof), Independent: true, Pending: len(proof.Claims().Heights) == 0}
	}
	return body, nil
}

type (
	// A DayExport is what a day bundle gave of one day.
	DayExport = receipt.Exported
	// An AuditReport is what an audit of a day found.
	AuditReport = receipt.Audited
)

// RecordExport issues a receipt for each closed day of a bundle, in one commit.
// Call it before the bundle is handed over, so that none goes out unrecorded.
func (l *Ledger) RecordExport(days map[Date]DayExport, by Request) error {
	dates := slices.Sorted(maps.Keys(days))
	for _, date := range dates {
		if _, _, err := l.Closing(date); err != nil {
			return err
		}
	}
	return l.update(func(t *tx) error {
		h, err := t.header(by)
		for i := 0; i < len(dates) && err == nil; i++ {
			err = t.issueOwn(string(DaySubject(dates[i])), h, days[dates[i]])
		}
		return err
	})
}

// RecordAudit issues a receipt for the report of an audit. The day may be open.
func (l *Ledger) RecordAudit(date Date, report AuditReport, by Request) error {
	return l.update(func(t *tx) error {
		h, err := t.header(by)
		if err == nil {
			err = t.issueOwn(string(DaySubject(date)), h, report)
		}
		return err
	})
}
