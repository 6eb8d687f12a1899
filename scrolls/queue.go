package scrolls

import (
	"slices"
	"sync"
)

// A queue lets callers that wait together share one commit. The first in it commits
// for all that wait, and hands the lead on, so no timer delays one that comes alone.
type queue[T any] struct {
	mu      sync.Mutex
	waiting []*queued[T]
	leading bool // a caller is committing, and will pass the lead on
}

type queued[T any] struct {
	work T
	size int
	turn chan struct{} // closed when it is committed, or is to lead
	done bool
	err  error
}

// join returns once some caller's commit has been given work, with that commit's error.
func (q *queue[T]) join(work T, size int, commit func([]T) error) error {
	own := &queued[T]{work: work, size: size, turn: make(chan struct{})}
	q.mu.Lock()
	q.waiting = append(q.waiting, own)
	wait := q.leading
	q.leading = true
	q.mu.Unlock()
	if wait {
		<-own.turn
	}
	if !own.done {
		q.lead(commit)
	}
	return own.err
}

// lead commits the first in the queue, which is the caller's, with those behind it.
func (q *queue[T]) lead(commit func([]T) error) {
	q.mu.Lock()
	var work []T
	for size := 0; len(work) < len(q.waiting) && size < commitInputBytes; {
		next := q.waiting[len(work)]
		work, size = append(work, next.work), size+next.size
	}
	group := slices.Clone(q.waiting[:len(work)])
	q.waiting = slices.Delete(q.waiting, 0, len(work))
	q.mu.Unlock()

	err := commit(work)
	for i, member := range group {
		member.done, member.err = true, err
		if i > 0 {
			close(member.turn)
		}
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	q.leading = len(q.waiting) > 0
	if q.leading {
		close(q.waiting[0].turn)
	}
}
