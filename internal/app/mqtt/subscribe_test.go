package mqtt

import (
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestARefusedFilterIsTriedAgain(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		sub := l.subscriber(settings(broker.url, version, "secret", "open"))
		l.run(sub)
		p := broker.admit(version, 0)
		p.suback("secret", 0x80)
		p.suback("open", 1)
		p.publish(flagQoS0, 0, "open", "meanwhile")
		l.expect("meanwhile")
		p.suback("secret", 0x80)
		Equal(t, "connected", sub.Connected(), false)
		l.awaitLog("ERROR", "subscription failed", "filter=secret")
		p.suback("secret", 1)
		Await(t, "the subscriptions", sub.Connected)
	})
}

func TestAnUnansweredFilterIsTriedAgain(t *testing.T) {
	broker, l := newScript(t), &ledger{t: t}
	sub := l.subscriber(settings(broker.url, mqttconfig.Version5, "a"))
	sub.timing.answer = 2 * time.Second
	l.run(sub)
	p := broker.admit(mqttconfig.Version5, 0)
	late := p.request(typeSubscribe, "a")
	second := p.request(typeSubscribe, "a")
	p.send(typeSuback, late, []byte{0, 1}) // not to be taken for the answer to the second
	p.sync()
	p.send(typeSuback, second, []byte{0, 0x80})
	p.suback("a", 1)
	Await(t, "the subscription", sub.Connected)
	l.awaitLog("does not answer", "filter=a")
}

func TestAGrantOfQoS0IsUsed(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		l.run(l.subscriber(settings(broker.url, version, "a", "b")))
		p := broker.admit(version, 0, "a")
		p.suback("b", 0)
		l.awaitLog("MQTT: subscribed")
		Equal(t, "warnings", len(l.logged("WARN")), 1)
		l.awaitLog("WARN", "grants only QoS 0", "filter=b")
	})
}

func TestAFilterThatEndsTheConnectionIsNamed(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		l.run(l.subscriber(settings(broker.url, version, "bad")))
		p := broker.admit(version, 0)
		p.request(typeSubscribe, "bad")
		p.close()
		l.awaitLog("WARN", "ended during the subscription", "filter=bad")
	})
}

func TestNoFilterIsForgotten(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker, asked, result := newScript(t), make(chan []string), make(chan error)
		l.filters = []string{"old", "kept", "#/malformed"}
		l.onRemember = func(filters []string) error {
			asked <- filters
			return <-result
		}
		l.run(l.subscriber(settings(broker.url, version, "kept", "new")))
		p := broker.admit(version, 1)
		// Each list is refused once. Nothing may be sent or announced meanwhile.
		expectStored := func(want ...string) {
			for _, err := range []error{errors.New("the disk is full"), nil} {
				Equal(t, "filters", <-asked, want)
				p.sync()
				Equal(t, "announced", l.logged("MQTT: subscribed"), nil)
				result <- err
			}
		}
		expectStored("#/malformed", "kept", "new", "old")
		p.suback("kept", 1)
		p.suback("new", 1)
		if version == mqttconfig.Version5 { // 3.1.1 cannot refuse
			p.unsuback(p.request(typeUnsubscribe, "old"), 0x87)
			l.awaitLog("ERROR", "filter=old", "Not authorized")
		}
		p.unsuback(p.request(typeUnsubscribe, "old"), 0)
		expectStored("kept", "new")
		l.awaitLog("MQTT: subscribed")
		l.awaitLog("ERROR", "the disk is full")
	})
}

func TestRunNeedsRecall(t *testing.T) {
	sub := Must(New(settings(newScript(t).url, "", "a"), Options{
		Recall: func() ([]string, error) { return nil, errors.New("unreadable") },
	}))(t)
	Fails(t, sub.Run(t.Context(), nil), "unreadable")
}

func TestALossIsSeenWithNothingRemembered(t *testing.T) {
	broker, l := newScript(t), &ledger{t: t}
	var losses atomic.Int32
	sub := Must(New(settings(broker.url, mqttconfig.Version5, "a"), Options{
		Recall:      func() ([]string, error) { return nil, nil },
		SessionLost: func() { losses.Add(1) },
	}))(t)
	for want := range int32(2) {
		run := l.run(sub)
		broker.admit(mqttconfig.Version5, 0, "a").close()
		OK(t, run.stop())
		Equal(t, "losses", losses.Load(), want)
	}
}
