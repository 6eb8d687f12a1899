package mqtt

import (
	"bytes"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	"github.com/daybook-ledger/daybook/internal/testkit/mqtttest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// certificate writes a self-signed pair at path.crt and path.key.
func certificate(t *testing.T, path string) (certFile, keyFile string) {
	certFile, keyFile = path+".crt", path+".key"
	OK(t, exec.CommandContext(t.Context(), Program(t, "openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
		"-nodes", "-subj", "/CN="+filepath.Base(path), "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", keyFile, "-out", certFile).Run())
	return certFile, keyFile
}

// tlsBroker starts a broker with more settings, and returns settings that trust it.
func tlsBroker(t *testing.T, version, more string) mqttconfig.Settings {
	cert, key := certificate(t, filepath.Join(t.TempDir(), "broker"))
	broker := mqtttest.New(t, fmt.Sprintf("certfile %s\nkeyfile %s\n%s", cert, key, more))
	s := settings(strings.Replace(broker.URL, "mqtt", "mqtts", 1), version, "a")
	s.CAFile = cert
	return s
}

func TestTLSAndPassword(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		users, password := filepath.Join(t.TempDir(), "users"), filepath.Join(t.TempDir(), "password")
		OK(t, exec.CommandContext(t.Context(), Program(t, "mosquitto_passwd"), "-c", "-b", users, "ledger", "sesame").Run())
		s := tlsBroker(t, version, "allow_anonymous false\npassword_file "+users+"\n")
		s.Username, s.PasswordFile = "ledger", password

		Write(t, password, []byte("sesame seed"))
		run := l.run(l.subscriber(s))
		l.awaitLog("refuses the connection")
		OK(t, run.stop())

		Write(t, password, []byte("\ufeffsesame\r\n"))
		_, run = l.subscribe(s)
		OK(t, run.stop())

		s.CAFile, _ = certificate(t, filepath.Join(t.TempDir(), "stranger"))
		l.run(l.subscriber(s))
		l.awaitLog("unknown authority")
		Equal(t, "secrets in the log", l.logged("sesame"), nil)
	})
}

func TestARenewedCertificateNeedsNoRestart(t *testing.T) {
	eachVersion(t, func(t *testing.T, l *ledger, version string) {
		cert, key := certificate(t, filepath.Join(t.TempDir(), "known"))
		s := tlsBroker(t, version, "require_certificate true\ncafile "+cert+"\n")
		s.CertFile, s.KeyFile = certificate(t, filepath.Join(t.TempDir(), "unknown"))
		sub := l.subscriber(s)
		l.run(sub)
		l.awaitLog("MQTT: no connection")
		Write(t, s.CertFile, ReadFile(t, cert))
		l.awaitLog("MQTT: no connection", "cert_file and key_file")
		Write(t, s.KeyFile, ReadFile(t, key))
		Await(t, "the subscription", sub.Connected)
	})
}

func TestNewRefuses(t *testing.T) {
	dir := t.TempDir()
	cert, _ := certificate(t, filepath.Join(dir, "one"))
	_, otherKey := certificate(t, filepath.Join(dir, "other"))
	long := filepath.Join(dir, "long")
	Write(t, long, bytes.Repeat([]byte("x"), mqttconfig.MaxString+1))
	for want, change := range map[string]func(*mqttconfig.Settings){
		"cert_file and key_file": func(s *mqttconfig.Settings) { s.CertFile, s.KeyFile = cert, otherKey },
		"ca_file":                func(s *mqttconfig.Settings) { s.CAFile = long },
		"password_file: open":    func(s *mqttconfig.Settings) { s.PasswordFile = filepath.Join(dir, "missing") },
		"at most 65535 bytes":    func(s *mqttconfig.Settings) { s.PasswordFile = long },
		"without a client_id":    func(s *mqttconfig.Settings) { s.ClientID = "" },
		"version":                func(s *mqttconfig.Settings) { s.Version = "4" },
	} {
		s := settings("mqtts://127.0.0.1", "", "a")
		change(&s)
		_, err := New(s, Options{})
		Fails(t, err, want)
	}
}

func TestASOCKSProxyIsUsed(t *testing.T) {
	listener := Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)
	defer func() { OK(t, listener.Close()) }()
	t.Setenv("all_proxy", "socks5://"+listener.Addr().String())
	t.Setenv("NO_PROXY", ",")
	d := Must(newDialer(mqttconfig.Settings{URL: "mqtt://" + FreeAddress(t)}))(t)
	greeting := make(chan byte, 1)
	go func() {
		var first [1]byte
		if conn, err := listener.Accept(); err == nil {
			_, _ = conn.Read(first[:]) // a failure leaves zero
			greeting <- first[0]
			_ = conn.Close()
		}
	}()
	_, err := d.dial(t.Context(), timing{answer: time.Minute})
	Fails(t, err, "socks")
	Equal(t, "the version in its greeting", <-greeting, 5)
}
