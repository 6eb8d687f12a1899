package scrolls

import (
	"context"
	"sync"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/parallel"
)

// Leaves is EachAccepted over a day's Acceptances, and also returns the SHA-256 of
// each record, in the same order. Other cores parse and hash the records.
func (l *Ledger) Leaves(ctx context.Context, day Day, visit func(Acceptance) error) ([]Digest, error) {
	leaves := make([]Digest, 0, min(day.Accepted, vtl.MaxDayRecords))
	for run, err := range parallel.Map(l.acceptedRuns(ctx, day.Date, day.Acceptances), hashRun) {
		if err == nil {
			err = run.err
		}
		for i := 0; err == nil && i < len(run.accepted); i++ {
			err = visit(run.accepted[i])
		}
		if err != nil {
			return nil, err
		}
		leaves = append(leaves, run.leaves...)
		hashedRuns.Put(run)
	}
	return leaves, nil
}

// A hashedRun is the frames of one entry, with their leaves.
type hashedRun struct {
	accepted []Acceptance
	leaves   []Digest
	err      error
}

var hashedRuns = sync.Pool{New: func() any { return new(hashedRun) }}

func hashRun(run acceptedRun) *hashedRun {
	h, _ := hashedRuns.Get().(*hashedRun)
	h.accepted, h.leaves = h.accepted[:0], h.leaves[:0]
	h.err = run.each(func(a Acceptance) error {
		h.accepted, h.leaves = append(h.accepted, a), append(h.leaves, vtl.Sum(a.Encoded))
		return nil
	})
	return h
}
