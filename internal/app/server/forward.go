package server

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/replica"
)

// forwardedHeader keeps two nodes that each take the other for the writer from
// passing a request back and forth.
const forwardedHeader = "Daybook-Forwarded"

var errNoWriter = &requestError{noWriter, "no node is able to write now; try again in a few seconds"}

// newForwarder returns what reaches the writer. With nil roots, it trusts the system's.
func newForwarder(roots *x509.CertPool) *http.Transport {
	const connectTime, kept = 2 * time.Second, 256
	return &http.Transport{
		DialContext:     (&net.Dialer{Timeout: connectTime}).DialContext,
		TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, TLSHandshakeTimeout: headerTime,
		MaxIdleConnsPerHost: kept, IdleConnTimeout: idleTime / 2, DisableCompression: true,
	}
}

// forward passes a call on to the writer, token and all, and its answer back.
func (s *server) forward(c *call, writer *replica.Holder) (err error) {
	if writer == nil || writer.URL == "" || c.request.Header.Get(forwardedHeader) != "" {
		return errNoWriter
	}
	target, err := url.Parse(writer.URL)
	if err != nil || c.request.TLS != nil && target.Scheme != "https" {
		return fmt.Errorf("the writer is at %q, to which a token that came by TLS is not sent", writer.URL)
	}
	ctx, cancel := context.WithCancel(c.context())
	defer cancel()
	answered := make(chan struct{})
	go s.watchWriter(ctx, writer, answered, cancel)

	proxy := httputil.ReverseProxy{
		Transport: s.forwarder, ErrorLog: newErrorLog(s.log),
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			r.Out.Header.Set(forwardedHeader, "1")
		},
		ModifyResponse: func(answer *http.Response) error {
			// An older release has no such route, and its refusal would make the client drop its batch.
			if c.dialect != native && answer.Header.Get(influxVersionHeader) == "" {
				return errors.New("it does not take InfluxDB's writes; upgrade Daybook there")
			}
			close(answered)
			clear(c.Header()) // the writer has set the same
			return nil
		},
		ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, cause error) {
			err = fmt.Errorf("%w: forwarding to %q: %w", errNoWriter, writer.URL, cause)
		},
	}
	proxy.ServeHTTP(c, c.request.WithContext(ctx))
	return err
}

// watchWriter gives up on a writer that is deposed before it answers, since a machine
// that has died never says so.
func (s *server) watchWriter(ctx context.Context, writer *replica.Holder, answered <-chan struct{}, giveUp func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-answered:
			return
		case <-time.After(time.Second):
		}
		if now, _ := s.site.Standing(); now.Writer == nil || now.Writer.ID != writer.ID {
			giveUp()
		}
	}
}
