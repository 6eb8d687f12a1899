package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

const (
	leaseKey = "writer"
	// A lease is free once it has gone unrenewed for leaseTime, by the clock of the
	// node that waits for it. No two clocks are ever compared.
	leaseTime  = 5 * time.Second
	renewEvery = time.Second
	// poll is how often a follower looks at the stream and the lease.
	poll = 500 * time.Millisecond
)

// A Holder is a process that has the lease.
type Holder struct {
	ID   string `json:"id"` // random
	Host string `json:"host"`
	URL  string `json:"url,omitzero"` // of its API, if it is a server
}

func (h Holder) String() string {
	if h.URL == "" {
		return fmt.Sprintf("a command on %q", h.Host)
	}
	return fmt.Sprintf("%q on %q", h.URL, h.Host)
}

// A lease is what one process knows of a site's lease.
type lease struct {
	bucket jetstream.KeyValue
	self   Holder

	holder   *Holder // nil if it was given up
	revision uint64
	since    time.Time // when that revision was first seen
	renewals int       // that this holder has been seen to make
}

// openLease makes the bucket if need be. It holds nothing that must last.
func openLease(ctx context.Context, s *stream, self Holder) (*lease, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*attempt)
	defer cancel()
	bucket, err := s.js.KeyValue(ctx, s.streamName())
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = s.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: s.streamName(), Storage: jetstream.FileStorage, Replicas: replicas})
	}
	if err != nil {
		return nil, leaseFailed(err)
	}
	return &lease{bucket: bucket, self: self}, nil
}

func leaseFailed(err error) error {
	return unavailable("no answer about the lease: %w; check that most of the NATS servers are up", err)
}

// look reads the lease. Any replica answers, so what it sees may be out of date, and
// take then fails.
func (l *lease) look(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, renewEvery)
	defer cancel()
	entry, err := l.bucket.Get(ctx, leaseKey)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		l.holder, l.revision = nil, 0
		return nil
	} else if err != nil {
		return leaseFailed(err)
	}
	if entry.Revision() == l.revision {
		return nil
	}
	before := l.holder
	l.holder, l.revision, l.since = new(Holder), entry.Revision(), time.Now()
	if json.Unmarshal(entry.Value(), l.holder) != nil {
		l.holder = nil
	}
	l.renewals++
	if before == nil || l.holder == nil || before.ID != l.holder.ID {
		l.renewals = 0
	}
	return nil
}

func (l *lease) ours() bool { return l.holder != nil && l.holder.ID == l.self.ID }

// other returns the process that has the lease, unless that is none or this one.
func (l *lease) other() *Holder {
	if l.holder == nil || l.ours() || time.Since(l.since) >= leaseTime {
		return nil
	}
	return l.holder
}

var errLeaseLost = errors.New("another node has taken the lease")

// take takes or renews the lease, if it is as it was last seen.
func (l *lease) take(ctx context.Context) error {
	value, err := json.Marshal(l.self)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, attempt)
	defer cancel()
	var revision uint64
	if l.revision == 0 {
		revision, err = l.bucket.Create(ctx, leaseKey, value) // it follows a deletion too
	} else {
		revision, err = l.bucket.Update(ctx, leaseKey, value, l.revision)
	}
	switch {
	case isConflict(err) || errors.Is(err, jetstream.ErrKeyExists):
		return errLeaseLost
	case err != nil:
		return leaseFailed(err)
	}
	l.holder, l.revision, l.since = &l.self, revision, time.Now()
	return nil
}

// keep renews the lease until ctx ends or it is lost.
func (l *lease) keep(ctx context.Context) error {
	for renewed := time.Now(); wait.For(ctx, renewEvery); {
		err := l.take(ctx)
		if err == nil {
			renewed = time.Now()
			continue
		}
		// A renewal whose answer was lost makes the next one conflict.
		if errors.Is(err, errLeaseLost) && l.look(ctx) == nil && !l.ours() || time.Since(renewed) > patience {
			return err
		}
	}
	return nil
}

// release spares the next writer the wait. If it fails, the lease runs out.
func (l *lease) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), attempt)
	defer cancel()
	for range 2 { // a renewal may have been under way
		if !l.ours() {
			return
		}
		if _, err := l.bucket.Update(ctx, leaseKey, nil, l.revision); !isConflict(err) || l.look(ctx) != nil {
			return
		}
	}
}
