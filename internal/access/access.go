// Package access says what a token may do. The HTTP API and the console both ask
// it, so that they cannot disagree.
package access

import (
	"net/http"
	"slices"

	"github.com/daybook-ledger/daybook/internal/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Right is a kind of thing that a request does.
type Right string

// The rights.
const (
	// Ingest is sending frames.
	Ingest Right = "ingest"
	// Overview is what a Class C bundle shows, and the state of the site: days,
	// digests, counts, anchors, metrics, and checking evidence that the holder brings.
	Overview Right = "overview"
	// Activity is who sent or was given what, and when, but no reading: audits,
	// devices, rejections without their payloads, receipts and ProofBundles. It takes
	// Class A or B.
	Activity Right = "activity"
	// Contents is every reading, held payloads, documents and media. It takes Class A.
	Contents Right = "contents"
	// Manage is changing the site.
	Manage Right = "manage"
)

// Has reports whether a token has a right.
func Has(t scrolls.Token, right Right) bool {
	switch right {
	case Ingest:
		return t.Role == scrolls.IngestRole || t.Role == scrolls.AdminRole
	case Overview:
		return t.Role == scrolls.AuditorRole || t.Role == scrolls.AdminRole
	case Activity:
		return MayExport(t, vtl.ClassA) || MayExport(t, vtl.ClassB)
	case Contents:
		return MayExport(t, vtl.ClassA)
	default:
		return right == Manage && t.Role == scrolls.AdminRole
	}
}

// MayExport reports whether a token may be given a bundle of a class.
func MayExport(t scrolls.Token, class vtl.Class) bool {
	return Has(t, Overview) && (len(t.Classes) == 0 || slices.Contains(t.Classes, class))
}

// MayChoose reports whether a token may choose the records of a Class B bundle.
// Whoever may choose can choose them all, so that takes Class A. An auditor without
// it gets Class B with no records, and the operator exports any others by hand.
func MayChoose(t scrolls.Token) bool { return MayExport(t, vtl.ClassB) && Has(t, Contents) }

// Request returns who is asking, for a receipt.
func Request(t scrolls.Token, r *http.Request) scrolls.Request {
	return scrolls.Request{Actor: t.DID, Address: r.RemoteAddr, UserAgent: r.UserAgent()}
}
