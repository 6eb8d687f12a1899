package service

import (
	"fmt"
	"net"
	"net/url"
	"os"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// joinCluster readies a replicated site to follow, and to take over.
func (svc *Service) joinCluster(settings site.Settings) error {
	if !svc.site.Replicated() {
		return svc.site.MayWrite() // it fails if the ledger has a stream that the settings do not name
	}
	advertised, err := advertise(settings.Serve.Advertise, svc.URL)
	if err != nil {
		return err
	}
	if path := svc.site.Path(settings.NATS.CAFile); path != "" {
		if svc.roots, err = textfile.ReadRoots(path); err != nil {
			return err
		}
	}
	svc.follow = svc.site.ServeAsNode(advertised)
	return nil
}

// advertise returns the URL at which other nodes reach one that listens at another.
func advertise(setting, listening string) (string, error) {
	if setting != "" {
		if u, err := url.Parse(setting); err != nil || u.Host == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https" {
			return "", fmt.Errorf("advertise %.80q is not a URL such as https://HOST:PORT", setting)
		}
		return setting, nil
	}
	u, err := url.Parse(listening)
	if err != nil || !net.ParseIP(u.Hostname()).IsUnspecified() {
		return listening, err
	}
	host, err := os.Hostname()
	u.Host = net.JoinHostPort(host, u.Port())
	return u.String(), err
}
