package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"

	"golang.org/x/net/proxy"

	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A dialer makes connections to one broker.
type dialer struct {
	address           string
	tcp               proxy.ContextDialer
	login             login
	protocols         []protocol  // in the order in which to try them
	tls               *tls.Config // nil for plain TCP
	certFile, keyFile string
}

func newDialer(s mqttconfig.Settings) (*dialer, error) {
	d := &dialer{address: s.Address(), tcp: tcpDialer(), login: login{clientID: s.ClientID, username: s.Username}, certFile: s.CertFile, keyFile: s.KeyFile}
	for _, p := range []protocol{protocol5{}, protocol311{}} {
		if s.Version == "" || s.Version == p.version() {
			d.protocols = append(d.protocols, p)
		}
	}
	if s.PasswordFile != "" {
		password, err := textfile.ReadPassword(s.PasswordFile)
		if err != nil {
			return nil, fmt.Errorf("password_file: %w", err)
		}
		if len(password) > mqttconfig.MaxString {
			return nil, fmt.Errorf("password_file: MQTT takes at most %d bytes", mqttconfig.MaxString)
		}
		d.login.password = password
	}
	if !s.UsesTLS() {
		return d, nil
	}
	d.tls = &tls.Config{}
	if s.CAFile != "" {
		roots, err := textfile.ReadRoots(s.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		d.tls.RootCAs = roots
	}
	if _, err := d.currentTLS(); err != nil {
		return nil, err
	}
	return d, nil
}

// currentTLS reads the client's certificate anew, so that a renewal needs no restart.
func (d *dialer) currentTLS() (*tls.Config, error) {
	config := d.tls.Clone()
	if d.certFile != "" {
		pair, err := tls.LoadX509KeyPair(d.certFile, d.keyFile)
		if err != nil {
			return nil, fmt.Errorf("cert_file and key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

func (d *dialer) dial(ctx context.Context, t timing) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, t.answer)
	defer cancel()
	if d.tls == nil {
		return d.tcp.DialContext(ctx, "tcp", d.address)
	}
	config, err := d.currentTLS()
	if err != nil {
		return nil, err
	}
	config.ServerName, _, _ = net.SplitHostPort(d.address) // Address joined them
	plain, err := d.tcp.DialContext(ctx, "tcp", d.address)
	if err != nil {
		return nil, err
	}
	conn := tls.Client(plain, config)
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = plain.Close() // the handshake's error is the one to report
		return nil, err
	}
	return conn, nil
}

// tcpDialer goes through the SOCKS proxy in $all_proxy, if there is one, but for the
// hosts in $no_proxy.
func tcpDialer() proxy.ContextDialer {
	direct, setting := new(net.Dialer), os.Getenv("all_proxy")
	if setting == "" {
		return direct
	}
	var through proxy.Dialer
	address, err := url.Parse(setting)
	if err == nil {
		through, err = proxy.FromURL(address, direct)
	}
	if err != nil { // no proxy of a kind that can carry MQTT, so it is meant for other programs
		return direct
	}
	byHost := proxy.NewPerHost(through, direct)
	byHost.AddFromString(cmp.Or(os.Getenv("NO_PROXY"), os.Getenv("no_proxy")))
	return byHost
}

// connect starts with the newest version each time. A broker that is shutting down
// hangs up just as an old one does, so one fallback says nothing of the next try.
func (d *dialer) connect(ctx context.Context, t timing) (*connection, error) {
	var failure error
	for _, p := range d.protocols {
		socket, err := d.dial(ctx, t)
		if err != nil {
			return nil, err
		}
		conn, err := open(ctx, socket, p, d.login, t)
		if err == nil {
			return conn, nil
		}
		err = fmt.Errorf("MQTT %s: %w", p.version(), err)
		if failure != nil {
			err = fmt.Errorf("%w; %w", failure, err)
		}
		failure = err
		if errors.Is(err, errRefused) || errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
	}
	return nil, failure
}
