package mqtt

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A ledger stands in for a Subscriber's caller, and outlives the Subscriber as a
// ledger outlives its process.
type ledger struct {
	t   *testing.T
	log Buffer
	// onSubmit and onRemember, if set, run first and may fail the call.
	onSubmit   func([]Message) error
	onRemember func([]string) error
	losses     atomic.Int32

	mu       sync.Mutex
	messages []Message
	filters  []string
}

func eachVersion(t *testing.T, test func(t *testing.T, l *ledger, version string)) {
	for _, version := range []string{mqttconfig.Version5, mqttconfig.Version311} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			test(t, &ledger{t: t}, version)
		})
	}
}

func settings(url, version string, topics ...string) mqttconfig.Settings {
	return mqttconfig.Settings{URL: url, Version: version, Topics: topics, ClientID: "ledger"}
}

func (l *ledger) subscriber(s mqttconfig.Settings) *Subscriber {
	l.t.Helper()
	return Must(New(s, Options{
		Log:         slog.New(slog.NewTextHandler(&l.log, nil)),
		Recall:      func() ([]string, error) { return l.remembered(), nil },
		Remember:    l.remember,
		SessionLost: func() { l.losses.Add(1) },
	}))(l.t)
}

// A running is one call of Run.
type running struct {
	cancel func()
	wait   func() error
}

func (r running) stop() error {
	r.cancel()
	return r.wait()
}

func (l *ledger) run(sub *Subscriber) running {
	ctx, cancel := context.WithCancel(l.t.Context())
	ended := make(chan error, 1)
	go func() { ended <- sub.Run(ctx, l.submit) }()
	r := running{cancel, sync.OnceValue(func() error { return <-ended })}
	l.t.Cleanup(func() {
		if l.t.Failed() { // Run may be stuck
			l.t.Log(l.log.String())
			return
		}
		_ = r.stop() // the test has checked it, if it matters
	})
	return r
}

// subscribe runs a new Subscriber, and waits for its subscriptions.
func (l *ledger) subscribe(s mqttconfig.Settings) (*Subscriber, running) {
	l.t.Helper()
	sub := l.subscriber(s)
	r := l.run(sub)
	Await(l.t, "the subscriptions", sub.Connected)
	return sub, r
}

func (l *ledger) submit(batch []Message) error {
	if l.onSubmit != nil {
		if err := l.onSubmit(batch); err != nil {
			return err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.messages = append(l.messages, batch...)
	return nil
}

// holdSubmits makes submits wait for release. The first one closes entered.
func (l *ledger) holdSubmits() (entered <-chan struct{}, release func()) {
	first, released := make(chan struct{}), make(chan struct{})
	enter := sync.OnceFunc(func() { close(first) })
	l.onSubmit = func([]Message) error {
		enter()
		<-released
		return nil
	}
	return first, func() { close(released) }
}

func (l *ledger) remember(filters []string) error {
	if l.onRemember != nil {
		if err := l.onRemember(filters); err != nil {
			return err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.filters = filters
	return nil
}

func (l *ledger) remembered() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.filters
}

func (l *ledger) payloads() (all []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range l.messages {
		all = append(all, string(m.Payload))
	}
	return all
}

// expect waits for the last of want, and requires that the ledger has just those.
func (l *ledger) expect(want ...string) {
	l.t.Helper()
	last := want[len(want)-1]
	Await(l.t, "the message "+last, func() bool { return slices.Contains(l.payloads(), last) })
	Equal(l.t, "messages", l.payloads(), want)
}

// logged returns the lines of the log that have all the parts.
func (l *ledger) logged(parts ...string) (lines []string) {
	for line := range strings.Lines(l.log.String()) {
		if !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) }) {
			lines = append(lines, line)
		}
	}
	return lines
}

func (l *ledger) awaitLog(parts ...string) {
	l.t.Helper()
	Await(l.t, "a log line with "+strings.Join(parts, ", "), func() bool { return len(l.logged(parts...)) > 0 })
}
