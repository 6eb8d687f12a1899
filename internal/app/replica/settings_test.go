package replica

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestSettingsAreChecked(t *testing.T) {
	OK(t, Settings{URL: "nats://a:4222, tls://b"}.Check())
	Fails(t, Settings{URL: "nats://a,b:4222"}.Check(), "starts with nats://")
	Fails(t, Settings{URL: "nats://me:secret@a"}.Check(), "not in a URL")
	Fails(t, Settings{URL: "tls://a", CertFile: "c.pem"}.Check(), "both cert_file and key_file")
}

func file(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	Write(t, path, data)
	return path
}

// selfSigned returns the files of a certificate that suits both ends on loopback.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	cert := Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))(t)
	return file(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})),
		file(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(key))(t)}))
}

func TestPasswordAndTLS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	stranger, _ := selfSigned(t)
	cluster := natstest.New(t, fmt.Sprintf(`
		tls { cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true, timeout: 10 }
		authorization { user: north, password: "open sesame", timeout: 10 }`, cert, key),
		nats.RootCAs(cert), nats.ClientCert(cert, key), nats.UserInfo("north", "open sesame"))
	s := testSite{t, cluster, "north"}
	sound := Settings{
		URL: strings.ReplaceAll(cluster.URL(0), "nats:", "tls:"), CAFile: cert, CertFile: cert, KeyFile: key,
		Username: "north", PasswordFile: file(t, []byte("\ufeffopen sesame\r\n")),
	}
	a, b := s.nodeAt(sound), s.nodeAt(sound)
	a.commit(entry("private"))
	b.follow()
	b.same(a)

	for want, spoil := range map[string]func(*Settings){
		"Authorization Violation": func(s *Settings) { s.PasswordFile = file(t, []byte("guess")) },
		"unknown authority":       func(s *Settings) { s.CAFile = stranger },
		"connecting to":           func(s *Settings) { s.CertFile, s.KeyFile = "", "" },
		"password_file":           func(s *Settings) { s.PasswordFile = "no-such-file" },
	} {
		settings := sound
		spoil(&settings)
		Fails(t, s.nodeAt(settings).log.Lead(), want)
	}
}

func TestCredentialsFile(t *testing.T) {
	t.Parallel()
	operator, account, user := Must(nkeys.CreateOperator())(t), Must(nkeys.CreateAccount())(t), Must(nkeys.CreateUser())(t)
	public := func(pair nkeys.KeyPair) string { return Must(pair.PublicKey())(t) }
	accounts := &server.MemAccResolver{}
	OK(t, accounts.Store(public(account), Must(jwt.NewAccountClaims(public(account)).Encode(operator))(t)))
	srv := Must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, TrustedKeys: []string{public(operator)}, AccountResolver: accounts,
	}))(t)
	srv.Start()
	defer srv.Shutdown()
	Equal(t, "ready", srv.ReadyForConnections(time.Minute), true)

	quiet := slog.New(slog.DiscardHandler)
	_, err := Settings{URL: srv.ClientURL()}.dial("north", quiet)
	Fails(t, err, "Authorization Violation")
	creds := Must(jwt.FormatUserConfig(Must(jwt.NewUserClaims(public(user)).Encode(account))(t), Must(user.Seed())(t)))(t)
	Must(Settings{URL: srv.ClientURL(), CredentialsFile: file(t, creds)}.dial("north", quiet))(t).Close()
}
