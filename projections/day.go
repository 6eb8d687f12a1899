// Package projections is the read side of a Daybook ledger: day artifacts,
// bundles, listings and audits, each rebuilt by replaying the scrolls.
//
// A projection reads no clock, random source, network or setting. Whatever it
// needs was put in an event first, so the same scrolls give the same bytes.
package projections

import (
	"context"
	"fmt"
	"io"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

// WriteArtifact writes the canonical artifact of a closed day. It writes nothing
// unless the replay gives the digest that the closing recorded.
func WriteArtifact(ctx context.Context, w io.Writer, l *scrolls.Ledger, date scrolls.Date) error {
	_, closing, err := l.Closing(date)
	if err != nil {
		return err
	}
	day, err := replayClosed(ctx, l, closing, func(scrolls.Acceptance) error { return nil })
	if err == nil {
		err = checkDigest(day.Digest(), closing)
	}
	if err != nil {
		return err
	}
	return day.WriteCBOR(w)
}

// replayClosed builds a closed day's artifact, and shows each record to visit. The
// root is the closing's, so the caller must give the result's digest, which covers both
// the root and the leaves, to checkDigest.
func replayClosed(ctx context.Context, l *scrolls.Ledger, closing *scrolls.DayClosed, visit func(scrolls.Acceptance) error) (*vtl.Day, error) {
	leaves, err := l.Leaves(ctx, scrolls.Day{Date: closing.Date, Accepted: closing.Count, Acceptances: closing.Acceptances}, visit)
	if err != nil {
		return nil, err
	}
	vtl.SortLeaves(leaves)
	return vtl.DayOf(l.Site(), closing.Date, closing.PrevRoot, closing.Root, leaves), nil
}

func checkDigest(rebuilt vtl.Digest, closing *scrolls.DayClosed) error {
	if rebuilt != closing.SHA256 {
		return fmt.Errorf("%w: replaying %s gives the digest %s, but its closing recorded %s", eventlog.ErrDamaged, closing.Date, rebuilt, closing.SHA256)
	}
	return nil
}

// A DaySummary is one closed day.
type DaySummary struct {
	Date     scrolls.Date   `json:"date"`
	Count    uint64         `json:"count"`
	Rejected uint64         `json:"rejected"`
	Root     scrolls.Digest `json:"day_root"`
	PrevRoot scrolls.Digest `json:"prev_day_root"`
	SHA256   scrolls.Digest `json:"sha256"`
	ClosedAt scrolls.Time   `json:"closed_at"`
	Anchors
}

// SummarizeDay describes a closed day from its closing and its anchors.
func SummarizeDay(l *scrolls.Ledger, date scrolls.Date) (DaySummary, error) {
	event, closing, err := l.Closing(date)
	if err != nil {
		return DaySummary{}, err
	}
	day, err := l.Day(date)
	if err != nil {
		return DaySummary{}, err
	}
	summary := DaySummary{
		Date: date, Count: closing.Count, Rejected: day.Rejected,
		Root: closing.Root, PrevRoot: closing.PrevRoot, SHA256: closing.SHA256, ClosedAt: event.At,
	}
	summary.Anchors, err = AnchorsOf(l, scrolls.DaySubject(date))
	return summary, err
}
