// Package service runs a site unattended: the HTTP server and its console, MQTT,
// the private socket for commands, and the scheduler.
package service

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/internal/app/console"
	"github.com/daybook-ledger/daybook/internal/app/mqtt"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/internal/app/server"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/wait"
)

// DefaultListen is on loopback, so that nothing is exposed by accident.
const DefaultListen = "127.0.0.1:8737"

const (
	defaultGuardianEvery = 6 * time.Hour
	tick                 = time.Second
	// drainLimit is how long requests under way may take to finish at shutdown.
	drainLimit = 20 * time.Second
)

// A Service is a site that is listening, and ready to Run.
type Service struct {
	// URL is where the service can be reached.
	URL string

	site      *site.Site
	log       *slog.Logger
	intake    *site.Intake
	scheduler *scheduler
	brokers   []broker
	listener  net.Listener
	secure    bool
	roots     *x509.CertPool                                                      // for the writer, or nil
	follow    func(ctx context.Context, duties func(context.Context) error) error // nil without a cluster
	unshare   func() error
}

// Listen checks the settings and takes the addresses, so that whatever can go wrong
// at the start does so here. Paths in settings are relative to the site's folder.
func Listen(ctx context.Context, s *site.Site, settings site.Settings, log *slog.Logger) (_ *Service, err error) {
	svc := &Service{site: s, log: log}
	if svc.scheduler, err = newScheduler(s, settings.Serve, log); err != nil {
		return nil, err
	}
	if err := svc.newBrokers(settings); err != nil {
		return nil, err
	}
	if svc.unshare, err = s.Share(ctx); err != nil {
		return nil, err
	}
	if svc.intake, err = s.NewIntake(log); err == nil {
		err = svc.listen(ctx, settings.Serve)
	}
	if err == nil {
		if err = svc.joinCluster(settings); err != nil {
			err = errors.Join(err, svc.listener.Close())
		}
	}
	if err != nil {
		return nil, errors.Join(err, svc.unshare())
	}
	return svc, nil
}

func newScheduler(s *site.Site, settings site.ServeSettings, log *slog.Logger) (*scheduler, error) {
	start := time.Now()
	sch := &scheduler{site: s, log: log, noClose: settings.NoClose, elapsed: func() time.Duration { return time.Since(start) }}
	var err error
	if sch.closeDelay, err = time.ParseDuration(cmp.Or(settings.CloseDelay, "0s")); err != nil || sch.closeDelay < 0 {
		return nil, fmt.Errorf(`close_delay %.20q is not a duration such as "6h"`, settings.CloseDelay)
	}
	if sch.guardianEvery, err = time.ParseDuration(cmp.Or(settings.GuardianEvery, defaultGuardianEvery.String())); err != nil || sch.guardianEvery < time.Minute {
		return nil, fmt.Errorf(`guardian_every %.20q is not a duration of a minute or more, such as "6h"`, settings.GuardianEvery)
	}
	return sch, nil
}

func (svc *Service) listen(ctx context.Context, settings site.ServeSettings) (err error) {
	var certificate *certificate
	if svc.secure = settings.TLSCert != "" || settings.TLSKey != ""; svc.secure {
		if certificate, err = loadCertificate(svc.site.Path(settings.TLSCert), svc.site.Path(settings.TLSKey), svc.log); err != nil {
			return err
		}
	}
	if svc.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", cmp.Or(settings.Listen, DefaultListen)); err != nil {
		return fmt.Errorf("%w; name another address with --listen", err)
	}
	address, _ := svc.listener.Addr().(*net.TCPAddr)
	svc.URL = "http://" + address.String()
	if svc.secure {
		svc.URL = "https://" + address.String()
		svc.listener = tls.NewListener(svc.listener, &tls.Config{GetCertificate: certificate.get, MinVersion: tls.VersionTLS12})
	} else if !address.IP.IsLoopback() {
		svc.log.Warn("listening beyond this machine without TLS, so tokens travel in the clear; set tls_cert and tls_key")
	}
	return nil
}

// Run serves until ctx ends, and then lets what is under way finish. It fails once
// the ledger can no longer be written to, since only opening it again mends that.
func (svc *Service) Run(ctx context.Context) error {
	web := server.HTTPServer(server.New(svc.site, svc.intake, server.Options{
		Log: svc.log, Registry: svc.metrics(), WriterRoots: svc.roots,
		Console: console.New(svc.site, console.Options{Log: svc.log, Secure: svc.secure}),
	}), svc.log)
	requests := track(web)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		if err := web.Serve(svc.listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	group.Go(func() error {
		<-ctx.Done()
		svc.log.Info("shutting down")
		requests.drain(ctx, web)
		return nil
	})
	group.Go(func() error { return svc.repeat(ctx, time.Minute, svc.site.IndexFrames) })
	group.Go(func() error {
		if svc.follow != nil {
			return svc.follow(ctx, svc.write)
		}
		return svc.write(ctx)
	})
	svc.log.Info("serving", "site", svc.site.ID(), "url", svc.URL)
	err := errors.Join(group.Wait(), svc.unshare())
	if err == nil && svc.site.MayWrite() == nil {
		err = svc.intake.Flush()
	}
	return err
}

// write does what only the writer does, until ctx ends.
func (svc *Service) write(ctx context.Context) error {
	scheduler := *svc.scheduler // afresh, since others may have written since the last time
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return svc.repeat(ctx, tick, scheduler.keepTime) })
	group.Go(func() error { return svc.repeat(ctx, tick, scheduler.reachOut) })
	group.Go(func() error {
		return svc.repeat(ctx, time.Minute, func(context.Context) error { return svc.intake.Flush() })
	})
	for _, b := range svc.brokers {
		group.Go(func() error {
			return b.Run(ctx, func(messages []mqtt.Message) error { return svc.submit(b, messages) })
		})
	}
	if svc.follow != nil {
		group.Go(func() error { return svc.site.AnswerFollowers(ctx) })
	}
	return group.Wait()
}

// repeat calls work at once, and then after each pause. A failure is tried again more
// slowly, unless it has stopped the ledger.
func (svc *Service) repeat(ctx context.Context, every time.Duration, work func(context.Context) error) error {
	for {
		pause, err := every, work(ctx)
		if stopped := svc.site.Err(); stopped != nil {
			return stopped
		}
		if err != nil && ctx.Err() == nil {
			pause = max(every, firstRetry)
			svc.log.Error("scheduled work failed", "error", err, "retry_in", pause)
		}
		if !wait.For(ctx, pause) {
			return nil
		}
	}
}

func gauge(name, help string, labels prometheus.Labels, isSet func() bool) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels}, func() float64 {
		if isSet() {
			return 1
		}
		return 0
	})
}

func (svc *Service) metrics() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	flag := func(name, help string, isSet func() bool) { registry.MustRegister(gauge(name, help, nil, isSet)) }
	flag("daybook_clock_in_doubt", "1 while a leap of the clock keeps days from closing.", func() bool {
		leap, _ := svc.site.ClockInDoubt() // a failed ledger ends the service
		return leap != nil
	})
	const halted, help = "daybook_closing_halted", "1 while the server closes no more days until the operator acts."
	registry.MustRegister(gauge(halted, help, prometheus.Labels{"reason": "empty_days"}, func() bool {
		run, _ := svc.site.EmptyRun()
		return run != nil
	}), gauge(halted, help, prometheus.Labels{"reason": "restore"}, func() bool {
		awaits, _ := svc.site.AwaitsResync()
		return awaits
	}))
	svc.brokerMetrics(registry)
	if svc.site.Replicated() {
		standing := func() replica.Standing {
			standing, _ := svc.site.Standing()
			return standing
		}
		flag("daybook_replica_writer", "1 while this node is the writer.", func() bool { return standing().Writing })
		flag("daybook_replica_current", "1 while this node keeps up with its stream.", func() bool { return standing().Current })
		flag("daybook_replica_fit", "1 while this node has the keys, and the leave, to write.", func() bool { return standing().Unfit == nil })
	}
	return registry
}
