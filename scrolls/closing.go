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
// Others may read and write while the records are replayed. With an error, the closings
// returned are those that are durable.
func (l *Ledger) CloseDays(ctx context.Context, through Date, progress func(records int)) (closed []DayClosed, _ error) {
	for overtaken := 0; ; {
		var due []Day
		var prevRoot Digest
		err := l.update(func(t *tx) (err error) {
			due, err = t.dueDays(through)
			prevRoot = t.lastRoot()
			return err
		})
		if err != nil {
			return closed, err
		}
		if len(due) == 0 {
			// A crash before this leaves closed days for the next call to cover.
			_, err = l.GuardClosings()
			return closed, err
		}
		var batch []DayClosed
		if overtaken < closingTries {
			batch, err = l.closeBeside(ctx, due, prevRoot, func(records int) {
				if overtaken > 0 {
					records = 0 // the first try has counted them
				}
				if progress != nil {
					progress(records)
				}
			})
		} else {
			batch, err = l.closeAlone(ctx, through)
		}
		closed = append(closed, batch...)
		if err != nil {
			return closed, err
		}
		if len(batch) < len(due) {
			overtaken++
		}
	}
}

// closingTries is how often new records may overtake a closing before it shuts them out.
const closingTries = 3

// dueDays describes the next days to close, as many as share a commit.
func (t *tx) dueDays(through Date) (due []Day, _ error) {
	if through >= t.now.Date() {
		return nil, fmt.Errorf("%s has not ended; it can be closed from %s, and the clock says %s", through, (through + 1).Start(), t.now)
	}
	for date, ok := t.nextToClose(); ok && date <= through && len(due) < daysPerCommit; date++ {
		due = append(due, t.describe(date))
	}
	return due, nil
}

// closeBeside replays days with no lock held, and then closes those that are still as it found them.
func (l *Ledger) closeBeside(ctx context.Context, due []Day, prevRoot Digest, progress func(records int)) (batch []DayClosed, _ error) {
	closings, err := l.computeClosings(ctx, l.Site(), due, prevRoot, progress)
	if err == nil {
		err = l.update(func(t *tx) (err error) {
			batch, err = t.emitClosings(closings)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	return batch, nil
}

// closeAlone keeps every other writer waiting, so nothing can overtake it.
func (l *Ledger) closeAlone(ctx context.Context, through Date) (batch []DayClosed, _ error) {
	err := l.update(func(t *tx) error {
		due, err := t.dueDays(through)
		if err == nil {
			batch, err = l.computeClosings(ctx, t.Site, due, t.lastRoot(), nil)
		}
		if err == nil {
			batch, err = t.emitClosings(batch)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return batch, nil
}

// emitClosings stops at the first that the ledger has overtaken. Records are only ever
// added, so a day with the same count has the same records.
func (t *tx) emitClosings(closings []DayClosed) ([]DayClosed, error) {
	n := 0
	for ; n < len(closings); n++ {
		closing, day := &closings[n], t.describe(closings[n].Date)
		next, _ := t.nextToClose()
		if closing.Date != next || closing.PrevRoot != t.lastRoot() || closing.Count != day.Accepted {
			break
		}
		closing.Rejections = day.Rejections
		if err := t.emit(closing); err != nil {
			return nil, err
		}
	}
	return closings[:n], t.receiptClosings(closings[:n])
}

// computeClosings chains the closings of days that follow one another.
func (l *Ledger) computeClosings(ctx context.Context, site string, days []Day, prevRoot Digest, progress func(records int)) (closings []DayClosed, _ error) {
	for _, day := range days {
		closing, err := l.computeClosing(ctx, site, day, prevRoot, progress)
		if err == nil && closing.Count != day.Accepted {
			err = fmt.Errorf("its entries hold %d records, and the index of days says %d; rebuild the ledger's caches", closing.Count, day.Accepted)
		}
		if err != nil {
			return nil, fmt.Errorf("closing %s: %w", day.Date, err)
		}
		closings, prevRoot = append(closings, *closing), closing.Root
	}
	return closings, nil
}

// computeClosing replays the records that the index lists for a day.
func (l *Ledger) computeClosing(ctx context.Context, site string, index Day, prevRoot Digest, progress func(records int)) (*DayClosed, error) {
	closing := &DayClosed{Date: index.Date, Count: index.Accepted, PrevRoot: prevRoot, Acceptances: index.Acceptances, Rejections: index.Rejections}
	read := 0
	leaves, err := l.Leaves(ctx, index, func(Acceptance) error {
		read++
		if progress != nil && read%maxRunEvents == 0 {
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
	day := vtl.NewDay(site, index.Date, prevRoot, leaves)
	closing.Count, closing.Root, closing.SHA256 = uint64(len(leaves)), day.Root, day.Digest()
	return closing, nil
}
