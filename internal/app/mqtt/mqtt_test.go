package mqtt

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.golang/packets"

	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// subscribe runs a Subscriber until stop is called, which returns its error. Each
// line goes to lines, and its batch then gets the result verdict.
func subscribe(t *testing.T, s Settings, verdict error) (sub *Subscriber, lines <-chan string, stop func() error) {
	s.Topics, s.ClientID = []string{"frames/#"}, "ledger"
	sub = Must(New(s, Options{Log: slog.New(slog.DiscardHandler)}))(t)
	ctx, cancel := context.WithCancel(t.Context())
	got, ended := make(chan string, 100), make(chan error)
	go func() {
		ended <- sub.Run(ctx, func(batch []Message) error {
			for line := range strings.FieldsSeq(string(batch[0].Payload)) {
				got <- line
			}
			return verdict
		})
	}()
	return sub, got, func() error {
		cancel()
		return <-ended
	}
}

func TestBrokerKeepsWhatIsNotDurable(t *testing.T) {
	broker := mqtttest.New(t, "")
	settings, full := Settings{URL: broker.URL}, errors.New("the disk is full")
	sub, lines, stop := subscribe(t, settings, full)
	Await(t, "the subscription", sub.Connected)
	publish := broker.Publisher()
	OK(t, publish("frames/1", "one"))
	Equal(t, "first delivery", <-lines, "one")
	Equal(t, "error", stop(), full)

	OK(t, publish("frames/2", "two\nthree"))
	OK(t, publish("other", "ignored"))
	sub, lines, stop = subscribe(t, settings, nil)
	Equal(t, "unacknowledged and missed", []string{<-lines, <-lines, <-lines}, []string{"one", "two", "three"})

	Await(t, "the subscription", sub.Connected)
	broker.Restart()
	OK(t, broker.Publisher()("frames/1", "four"))
	// An acknowledgement that the restart cut off brings its message again.
	for line := ""; line != "four"; {
		line = <-lines
	}
	OK(t, stop())
}

func TestARefusedSubscriptionIsTriedAgain(t *testing.T) {
	listener := Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)
	defer func() { OK(t, listener.Close()) }()
	sub, _, stop := subscribe(t, Settings{URL: "mqtt://" + listener.Addr().String()}, nil)
	conn := Must(listener.Accept())(t)
	defer func() { OK(t, conn.Close()) }()
	OK(t, conn.SetDeadline(time.Now().Add(20*time.Second)))
	Must(packets.ReadPacket(conn))(t)
	Must((&packets.Connack{Properties: &packets.Properties{}}).WriteTo(conn))(t)
	for _, answer := range []byte{packets.SubackNotauthorized, packets.SubackGrantedQoS0, packets.SubackGrantedQoS1} {
		request := Must(packets.ReadPacket(conn))(t)
		for request.Type != packets.SUBSCRIBE { // it is a ping
			request = Must(packets.ReadPacket(conn))(t)
		}
		Equal(t, "connected", sub.Connected(), false)
		Must((&packets.Suback{PacketID: request.PacketID(), Reasons: []byte{answer}, Properties: &packets.Properties{}}).WriteTo(conn))(t)
	}
	Await(t, "the subscription", sub.Connected)
	OK(t, stop())
}

func TestTLSAndPassword(t *testing.T) {
	dir := t.TempDir()
	path := func(name string) string { return filepath.Join(dir, name) }
	for _, command := range [][]string{
		{Program(t, "openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=broker",
			"-addext", "subjectAltName=IP:127.0.0.1", "-keyout", path("key.pem"), "-out", path("cert.pem")},
		{Program(t, "mosquitto_passwd"), "-c", "-b", path("users"), "ledger", "secret"},
	} {
		OK(t, exec.CommandContext(t.Context(), command[0], command[1:]...).Run())
	}
	broker := mqtttest.New(t, "allow_anonymous false\ncertfile "+path("cert.pem")+"\nkeyfile "+path("key.pem")+"\npassword_file "+path("users")+"\n")
	Write(t, path("password"), []byte("secret\r\n"))
	sub, _, stop := subscribe(t, Settings{
		URL: strings.Replace(broker.URL, "mqtt", "mqtts", 1), Username: "ledger", PasswordFile: path("password"), CAFile: path("cert.pem"),
	}, nil)
	Await(t, "the subscription", sub.Connected)
	OK(t, stop())
}

func TestSettings(t *testing.T) {
	for url, want := range map[string]string{"127.0.0.1:1883": "mqtt://", "mqtt://u:p@127.0.0.1": "not in its URL", "mqtt://127.0.0.1": "topic"} {
		Fails(t, Settings{URL: url}.Check(), want)
	}
}
