package service

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/source/mqttconfig"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestSpeaksOnlyTLSWithACertificate(t *testing.T) {
	s := sitetest.New(t, "north")
	donor := httptest.NewTLSServer(nil) // its certificate is for 127.0.0.1
	donor.Close()
	key := Must(x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey))(t)
	Write(t, s.Path("cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}))
	Write(t, s.Path("key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))

	settings := site.Settings{Serve: site.ServeSettings{Listen: "127.0.0.1:0", TLSCert: "cert.pem", TLSKey: "key.pem"}}
	svc := Must(Listen(t.Context(), s.Site, settings, slog.New(slog.DiscardHandler)))(t)
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- svc.Run(ctx) }()

	roots := x509.NewCertPool()
	roots.AddCert(donor.Certificate())
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	status := func(url string) int {
		response, err := client.Do(Must(http.NewRequestWithContext(ctx, http.MethodGet, url+"/healthz", nil))(t))
		OK(t, err)
		OK(t, response.Body.Close())
		return response.StatusCode
	}
	Equal(t, "over TLS", status(svc.URL), http.StatusOK)
	Equal(t, "in the clear", status(strings.Replace(svc.URL, "https:", "http:", 1)), http.StatusBadRequest)
	stop()
	OK(t, <-done)
}

func TestBadSettingsStopTheStart(t *testing.T) {
	s := sitetest.New(t, "north")
	for want, settings := range map[string]site.Settings{
		"both a certificate and its key":  {Serve: site.ServeSettings{TLSCert: "cert.pem"}},
		"nothing.pem":                     {Serve: site.ServeSettings{TLSCert: "nothing.pem", TLSKey: "nothing.pem"}},
		`close_delay "6"`:                 {Serve: site.ServeSettings{CloseDelay: "6"}},
		`guardian_every "1s"`:             {Serve: site.ServeSettings{GuardianEvery: "1s"}},
		"another address with --listen":   {Serve: site.ServeSettings{Listen: "127.0.0.1"}},
		"at least one MQTT topic":         {MQTT: mqttconfig.Settings{URL: "mqtt://127.0.0.1"}},
		"starts with mqtt:// or mqtts://": {MQTT: mqttconfig.Settings{URL: "127.0.0.1:1883", Topics: []string{"#"}}},
	} {
		_, err := Listen(t.Context(), s.Site, settings, slog.New(slog.DiscardHandler))
		Fails(t, err, want)
	}
}
