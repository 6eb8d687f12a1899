package main

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A load is senders that each have one device, and retry until they are answered.
type load struct {
	t                 testing.TB
	token, relayToken string
	stopped           atomic.Bool
	senders           sync.WaitGroup

	mu           sync.Mutex
	acknowledged map[vtl.Digest]bool
}

func (l *load) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.acknowledged)
}

func (l *load) send(device scrolls.Credential, deliver func(lines string) bool) {
	counter := uint32(0)
	l.repeat(deliver, func() (lines string) {
		for range 1 + counter%7 {
			counter++
			lines += sitetest.Frames(device, counter)
		}
		return lines
	})
}

// sendUplinks posts the uplinks of a device that rejoins now and then to the servers that url gives.
func (l *load) sendUplinks(device int, url func() string) {
	sent := uint32(0)
	l.repeat(func(event string) bool {
		answer, answered := post[relay.Tally](l, url()+"/v1/sources/chirpstack?event=up", l.relayToken, strings.TrimSpace(event))
		if answered && answer.Accepted+answer.Duplicates != 1 {
			l.t.Errorf("an uplink got the answer %+v", answer)
		}
		return answered
	}, func() string {
		u := sitetest.NewUplink(device, sent%50, time.Now())
		u.Address = fmt.Sprintf("%08x", sent/50)
		sent++
		return u.Event(relay.ChirpStack)
	})
}

// repeat starts a sender, which delivers the lines that next gives until the load stops.
func (l *load) repeat(deliver func(lines string) bool, next func() string) {
	l.senders.Go(func() {
		for !l.stopped.Load() {
			lines := next()
			for !deliver(lines) {
				if l.t.Failed() || l.t.Context().Err() != nil {
					return
				}
				time.Sleep(5 * time.Millisecond)
			}
			l.mu.Lock()
			for line := range strings.FieldsSeq(lines) {
				l.acknowledged[vtl.Sum([]byte(line))] = true
			}
			l.mu.Unlock()
		}
	})
}

// stop returns once every frame that was sent is acknowledged.
func (l *load) stop() {
	l.stopped.Store(true)
	l.senders.Wait()
}

func (l *load) submit(url, lines string) (tally scrolls.Tally, answered bool) {
	return post[scrolls.Tally](l, url+"/v1/frames", l.token, lines)
}

// post returns a server's answer, if it gives one in a few seconds.
func post[T any](l *load, url, token, body string) (tally T, answered bool) {
	ctx, cancel := context.WithTimeout(l.t.Context(), 5*time.Second)
	defer cancel()
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return tally, false
	}
	defer func() { _ = response.Body.Close() }()
	answered = json.UnmarshalRead(response.Body, &tally) == nil && response.StatusCode == http.StatusOK
	return tally, answered
}

// postTo reports whether a server answered. After a lost answer, the frames of a
// retry may be duplicates, but they are never anything else.
func (l *load) postTo(url, lines string) bool {
	tally, answered := l.submit(url, lines)
	if n := uint64(strings.Count(lines, "\n")); answered && tally.Accepted != n && tally.Reasons[scrolls.ReplayDuplicate] != n {
		l.t.Errorf("%d frames got the answer %+v", n, tally)
	}
	return answered
}

// requireEachOnce checks a ledger, and that it has a record of each acknowledged frame,
// once, and just so many others.
func (l *load) requireEachOnce(ledger *scrolls.Ledger, others int) {
	l.t.Helper()
	checked := Must(ledger.Check(l.t.Context(), nil))(l.t)
	Equal(l.t, "records", int(checked.Records), l.count()+others)
	Equal(l.t, "the cache is stale", checked.StaleCache, false)
	unseen := maps.Clone(l.acknowledged)
	OK(l.t, projections.EachRecord(l.t.Context(), ledger, projections.Filter{Through: 1 << 30}, func(a projections.Accepted) error {
		delete(unseen, a.Frame)
		return nil
	}))
	Equal(l.t, "acknowledged frames with no record", len(unseen), 0)
	l.t.Logf("%d frames in %d commits", checked.Records, checked.Commit)
}
