package mqtt

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestAcknowledgementsFollowTheSubmit(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker, batches, proceed := newScript(t), make(chan int), make(chan error)
		l.onSubmit = func(batch []Message) error {
			batches <- len(batch)
			return <-proceed
		}
		run := l.run(l.subscriber(settings(broker.url, version, "a")))
		p := broker.admit(version, 0, "a")
		p.publish(flagQoS1, 9, "a", "first")
		Equal(t, "first batch", <-batches, 1)
		p.publish(flagQoS1, 3, "a", "second")
		p.publish(flagQoS0, 0, "a", "third")
		p.publish(flagQoS1, 1, "stray", "dropped")
		p.publish(flagQoS2, 7, "a", "fourth")
		p.sync() // it fails if an acknowledgement comes first
		proceed <- nil
		p.expectAcks(9)
		Equal(t, "second batch", <-batches, 3)
		proceed <- nil
		p.expectAcks(3, 1)
		Equal(t, "QoS 2", p.expect(typePubrec), []byte{0, 7})

		p.publish(flagQoS1, 4, "a", "refused")
		<-batches
		p.publish(flagQoS0, 0, "a", "lost")
		proceed <- errors.New("the disk is full")
		p.expect(typeDisconnect)
		p.close()
		Fails(t, run.wait(), "the disk is full")
		l.expect("first", "second", "third", "fourth")
		l.awaitLog("WARN", "did not take", "messages=1")
	})
}

func TestBatchesAreBounded(t *testing.T) {
	messages := make(chan published, 2*maxWaiting)
	for range 5 {
		messages <- published{payload: make([]byte, batchBytes/4)}
	}
	for range maxWaiting {
		messages <- published{}
	}
	close(messages)
	for _, want := range []int{4, maxWaiting, 1, 0} {
		Equal(t, "batch", len(nextBatch(nil, messages)), want)
	}
}

func TestWaitingMessagesOutliveTheirConnection(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		entered, release := l.holdSubmits()
		sub := l.subscriber(settings(broker.url, version, "a"))
		l.run(sub)
		p := broker.admit(version, 0, "a")
		Await(t, "the subscription", sub.Connected)
		p.publish(flagQoS1, 1, "a", "one")
		<-entered
		p.publish(flagQoS0, 0, "a", "two")
		p.publish(flagQoS1, 2, "a", "three")
		p.close()
		Await(t, "the loss to show", func() bool { return !sub.Connected() })
		release()

		// The IDs 1 and 2 may now name other messages.
		p = broker.admit(version, 1, "a")
		p.publish(flagQoS1, 3, "a", "four")
		p.expectAcks(3)
		l.expect("one", "two", "three", "four")
	})
}

func TestQoS0IsSubmittedAtTheEnd(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		entered, release := l.holdSubmits()
		run := l.run(l.subscriber(settings(broker.url, version, "a")))
		p := broker.admit(version, 0, "a")
		p.publish(flagQoS1, 1, "a", "in hand")
		<-entered
		p.publish(flagQoS1, 2, "a", "left to the broker")
		p.publish(flagQoS0, 0, "a", "waiting")
		p.sync()
		run.cancel()
		release()
		p.expectAcks(1)
		p.expect(typeDisconnect)
		p.publish(flagQoS0, 0, "a", "on its way")
		OK(t, run.wait()) // though the broker never hangs up
		Equal(t, "messages", l.payloads(), []string{"in hand", "waiting", "on its way"})
	})
}

func TestASlowSubmitKeepsTheConnection(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		entered, release := l.holdSubmits()
		sub := l.subscriber(settings(broker.url, version, "a"))
		sub.timing.keepAlive, sub.timing.answer = 100*time.Millisecond, 2*time.Second
		l.run(sub)
		p := broker.admit(version, 0, "a")
		p.publish(flagQoS1, 1, "a", "first")
		<-entered
		for range 2 * maxWaiting { // so the reader has to wait, and sees no answer to a ping
			p.publish(flagQoS0, 0, "a", "more")
		}
		for range 25 { // longer than the silence that it allows
			p.expect(typePingreq)
			p.send(typePingresp)
		}
		release()
		p.publish(flagQoS1, 2, "a", "last")
		p.expectAcks(1, 2)
		Equal(t, "messages", len(l.payloads()), 2*maxWaiting+2)
	})
}

func TestAStrayMessageIsDropped(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		broker := newScript(t)
		l.onSubmit = func([]Message) error { return errors.New("nothing should be submitted") }
		l.run(l.subscriber(settings(broker.url, version, "a")))
		p := broker.admit(version, 1, "a")
		p.publish(flagQoS1, 1, "old\n"+strings.Repeat("x", 1000), "")
		p.publish(flagQoS1, 2, "older", "")
		p.expectAcks(1, 2)
		Equal(t, "warnings", len(l.logged("WARN")), 1)
		Equal(t, "quoted", len(l.logged(`topic="\"old\\nxx`, "new client_id")), 1)
		Equal(t, "whole topic", l.logged(strings.Repeat("x", 300)), nil)
	})
}

func TestRetainedMessagesUnder311(t *testing.T) {
	broker, l := newScript(t), &ledger{t: t, filters: []string{"a", "b"}}
	l.run(l.subscriber(settings(broker.url, mqttconfig.Version311, "a", "b")))
	connect := func(sessionPresent, codeForB byte) *peer {
		p := broker.admit(mqttconfig.Version311, sessionPresent, "a")
		p.suback("b", codeForB)
		return p
	}
	p := connect(1, 0x80)
	p.publish(flagQoS1|flagRetain, 1, "a", "seen before")
	p.publish(flagQoS1|flagRetain|flagDuplicate, 2, "a", "never acknowledged")
	l.expect("never acknowledged")
	l.awaitLog("subscription failed")
	p.close()

	p = connect(1, 1)
	p.publish(flagQoS1|flagRetain, 3, "b", "refused before")
	p.expectAcks(3)
	l.awaitLog("MQTT: subscribed")
	p.close()

	p = connect(1, 1)
	p.publish(flagQoS1|flagRetain, 4, "b", "seen on the last connection")
	p.expectAcks(4)
	p.close()

	connect(0, 1).publish(flagQoS1|flagRetain, 1, "a", "in a new session")
	l.expect("never acknowledged", "refused before", "in a new session")
}
