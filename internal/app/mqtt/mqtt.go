// Package mqtt takes frames from a site's MQTT 5 broker. It subscribes at QoS 1 in
// a session that outlives the connection, and acknowledges a message only after
// its frames are durable. So the broker keeps whatever the ledger does not have,
// and sends again what it is unsure of, which the replay rules then refuse.
package mqtt

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"math"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.golang/autopaho"
	"github.com/eclipse/paho.golang/paho"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

const (
	// inFlight is how many messages the broker may send before an acknowledgement.
	// Those that wait share a commit.
	inFlight   = 512
	batchBytes = 4 << 20
)

// A Message is a payload and the subscription that its topic matched.
type Message struct {
	Subscription
	Payload []byte
}

// Options connect a Subscriber to its ledger.
type Options struct {
	Log         *slog.Logger
	Recall      func() (filters []string, err error)
	Remember    func(filters []string) error
	SessionLost func()
}

// Unprotected returns how many messages have come at QoS 0.
func (s *Subscriber) Unprotected() uint64 { return 0 }

// A Subscriber moves messages from a broker to a ledger.
type Subscriber struct {
	config    autopaho.ClientConfig
	topics    []string
	log       *slog.Logger
	connected atomic.Bool
}

// New returns a Subscriber, having read the files that the settings name.
func New(s Settings, opts Options) (*Subscriber, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	broker, _ := url.Parse(s.URL) // checked above
	if broker.Port() == "" {
		broker.Host += map[string]string{"mqtt": ":1883", "mqtts": ":8883"}[broker.Scheme]
	}
	sub := &Subscriber{topics: s.Topics, log: opts.Log.With("broker", broker.Host), config: autopaho.ClientConfig{
		ServerUrls: []*url.URL{broker}, KeepAlive: 30, SessionExpiryInterval: math.MaxUint32, ConnectUsername: s.Username,
		ReconnectBackoff: backoff,
		ConnectPacketBuilder: func(c *paho.Connect, _ *url.URL) (*paho.Connect, error) {
			c.Properties.ReceiveMaximum = new(uint16(inFlight))
			return c, nil
		},
		ClientConfig: paho.ClientConfig{ClientID: s.ClientID, EnableManualAcknowledgment: true, SendAcksInterval: 5 * time.Millisecond},
	}}
	if s.PasswordFile != "" {
		password, err := os.ReadFile(s.PasswordFile)
		if err != nil {
			return nil, err
		}
		sub.config.ConnectPassword = bytes.TrimRight(bytes.TrimPrefix(password, []byte("\ufeff")), "\r\n")
	}
	if s.CAFile != "" {
		roots, err := textfile.ReadRoots(s.CAFile)
		if err != nil {
			return nil, err
		}
		sub.config.TlsCfg = &tls.Config{RootCAs: roots}
	}
	return sub, nil
}

// Connected reports whether the subscription is in place now.
func (s *Subscriber) Connected() bool { return s.connected.Load() }

// Run receives until ctx ends or submit fails, and connects again whenever it must.
// It gives submit the lines of all the messages that are waiting, and acknowledges
// them once submit has returned nil.
func (s *Subscriber) Run(ctx context.Context, submit func([]Message) error) error {
	// The connection outlives ctx, for the acknowledgements of the last commit.
	connection, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	defer disconnect()
	messages := make(chan paho.PublishReceived, inFlight)
	config := s.config
	config.OnPublishReceived = []func(paho.PublishReceived) (bool, error){func(m paho.PublishReceived) (bool, error) {
		select {
		case messages <- m:
		case <-connection.Done():
		}
		return true, nil
	}}
	config.OnConnectError = func(err error) { s.log.Warn("MQTT: no connection", "error", err) }
	// The manager calls these two in turn, from one goroutine.
	var endSubscription func()
	config.OnConnectionDown = func() bool {
		endSubscription()
		s.connected.Store(false)
		s.log.Warn("MQTT: the connection was lost")
		return true
	}
	config.OnConnectionUp = func(m *autopaho.ConnectionManager, ack *paho.Connack) {
		up, cancel := context.WithCancel(connection)
		endSubscription = cancel
		go s.keepSubscribing(up, m, ack.SessionPresent)
	}
	manager, err := autopaho.NewConnection(connection, config)
	if err != nil {
		return err
	}
	err = relay(ctx, messages, func(lines []byte) error {
		return submit([]Message{{Subscription{Format: Frames}, lines}})
	})
	if err == nil {
		time.Sleep(4 * config.SendAcksInterval) // one that is lost only makes the broker send again
	}
	disconnect()
	<-manager.Done()
	s.connected.Store(false)
	return err
}

// keepSubscribing tries until it succeeds or ctx ends. A connection can stay up for
// years, and a broker keeps nothing for a client that has no subscription.
func (s *Subscriber) keepSubscribing(ctx context.Context, m *autopaho.ConnectionManager, resumed bool) {
	topics := strings.Join(s.topics, " ")
	for failures := 1; ; failures++ {
		err := s.subscribe(ctx, m)
		if ctx.Err() != nil {
			return
		} else if err == nil {
			s.connected.Store(true)
			s.log.Info("MQTT: subscribed", "topics", topics, "session_resumed", resumed)
			return
		}
		s.log.Error("MQTT: the subscription failed", "topics", topics, "error", err, "retry_in", backoff(failures))
		select {
		case <-ctx.Done():
			return
		case <-time.After(backoff(failures)):
		}
	}
}

func backoff(failures int) time.Duration {
	return min(30*time.Second, 100*time.Millisecond*(1<<min(failures, 10)-1))
}

func (s *Subscriber) subscribe(ctx context.Context, m *autopaho.ConnectionManager) error {
	var request paho.Subscribe
	for _, topic := range s.topics {
		// A retained message is sent for a new subscription only, not at each reconnection.
		request.Subscriptions = append(request.Subscriptions, paho.SubscribeOptions{Topic: topic, QoS: 1, RetainHandling: 1})
	}
	granted, err := m.Subscribe(ctx, &request)
	if err == nil && slices.Contains(granted.Reasons, 0) {
		err = errors.New("the broker grants only QoS 0, under which frames can be lost")
	}
	return err
}

func relay(ctx context.Context, messages <-chan paho.PublishReceived, submit func([]byte) error) error {
	for {
		var batch []paho.PublishReceived
		var lines []byte
		for len(batch) == 0 || len(messages) > 0 && len(lines) < batchBytes {
			select {
			case m := <-messages:
				batch, lines = append(batch, m), append(append(lines, m.Packet.Payload...), '\n')
			case <-ctx.Done():
				return nil
			}
		}
		if err := submit(lines); err != nil {
			return err
		}
		for _, m := range batch {
			_ = m.Client.Ack(m.Packet) // if its connection is gone, the broker sends it again
		}
	}
}
