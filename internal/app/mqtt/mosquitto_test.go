package mqtt

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestBrokerKeepsWhatIsNotDurable(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker, full := mqtttest.New(t, ""), errors.New("the disk is full")
		l.onSubmit = func([]Message) error { return full }
		sub, first := l.subscribe(settings(broker.URL, version, "frames/#"))
		publish := broker.Publisher()
		OK(t, publish("frames/1", "one"))
		Equal(t, "error", first.wait(), full)
		Equal(t, "connected", sub.Connected(), false)

		OK(t, publish("other", "ignored"))
		OK(t, publish("frames/2", "two"))
		l.onSubmit = nil
		second := l.run(sub)
		l.expect("one", "two")
		OK(t, second.stop())

		OK(t, publish("frames/3", "three"))
		l.run(sub)
		l.expect("one", "two", "three")
		l.awaitLog("INFO", "MQTT: subscribed", "version="+version)
		Equal(t, "losses", l.losses.Load(), 0)
		Equal(t, "unprotected", sub.Unprotected(), 0)
	})
}

func TestQueuedMessagesSurviveAKill(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := mqtttest.New(t, "")
		s := settings(broker.URL, version, "frames/#")
		_, run := l.subscribe(s)
		OK(t, run.stop())
		publish := broker.Publisher()
		var want []string
		for i := range 50 {
			want = append(want, fmt.Sprint(i))
			OK(t, publish("frames/1", want[i]))
		}
		broker.Publisher() // Mosquitto has one thread, so it answers only after it has saved
		broker.Kill()

		sub, _ := l.subscribe(s)
		Equal(t, "losses", l.losses.Load(), 0)
		l.expect(want...)

		broker.Restart()
		OK(t, broker.Publisher()("frames/1", "later"))
		Await(t, "a message after the restart", func() bool { return slices.Contains(l.payloads(), "later") })
		Await(t, "the subscription", sub.Connected)
		Equal(t, "losses", l.losses.Load(), 0)
	})
}

func TestALostSessionIsReported(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := mqtttest.New(t, "persistence false\n")
		s := settings(broker.URL, version, "frames/#")
		_, run := l.subscribe(s)
		Equal(t, "losses at the first start", l.losses.Load(), 0)
		broker.Kill()
		Await(t, "a second subscription", func() bool { return len(l.logged("MQTT: subscribed")) == 2 })
		Equal(t, "losses while running", l.losses.Load(), 1)

		OK(t, run.stop())
		broker.Kill()
		l.subscribe(s)
		Equal(t, "losses while stopped", l.losses.Load(), 2)
		Equal(t, "warnings", len(l.logged(`WARN msg="MQTT: `, "lost the session", "not in the ledger")), 2)
	})
}

func TestAnOldSubscriptionGoes(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := mqtttest.New(t, "")
		_, run := l.subscribe(settings(broker.URL, version, "frames/#"))
		OK(t, run.stop())
		l.subscribe(settings(broker.URL, version, "frames/a"))
		Equal(t, "remembered", l.remembered(), []string{"frames/a"})
		publish := broker.Publisher()
		OK(t, publish("frames/b", "old"))
		OK(t, publish("frames/a", "new"))
		l.expect("new")
		Equal(t, "warnings", l.logged("WARN"), nil)
	})
}

func TestEachMessageHasItsSubscription(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := mqtttest.New(t, "")
		s, uplinks := settings(broker.URL, version, "frames/#"), mqttconfig.Subscription{Topic: "$share/g/app/+/up", Format: "chirpstack"}
		s.Subscribe = []mqttconfig.Subscription{uplinks}
		l.subscribe(s)
		publish := broker.Publisher()
		OK(t, publish("app/7/up", "uplink"))
		OK(t, publish("frames", "frame"))
		l.expect("uplink", "frame")
		Equal(t, "messages", l.messages, []Message{
			{uplinks, []byte("uplink"), "app/7/up", false},
			{mqttconfig.Subscription{Topic: "frames/#", Format: mqttconfig.Frames}, []byte("frame"), "frames", false},
		})
	})
}

func TestQoS0IsCountedAndWarnedOf(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := mqtttest.New(t, "")
		sub, _ := l.subscribe(settings(broker.URL, version, "a", "b"))
		publish := broker.QoS0Publisher()
		for _, topic := range []string{"a", "a", "b"} {
			OK(t, publish(topic, topic))
		}
		l.expect("a", "a", "b")
		Equal(t, "unprotected", sub.Unprotected(), 3)
		for _, filter := range []string{"filter=a", "filter=b"} {
			Equal(t, "warnings", len(l.logged("WARN", "QoS 0", "[integration.mqtt]", "Storage API", filter)), 1)
		}
	})
}

func TestARetainedMessageComesOnce(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := mqtttest.New(t, "")
		retain := broker.RetainingPublisher()
		OK(t, retain("a", "kept a"))
		OK(t, retain("b", "kept b"))
		_, run := l.subscribe(settings(broker.URL, version, "a"))
		l.expect("kept a")
		OK(t, run.stop())

		sub, run := l.subscribe(settings(broker.URL, version, "a", "b"))
		l.expect("kept a", "kept b")
		OK(t, run.stop())

		OK(t, retain("a", "queued"))
		l.run(sub)
		Await(t, "the subscriptions", sub.Connected)
		OK(t, retain("b", "live"))
		l.expect("kept a", "kept b", "queued", "live")
		Equal(t, "warnings about topics", l.logged("match no topic filter"), nil)
	})
}

func TestATakeoverNamesTheClientID(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		s := settings(mqtttest.New(t, "").URL, version, "frames/#")
		l.subscribe(s)
		rival := &ledger{t: t}
		rival.run(rival.subscriber(s))
		l.awaitLog("WARN", "another client has the same client_id", "client_id=ledger", "retry_in=")
	})
}
