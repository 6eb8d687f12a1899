package replica

import (
	"context"
	"errors"
	"maps"

	"github.com/daybook-ledger/daybook/eventlog"
)

// A reader follows a stream. It compares the commits that its log holds with the
// stream's, and gives the others to apply.
type reader struct {
	fold
	stream *stream
	log    *eventlog.Log
	apply  func(...eventlog.Transfer) error
}

// newReader starts at the run that has a commit, or at the stream's last if it has
// none so late. The place is searched for and not stored, so a copy that came from a
// backup finds it too.
func newReader(ctx context.Context, s *stream, log *eventlog.Log, commit uint64, apply func(...eventlog.Transfer) error) (*reader, error) {
	r := &reader{stream: s, log: log, apply: apply, fold: fold{name: s.name, owed: make(map[eventlog.Hash]uint64)}}
	if _, err := s.end(ctx); err != nil {
		return nil, err
	}
	last, err := s.last(ctx, s.commits())
	if err != nil || last == nil {
		return r, err
	}
	if last.Part != last.Parts {
		commit = min(commit, last.After) // that run may never be completed
	}
	if last.After >= commit {
		if last, err = lastBefore(ctx, s, commit, last.seq); err != nil || last == nil {
			return r, err
		}
	}
	r.seq, r.count, r.through = last.Start-1, last.Count-last.Part, last.After
	return r, nil
}

// lastBefore returns the last message of commits before seq whose run starts before
// a commit, or nil. A replica that lags makes the answer early, which is harmless.
func lastBefore(ctx context.Context, s *stream, commit, seq uint64) (found *message, err error) {
	for low, high := uint64(1), seq; low < high && commit > 0; {
		middle := low + (high-low)/2
		next, err := s.read(ctx, middle, s.commits(), 1)
		switch {
		case err != nil:
			return nil, err
		case len(next) == 0 || next[0].After >= commit:
			high = middle
		default:
			found, low = &next[0], next[0].seq+1
		}
	}
	return found, nil
}

// catchUp reads the stream to its end, and checks that it lacks nothing. If the
// stream is only shorter than the log, the error wraps errBehind.
func (r *reader) catchUp(ctx context.Context) error {
	held := r.log.Latest().Number
	for {
		// An attachment is erased only after the commit that says so is stored.
		owed := maps.Clone(r.owed)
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
		if end.count < r.count {
			return broken("it has lost %d of its %d messages of commits", r.count-end.count, r.count)
		}
		for h, commit := range owed {
			if r.owed[h] == commit {
				return broken("it has lost attachment %s of commit %d, which no commit erases", h, commit)
			}
		}
		switch {
		case len(r.owed) > 0:
		case r.through < held:
			return broken("%w: it ends at commit %d, and this node holds commit %d", errBehind, r.through, held)
		default:
			return nil
		}
	}
}

// pull takes some of the messages up to end.
func (r *reader) pull(ctx context.Context, end uint64) error {
	const most = 1024
	messages, err := r.stream.read(ctx, r.seq+1, r.stream.all(), int(min(end-r.seq, most)))
	if err != nil {
		return err
	}
	if len(messages) == 0 {
		return r.awaitReplica(ctx, end)
	}
	var fresh []eventlog.Transfer
	held := r.log.Latest().Number
	for _, m := range messages {
		if m.seq > end {
			r.seq = end // what lay between is erased
			break
		}
		commits, err := r.fold.apply(m)
		if err != nil {
			return err
		}
		for _, c := range commits {
			if c.number > held {
				fresh = append(fresh, c.Transfer)
			} else if err := r.log.CheckCommit(c.Transfer); err != nil {
				return r.blame(err)
			}
		}
	}
	if len(fresh) == 0 {
		return nil
	}
	return r.blame(r.apply(fresh...))
}

// awaitReplica handles a replica that has nothing up to end, which the leader has.
func (r *reader) awaitReplica(ctx context.Context, end uint64) error {
	switch m, err := r.stream.at(ctx, end); {
	case err != nil:
		return err
	case m == nil:
		return broken("it has lost message %d, its last", end)
	case !pause(ctx, poll/50):
		return ctx.Err()
	}
	return nil
}

// blame tells a fault of this node's disk from one of the stream.
func (r *reader) blame(err error) error {
	if err == nil || errors.Is(err, eventlog.ErrDamaged) || r.log.Err() != nil {
		return err
	}
	return broken("%w", err)
}
