package replica

import (
	"cmp"
	"context"
	"errors"

	"github.com/daybook-ledger/daybook/eventlog"
)

// A reader follows a stream. It compares the commits that its log holds with the
// stream's, and gives the others to apply. After most errors it is of no further use.
type reader struct {
	fold
	stream *stream
	log    *eventlog.Log
	apply  func(...eventlog.Transfer) error
	vetted uint64 // the last commit that was found sound
	// anyReplica passes the leader over, in case its copy is the one at fault.
	anyReplica bool

	// scout reads ahead, for the last commit that erases each attachment.
	scout    *fold
	erasedBy map[eventlog.Hash]uint64
}

// newReader starts at the run that has a commit's number, or at the stream's last if it has
// none so late. The place is searched for and not stored, so a copy that came from a
// backup finds it too.
func newReader(ctx context.Context, s *stream, log *eventlog.Log, number uint64, apply func(...eventlog.Transfer) error) (*reader, error) {
	r := &reader{stream: s, log: log, apply: apply, fold: fold{name: s.name}, erasedBy: make(map[eventlog.Hash]uint64)}
	if _, err := s.end(ctx); err != nil {
		return nil, err
	}
	last, err := s.last(ctx, s.commits())
	if last != nil && last.Part != last.Parts {
		number = min(number, last.After) // that run may never be completed
	}
	if last != nil && last.After >= number {
		last, err = lastBefore(ctx, s, number, last.seq)
	}
	// A message that is not ours shows in its turn, after the commits before it.
	if err != nil && !errors.Is(err, ErrBroken) {
		return nil, err
	}
	if last != nil {
		r.fold = foldBefore(s.name, *last)
	}
	return r, nil
}

// lastBefore returns the last message of commits before seq whose run starts before
// a commit, or nil. A replica that lags makes the answer early, which is harmless.
func lastBefore(ctx context.Context, s *stream, number, seq uint64) (found *message, err error) {
	for low, high := uint64(1), seq; low < high && number > 0; {
		middle := low + (high-low)/2
		next, err := s.batch(ctx, middle, s.commits(), 1)
		switch {
		case err != nil:
			return nil, err
		case len(next) == 0 || next[0].After >= number:
			high = middle
		default:
			found, low = &next[0], next[0].seq+1
		}
	}
	return found, nil
}

// catchUp reads the stream to its end, and checks that it lacks nothing. If the
// stream is only shorter than the log, the error wraps errShort, and the reader is sound.
func (r *reader) catchUp(ctx context.Context) error {
	local := r.log.Latest().Number
	end, err := r.stream.end(ctx)
	if err != nil {
		return err
	}
	if end.seq < r.seq {
		return broken("it ends at message %d, but had reached message %d", end.seq, r.seq)
	}
	for r.seq < end.seq {
		if err := r.pull(ctx, end.seq); err != nil {
			return err
		}
	}
	switch {
	case end.count < r.count:
		return broken("it has lost %d of its %d messages of commits", r.count-end.count, r.count)
	case r.through < local:
		return broken("%w: it ends at commit %d, and this node holds commit %d", errShort, r.through, local)
	}
	return nil
}

// pull takes some of the messages up to end. It applies every sound commit that comes
// before a fault, since the stream may have their only other copy.
func (r *reader) pull(ctx context.Context, end uint64) error {
	messages, through, readErr := r.stream.read(ctx, r.seq, end, r.anyReplica)
	fresh, err := r.vet(ctx, messages)
	if len(fresh) > 0 {
		want := r.log.Latest().Number + uint64(len(fresh))
		if err := r.apply(fresh...); err != nil && r.log.Latest().Number < want {
			return r.blame(err)
		} else if err != nil {
			return err // they are stored, and this program cannot replay one
		}
	}
	r.seq = through
	return cmp.Or(err, readErr)
}

// vet returns the commits in messages that the log lacks, up to the first fault.
func (r *reader) vet(ctx context.Context, messages []message) (fresh []eventlog.Transfer, err error) {
	local := r.log.Latest().Number
	for _, m := range messages {
		commits, err := r.fold.apply(m)
		if err != nil {
			return fresh, err
		}
		for _, c := range commits {
			for _, h := range c.missing {
				if err := r.findErasure(ctx, h, c.header.Number, m); err != nil {
					return fresh, err
				}
			}
			if c.header.Number > local {
				fresh = append(fresh, c.Transfer)
			} else if err := r.log.CheckCommit(c.Transfer); err != nil {
				return fresh, r.blame(err)
			}
			r.vetted = c.header.Number
		}
	}
	return fresh, nil
}

// findErasure returns nil if an attachment of a commit, whose run ends with m, is erased
// by a later one. Until that is known, the commit must not be applied without it.
func (r *reader) findErasure(ctx context.Context, h eventlog.Hash, number uint64, m message) error {
	if number <= r.log.Latest().Number {
		if _, err := r.log.Attachment(h); errors.Is(err, eventlog.ErrErased) {
			return nil
		}
	}
	if r.scout == nil || r.scout.seq < m.Start {
		r.scout = new(foldBefore(r.name, m))
	}
	for r.erasedBy[h] <= number {
		// An attachment is erased only after the commit that says so is stored.
		end, err := r.stream.end(ctx)
		switch {
		case err != nil:
			return err
		case r.scout.seq >= end.seq && r.scout.unfinished():
			return errUnfinished(r.scout)
		case r.scout.seq >= end.seq:
			return broken("it has lost attachment %s of commit %d, which no commit erases", h, number)
		}
		if err := r.scoutOn(ctx, end.seq); err != nil && r.erasedBy[h] <= number {
			return err
		}
	}
	return nil
}

func (r *reader) scoutOn(ctx context.Context, end uint64) error {
	messages, through, readErr := r.stream.read(ctx, r.scout.seq, end, r.anyReplica)
	for _, m := range messages {
		commits, err := r.scout.apply(m)
		if err != nil {
			return err
		}
		for _, c := range commits {
			for _, h := range c.header.Erased() {
				r.erasedBy[h] = c.header.Number
			}
		}
	}
	r.scout.seq = through
	return readErr
}

func errUnfinished(f *fold) error {
	return unavailable(`the stream has %d of the %d commits that were being moved onto it; run "daybook replica attach" on the node that has them`, f.through, f.claimed)
}

// blame tells a fault of this node's disk from one of the stream.
func (r *reader) blame(err error) error {
	if errors.Is(err, eventlog.ErrDamaged) || r.log.Err() != nil {
		return err
	}
	return broken("%w", err)
}
