// Package access says what a token may do, and how often. The HTTP API and the
// console both ask it, so that they cannot disagree.
package access

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A Right is a kind of thing that a request does.
type Right string

// The rights.
const (
	// Ingest is sending frames.
	Ingest Right = "ingest"
	// Relay is vouching for the readings of a network server.
	Relay Right = "relay"
	// Overview is what a Class C bundle shows, and the state of the site: days,
	// digests, counts, anchors, metrics, and checking evidence that the holder brings.
	Overview Right = "overview"
	// Activity is what happened, when, and by whom: audits, devices, rejections,
	// receipts and ProofBundles. That covers the IDs, hashes and labels of documents
	// and captures, and why one was deleted. It takes Class A or B.
	Activity Right = "activity"
	// Contents is what was measured, written or filmed: every reading, any words that
	// may quote one, a document's file, and all of a capture that can be erased. It
	// takes Class A.
	Contents Right = "contents"
	// Manage is changing the site.
	Manage Right = "manage"
)

// Has reports whether a token has a right.
func Has(t scrolls.Token, right Right) bool {
	switch right {
	case Ingest:
		return t.Role == scrolls.IngestRole || t.Role == scrolls.AdminRole
	case Relay:
		return t.Role == scrolls.RelayRole || t.Role == scrolls.AdminRole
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

// Detail returns what a token is told of why a frame was rejected. The words about
// an unfit payload may quote it, and even the gateway that sent it saw only ciphertext.
func Detail(t scrolls.Token, r *scrolls.Rejection) string {
	if r.Stage == scrolls.StagePayload && !Has(t, Contents) {
		return "the frame is authentic, but its type or payload is unfit; a token for Class A is told why"
	}
	return r.Detail
}

// Holder says whose token has a right, for those who lack it.
func (r Right) Holder() string {
	return map[Right]string{
		Ingest:   "an ingest token",
		Relay:    "a relay token",
		Overview: "an auditor's token",
		Activity: "an auditor's token for Class A or B",
		Contents: "an auditor's token for Class A",
		Manage:   "an admin's token",
	}[r]
}

// Request returns who is asking, for a receipt.
func Request(t scrolls.Token, r *http.Request) scrolls.Request {
	return scrolls.Request{Actor: t.DID, Address: r.RemoteAddr, UserAgent: r.UserAgent()}
}

// WarningHeader carries the warnings of an answer that is a file, one in each.
const WarningHeader = "Daybook-Warning"

// SetWarnings puts warnings in an answer's header, with all but printable ASCII escaped.
func SetWarnings(h http.Header, warnings []string) {
	for _, warning := range warnings {
		quoted := strconv.QuoteToASCII(warning)
		h.Add(WarningHeader, strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`))
	}
}
