package console

import (
	"context"
	"net/http"
	"time"
)

const (
	queueTime = 15 * time.Second
	workTime  = 10 * time.Minute
)

// A turnstile bounds how much heavy work of one kind runs at once, so that the
// console cannot starve ingest of memory or disk.
type turnstile struct {
	places chan struct{}
	wait   time.Duration
}

func newTurnstile(places int) turnstile { return turnstile{make(chan struct{}, places), queueTime} }

// pass runs work when a place is free, and gives it a time limit.
func (t turnstile) pass(v *visit, work func(context.Context) error) error {
	select {
	case t.places <- struct{}{}:
		defer func() { <-t.places }()
	case <-v.r.Context().Done():
		return v.r.Context().Err()
	case <-time.After(t.wait):
		return refuse(http.StatusTooManyRequests, "The console is busy", "It is doing as much work of this kind as it allows at once. Nothing was done.", "Try again in a moment.")
	}
	ctx, cancel := context.WithTimeout(v.r.Context(), workTime)
	defer cancel()
	return work(ctx)
}
