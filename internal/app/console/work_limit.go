package console

import (
	"context"
	"net/http"
	"sync"
	"time"
)

const (
	queueTime = 15 * time.Second
	workTime  = 10 * time.Minute
)

// A workLimit bounds how much heavy work of one kind runs at once, so that the
// console cannot starve ingest of memory or disk.
type workLimit struct {
	places chan struct{}
	wait   time.Duration
	share  int // of the places, for one token

	mu     sync.Mutex
	shares map[string]chan struct{} // by the ID of an issued token, so strangers cannot add to it
}

func newWorkLimit(places, share int) *workLimit {
	return &workLimit{places: make(chan struct{}, places), wait: queueTime, share: share}
}

func (t *workLimit) shareOf(token string) chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.shares == nil {
		t.shares = make(map[string]chan struct{})
	}
	if t.shares[token] == nil {
		t.shares[token] = make(chan struct{}, t.share)
	}
	return t.shares[token]
}

// run runs work when a place is free, and gives it a time limit.
func (t *workLimit) run(v *visit, work func(context.Context) error) error {
	late := time.After(t.wait)
	for _, places := range []chan struct{}{t.shareOf(v.token.ID), t.places} {
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
		case <-v.r.Context().Done():
			return v.r.Context().Err()
		case <-late:
			return refuse(http.StatusTooManyRequests, "The console is busy", "It is doing as much work of this kind as it allows at once. Nothing was done.", "Try again in a moment.")
		}
	}
	ctx, cancel := context.WithTimeout(v.r.Context(), workTime)
	defer cancel()
	return work(ctx)
}
