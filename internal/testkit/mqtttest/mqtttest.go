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

// A Broker keeps its sessions on disk, so that they last through Restart.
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
		"user %s\npersistence true\npersistence_location %s/\nmax_queued_messages 0\nlistener %s 127.0.0.1\nallow_anonymous true\n%s",
		testenv.Must(user.Current())(tb).Username, dir, port, more))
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

// Publisher connects, and returns a function that publishes at QoS 1 and returns
// once the broker has acknowledged.
func (b *Broker) Publisher() func(topic, payload string) error {
	b.tb.Helper()
	ctx := b.tb.Context()
	conn := testenv.Must(new(net.Dialer).DialContext(ctx, "tcp", b.address))(b.tb)
	client := paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(conn)})
	testenv.Must(client.Connect(ctx, &paho.Connect{CleanStart: true, KeepAlive: 600}))(b.tb)
	b.tb.Cleanup(func() { _ = client.Disconnect(&paho.Disconnect{}) }) // the broker may have gone
	return func(topic, payload string) error {
		_, err := client.Publish(ctx, &paho.Publish{Topic: topic, QoS: 1, Payload: []byte(payload)})
		return err
	}
}
