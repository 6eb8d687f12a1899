package scrolls

import (
	"context"
	"fmt"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// daysPerCommit lets a long run of days share a sync.
const daysPerCommit = 256

// CloseDays closes every open day from the first record through the given day,
// empty ones too, each with its receipt, makes a Guardian anchor that covers them,
// and returns their closings. A day must have ended by the ledger's clock, and
// never reopens. If progress is not nil, it is told now and then how many more
// records were read.
//
// With an error, the closings returned are those that are durable.
func (l *Ledger) CloseDays(ctx context.Context, through Date, progress func(records int)) ([]DayClosed, error) {
	var closed []DayClosed
	for {
		var batch []DayClosed
		err := l.update(func(t *tx) error {
			if through >= t.now.Date() {
				return fmt.Errorf("%s has not ended; it can be closed from %s, and the clock says %s", through, (through + 1).Start(), t.now)
			}
			for date, ok := t.nextToClose(); ok && date <= through && len(batch) < daysPerCommit; date++ {
				closing, err := t.closeDay(ctx, date, progress)
				if err != nil {
					return fmt.Errorf("closing %s: %w", date, err)
				}
				batch = append(batch, *closing)
			}
			return t.receiptClosings(batch)
		})
		if err != nil {
			return closed, err
		}
		if len(batch) == 0 {
			// A crash before this leaves closed days for the next call to cover.
			_, err = l.GuardClosings()
			return closed, err
		}
		closed = append(closed, batch...)
	}
}

func (t *tx) closeDay(ctx context.Context, date Date, progress func(records int)) (*DayClosed, error) {
	closing, err := t.ledger.computeClosing(ctx, t.state, date, t.lastRoot(), progress)
	if err != nil {
		return nil, err
	}
	return closing, t.emit(closing)
}

// computeClosing replays the records that s lists for a day.
func (l *Ledger) computeClosing(ctx context.Context, s *state, date Date, prevRoot Digest, progress func(records int)) (*DayClosed, error) {
	index := s.describe(date)
	closing := &DayClosed{Date: date, Count: index.Accepted, PrevRoot: prevRoot, Acceptances: index.Acceptances, Rejections: index.Rejections}
	read := 0
	leaves, err := l.Leaves(ctx, index, func(Acceptance) error {
		if read++; progress != nil && read%maxRunEvents == 0 {
			progress(maxRunEvents)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if progress != nil {
		progress(len(leaves) % maxRunEvents)
	}
	day := vtl.NewDay(s.Site, date, prevRoot, leaves)
	closing.Count, closing.Root, closing.SHA256 = uint64(len(leaves)), day.Root, day.Digest()
	return closing, nil
}
