package replica

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// Settings name a cluster, as the [nats] table of a site's settings does.
type Settings struct {
	URL             string `toml:"url"              comment:"The servers, nearest first, between commas: nats://HOST:PORT, or tls:// for TLS."`
	CredentialsFile string `toml:"credentials_file" comment:"A .creds file, or else a user and a password."`
	Username        string `toml:"username"`
	PasswordFile    string `toml:"password_file"`
	CAFile          string `toml:"ca_file"          comment:"Root certificates in PEM for the servers and the other nodes, instead of the system's."`
	CertFile        string `toml:"cert_file"        comment:"PEM files, if the servers ask for a client's certificate."`
	KeyFile         string `toml:"key_file"`
	FollowOnly      bool   `toml:"follow_only"      comment:"Never write, even if the writer dies. Such a node needs no keyring."`
}

// Files returns the settings that name a file.
func (s *Settings) Files() []*string {
	return []*string{&s.CredentialsFile, &s.PasswordFile, &s.CAFile, &s.CertFile, &s.KeyFile}
}

// Check reports a setting that cannot work. Without a URL, none matters.
func (s Settings) Check() error {
	if s.URL == "" {
		return nil
	}
	for text := range strings.SplitSeq(s.URL, ",") {
		switch u, err := url.Parse(strings.TrimSpace(text)); {
		case err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls"}, u.Scheme):
			return errors.New("each NATS server's URL starts with nats:// or tls://")
		case u.User != nil:
			return errors.New("give the NATS user as username and password_file, not in a URL")
		}
	}
	if (s.CertFile == "") != (s.KeyFile == "") {
		return errors.New("a client's certificate for NATS takes both cert_file and key_file")
	}
	return nil
}

func (s Settings) dial(site string, log *slog.Logger) (*nats.Conn, error) {
	opts := []nats.Option{
		nats.Name("daybook " + site), nats.DontRandomize(), nats.IgnoreDiscoveredServers(),
		nats.MaxReconnects(-1), nats.ReconnectWait(poll), nats.PingInterval(2 * time.Second), nats.FlusherTimeout(patience),
		// What could not be sent must fail now, and not go out when it is stale.
		nats.ReconnectBufSize(-1),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS reports an error", "error", err) }),
	}
	if s.CredentialsFile != "" {
		opts = append(opts, nats.UserCredentials(s.CredentialsFile))
	}
	if s.Username != "" {
		password, err := textfile.ReadPassword(s.PasswordFile)
		if err != nil {
			return nil, fmt.Errorf("password_file for NATS: %w", err)
		}
		opts = append(opts, nats.UserInfo(s.Username, password))
	}
	if s.CAFile != "" {
		opts = append(opts, nats.RootCAs(s.CAFile))
	}
	if s.CertFile != "" {
		opts = append(opts, nats.ClientCert(s.CertFile, s.KeyFile))
	}
	conn, err := nats.Connect(s.URL, opts...)
	if err != nil {
		return nil, unavailable("connecting to %s: %w; check the cluster, and [nats] in the settings", s.URL, err)
	}
	return conn, nil
}
