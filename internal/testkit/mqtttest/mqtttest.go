// Package mqtttest runs a mosquitto broker on loopback for a test.
package mqtttest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"testing"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// DurableSettings are the lines of a Mosquitto configuration that keep sessions and
// their queued messages when the broker is killed. Mosquitto saves after it has
// acknowledged, so a kill can still lose what it took in the moment before.
const DurableSettings = `persistence true
autosave_on_changes true
autosave_interval 1
max_queued_messages 0
`

// A Broker keeps its sessions on disk, so that they last through Restart and Kill.
type Broker struct {
	URL string

	tb      testing.TB
	address string
	config  string
	process *exec.Cmd
}

// New starts a broker, which stops when the test ends. Any further lines go into
// its configuration.
func New(tb testing.TB, more string) *Broker {
	tb.Helper()
	testenv.Program(tb, "mosquitto")
	dir, address := tb.TempDir(), testenv.FreeAddress(tb)
	_, port, _ := net.SplitHostPort(address)
	b := &Broker{URL: "mqtt://" + address, tb: tb, address: address, config: filepath.Join(dir, "mosquitto.conf")}
	testenv.Write(tb, b.config, fmt.Appendf(nil,
		"user %s\n%spersistence_location %s/\nlistener %s 127.0.0.1\nallow_anonymous true\n%s",
		testenv.Must(user.Current())(tb).Username, DurableSettings, dir, port, more))
	b.start()
	tb.Cleanup(b.stop)
	return b
}

func (b *Broker) start() {
	b.process = exec.Command(testenv.Program(b.tb, "mosquitto"), "-c", b.config) //nolint:noctx // stop ends it, gently
	testenv.OK(b.tb, b.process.Start())
	testenv.AwaitListening(b.tb, b.address)
}

func (b *Broker) stop() {
	testenv.OK(b.tb, b.process.Process.Signal(os.Interrupt))
	testenv.OK(b.tb, b.process.Wait())
}

// Restart stops the broker and starts it again.
func (b *Broker) Restart() {
	b.stop()
	b.start()
}

// Kill ends the broker with SIGKILL, as a crash would, and starts it again.
func (b *Broker) Kill() {
	testenv.OK(b.tb, b.process.Process.Kill())
	_ = b.process.Wait() // it reports the signal
	b.start()
}

// Publisher connects, and returns a function that publishes at QoS 1 and returns
// once the broker has acknowledged.
func (b *Broker) Publisher() func(topic, payload string) error {
	b.tb.Helper()
	return b.publisher(paho.Publish{QoS: 1})
}

// QoS0Publisher is like Publisher, but at QoS 0, so its function waits for nothing.
func (b *Broker) QoS0Publisher() func(topic, payload string) error {
	b.tb.Helper()
	return b.publisher(paho.Publish{QoS: 0})
}

// RetainingPublisher is like Publisher, but the broker also retains each message.
func (b *Broker) RetainingPublisher() func(topic, payload string) error {
	b.tb.Helper()
	return b.publisher(paho.Publish{QoS: 1, Retain: true})
}

func (b *Broker) publisher(template paho.Publish) func(topic, payload string) error {
	b.tb.Helper()
	ctx := b.tb.Context()
	conn := testenv.Must(new(net.Dialer).DialContext(ctx, "tcp", b.address))(b.tb)
	client := paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(conn)})
	testenv.Must(client.Connect(ctx, &paho.Connect{CleanStart: true, KeepAlive: 600}))(b.tb)
	b.tb.Cleanup(func() { _ = client.Disconnect(&paho.Disconnect{}) }) // the broker may have gone
	return func(topic, payload string) error {
		message := template
		message.Topic, message.Payload = topic, []byte(payload)
		_, err := client.Publish(ctx, &message)
		return err
	}
}
