package mqtt

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestFallbackTo311(t *testing.T) {
	for name, connack := range map[string][]byte{
		"hanging up":              nil,
		"a refusal in 3.1.1":      {0, 1},
		"a refusal in 5":          {0, 0x84, 0},
		"the code of 3.1.1, in 5": {0, 1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			broker, l := newScript(t), &ledger{t: t}
			l.run(l.subscriber(settings(broker.url, "", "v3/+/devices/+/up")))
			p := broker.accept(mqttconfig.Version5)
			if connack != nil {
				p.send(typeConnack, connack)
			}
			p.close()
			p = broker.admit(mqttconfig.Version311, 0, "v3/+/devices/+/up")
			l.awaitLog("MQTT: subscribed", "version=3.1.1")
			Equal(t, "warnings", l.logged("WARN"), nil)
			p.publish(flagQoS0, 0, "v3/app/devices/7/up", "uplink")
			l.expect("uplink")
		})
	}
}

func TestNoFallback(t *testing.T) {
	for name, c := range map[string]struct {
		version, logged string
		answer          func(*peer)
	}{
		"from a chosen version": {mqttconfig.Version5, "hung up", (*peer).close},
		"after a bad password":  {"", "Bad User Name or Password", func(p *peer) { p.send(typeConnack, []byte{0, 0x86, 0}) }},
		"after silence":         {"", "is silent", func(*peer) {}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker, l := newScript(t), &ledger{t: t}
			sub := l.subscriber(settings(broker.url, c.version, "a"))
			sub.timing.answer = 2 * time.Second
			run := l.run(sub)
			c.answer(broker.accept(mqttconfig.Version5))
			broker.accept(mqttconfig.Version5)
			l.awaitLog("MQTT: no connection", c.logged)
			OK(t, run.stop())
		})
	}
}

func TestShortConnectionsBackOff(t *testing.T) {
	// pauses returns the pauses after four connections that the broker took over at once.
	pauses := func(lasting time.Duration) (all []time.Duration) {
		broker, l := newScript(t), &ledger{t: t}
		sub := l.subscriber(settings(broker.url, mqttconfig.Version5, "a"))
		sub.timing.lasting = lasting
		run := l.run(sub)
		for range 4 {
			broker.admit(mqttconfig.Version5, 1, "a").send(typeDisconnect, []byte{0x8e})
		}
		Await(t, "four losses", func() bool { return len(l.logged("Session taken over")) == 4 })
		OK(t, run.stop())
		for _, line := range l.logged("Session taken over") {
			_, pause, _ := strings.Cut(strings.TrimSpace(line), "retry_in=")
			all = append(all, Must(time.ParseDuration(pause))(t))
		}
		return all
	}
	Equal(t, "grown after short connections", pauses(time.Hour)[3] >= 4*firstPause, true)
	Equal(t, "reset after lasting ones", pauses(0)[3] <= firstPause, true)

	sub := Must(New(settings("mqtt://127.0.0.1", "", "a"), Options{}))(t)
	Equal(t, "a rival's longest pause counts as short", sub.timing.lasting > maxPause, true)
}

// A slow machine only lengthens the wait, so this lower bound cannot fail by chance.
func TestPausesAreTaken(t *testing.T) {
	for name, fail := range map[string]func(script){
		"no connection":      func(broker script) { broker.accept(mqttconfig.Version5).close() },
		"a short connection": func(broker script) { broker.admit(mqttconfig.Version5, 1, "a").close() },
	} {
		broker, l, start := newScript(t), &ledger{t: t}, time.Now()
		run := l.run(l.subscriber(settings(broker.url, mqttconfig.Version5, "a")))
		for range 3 {
			fail(broker)
		}
		Equal(t, "paused after "+name, time.Since(start) >= firstPause/2+firstPause, true)
		OK(t, run.stop())
	}
}

func TestPausesAreCappedAndVary(t *testing.T) {
	var retry backoff
	seen := map[time.Duration]bool{}
	for i := range 200 {
		pause := retry.next()
		if pause < firstPause/2 || pause > 30*time.Second {
			t.Fatalf("pause %d is %v", i, pause)
		}
		seen[pause] = true
	}
	Equal(t, "jitter", len(seen) > 100, true)
}

func TestASilentBrokerIsLeft(t *testing.T) {
	t.Parallel()
	broker, l := newScript(t), &ledger{t: t}
	sub := l.subscriber(settings(broker.url, mqttconfig.Version311, "a"))
	sub.timing.keepAlive, sub.timing.answer = 100*time.Millisecond, 2*time.Second
	l.run(sub)
	broker.admit(mqttconfig.Version311, 0, "a")
	broker.accept(mqttconfig.Version311)
	l.awaitLog("connection was lost", "is silent")
}

func TestTheBrokerSetsTheKeepAlive(t *testing.T) {
	t.Parallel()
	broker, l := newScript(t), &ledger{t: t}
	sub := l.subscriber(settings(broker.url, mqttconfig.Version5, "a"))
	sub.timing.keepAlive = time.Hour
	l.run(sub)
	p := broker.accept(mqttconfig.Version5)
	p.send(typeConnack, []byte{0, 0, 3, 0x13, 0, 1}) // Server Keep Alive: 1 second
	p.suback("a", 1)
	p.expect(typePingreq)
}

func TestABreachOfProtocolEndsTheConnection(t *testing.T) {
	eachVersion(t, func(t *testing.T, _ *ledger, version string) {
		for _, breach := range []func(*peer){
			func(p *peer) { p.publish(flagQoS1, 1, "", "no topic") },
			func(p *peer) { p.publish(flagQoS1|flagQoS2, 1, "a", "QoS 3") },
			func(p *peer) { p.send(typeConnack, []byte{0, 0}, p.noProperties()) },
			func(p *peer) { p.send(typeSuback, []byte{0, 1}, p.noProperties(), []byte{1, 1}) },
			func(p *peer) { p.send(typePingreq) },
		} {
			broker, l := newScript(t), &ledger{t: t}
			run := l.run(l.subscriber(settings(broker.url, version, "a")))
			breach(broker.admit(version, 0, "a"))
			l.awaitLog("connection was lost", "does not allow")
			OK(t, run.stop())
			Equal(t, "messages", l.payloads(), nil)
		}
	})
}

func TestAPasswordWithoutAUser(t *testing.T) {
	for _, c := range []struct {
		protocol protocol
		sent     bool
	}{{protocol5{}, true}, {protocol311{}, false}} {
		var packet bytes.Buffer
		OK(t, c.protocol.connect(login{clientID: "ledger", password: "secret"}, time.Second).Write(&packet))
		Equal(t, "sent under "+c.protocol.version(), strings.Contains(packet.String(), "secret"), c.sent)
	}
}
