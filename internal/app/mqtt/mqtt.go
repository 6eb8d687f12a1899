// Package mqtt takes messages from a site's broker, in MQTT 5 or 3.1.1. It subscribes
// at QoS 1 in a session that outlives the connection, and acknowledges a message only
// after it is durable. So the broker keeps whatever the ledger does not have, and
// sends again what it is unsure of.
//
// The Paho libraries encode and decode the packets, but their clients are not used.
// Those take a reader that waits for the ledger to be a dead broker, and do not say
// when an acknowledgement has gone out.
package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
)

// A Message is a payload and the subscription that its topic matched.
type Message struct {
	mqttconfig.Subscription
	Payload []byte
	// PublishedOn is the message's own topic, where the subscription's is a filter.
	PublishedOn string
	// Retained says that the broker had it from before the subscription, for any length of time.
	Retained bool
}

// Options connect a Subscriber to its ledger. Any may be nil. The functions are
// called only during Run, one at a time, but Remember may be called during a submit.
type Options struct {
	Log *slog.Logger
	// Recall returns the filters that the broker's session was last known to have,
	// or none if there never was a session. Each Run starts with it.
	Recall func() (filters []string, err error)
	// Remember stores the filters durably, for Recall.
	Remember func(filters []string) error
	// SessionLost is called when the broker lacks a session that it should have had.
	SessionLost func()
}

// timing holds the durations that tests shorten.
type timing struct {
	keepAlive time.Duration // between pings, unless the broker wants them sooner
	answer    time.Duration // for the broker to answer, or to take a write
	lasting   time.Duration // a connection that ends sooner counts as a failure
}

// A Subscriber moves messages from a broker to a ledger.
type Subscriber struct {
	dialer      *dialer
	routes      []mqttconfig.Route
	session     session
	sessionLost func()
	log         *slog.Logger
	timing      timing

	connected   atomic.Bool
	unprotected atomic.Uint64

	unprotectedWarnings map[mqttconfig.Subscription]*rate.Sometimes
	strayWarning        rate.Sometimes
}

// New returns a Subscriber, having read the files that the settings name.
func New(s mqttconfig.Settings, opts Options) (*Subscriber, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	if s.ClientID == "" {
		return nil, errors.New("the broker keeps no session without a client_id")
	}
	dialer, err := newDialer(s)
	if err != nil {
		return nil, err
	}
	routes, _ := s.Routes() // checked above
	sub := &Subscriber{
		dialer:      dialer,
		routes:      routes,
		session:     session{recall: opts.Recall, remember: opts.Remember},
		sessionLost: opts.SessionLost,
		log:         cmp.Or(opts.Log, slog.New(slog.DiscardHandler)).With("broker", s.Address()),
		// Lasting exceeds maxPause, or two clients with one ID would reset each other's back-off.
		timing:              timing{keepAlive: 30 * time.Second, answer: 20 * time.Second, lasting: 2 * maxPause},
		unprotectedWarnings: map[mqttconfig.Subscription]*rate.Sometimes{},
		strayWarning:        rate.Sometimes{Interval: time.Minute},
	}
	for _, r := range routes {
		sub.unprotectedWarnings[r.Subscription] = &rate.Sometimes{Interval: time.Hour}
	}
	return sub, nil
}

// Connected reports whether all the subscriptions are in place now.
func (s *Subscriber) Connected() bool { return s.connected.Load() }

// Unprotected returns how many messages have come at QoS 0, which an outage would
// have lost.
func (s *Subscriber) Unprotected() uint64 { return s.unprotected.Load() }

// Run receives until ctx ends, or Recall or submit fails, and connects again whenever
// it must. It gives submit the messages that are waiting, in order, and acknowledges
// them once submit has returned nil. After ctx has ended, it still submits those that
// came at QoS 0. Run may be called again after it returns.
func (s *Subscriber) Run(ctx context.Context, submit func([]Message) error) error {
	if err := s.session.load(); err != nil {
		return err
	}
	var retry backoff
	for ctx.Err() == nil {
		conn, err := s.dialer.connect(ctx, s.timing)
		if err != nil {
			pause := retry.next()
			if ctx.Err() == nil {
				s.log.Warn("MQTT: no connection", "error", err, "retry_in", pause)
			}
			sleep(ctx, pause)
			continue
		}
		err = s.serve(ctx, conn, submit)
		if err != nil || ctx.Err() != nil {
			return err
		}
		warning := "MQTT: the connection was lost"
		if conn.lasted >= s.timing.lasting {
			retry = backoff{}
		} else {
			warning += " soon after it was made; if that goes on, see whether another client has the same client_id"
		}
		pause := retry.next()
		s.log.Warn(warning, "client_id", s.dialer.login.clientID, "error", conn.err, "retry_in", pause)
		sleep(ctx, pause)
	}
	return nil
}

// serve uses a connection until it has ended and its messages are dealt with. The
// next one starts only then, so no acknowledgement can go out on the wrong one.
func (s *Subscriber) serve(ctx context.Context, conn *connection, submit func([]Message) error) error {
	lost := s.session.resume(conn.sessionPresent)
	if lost {
		s.log.Warn("MQTT: the broker has lost the session, so what was published meanwhile is not in the ledger; "+
			"check that the broker stores its sessions", "client_id", s.dialer.login.clientID)
		if s.sessionLost != nil {
			s.sessionLost()
		}
	}
	relay := relay{Subscriber: s, conn: conn, submit: submit}
	if !conn.protocol.withholdsRetained() {
		relay.resumed = maps.Clone(s.session.granted)
	}
	var background sync.WaitGroup
	background.Go(func() {
		s.keepSubscribing(conn)
		<-conn.ended
		s.connected.Store(false)
	})
	defer background.Wait()
	return relay.run(ctx)
}

// quote makes a topic safe for the log, whoever chose it.
func quote(topic string) string { return fmt.Sprintf("%.200q", topic) }
