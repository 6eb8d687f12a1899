package server

import (
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/daybook-ledger/daybook/internal/app/site"
)

// metrics are labelled only by names of ours, so a client cannot add a series.
type metrics struct {
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	page     http.Handler
}

func newMetrics(registry *prometheus.Registry, s *site.Site, log *slog.Logger) *metrics {
	m := &metrics{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "daybook_http_requests_total", Help: "Requests answered, by route and status.",
		}, []string{"route", "status"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "daybook_http_request_duration_seconds", Help: "Time from a request's header to the end of its answer.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60},
		}, []string{"route"}),
		// A failed ledger is when the other metrics are wanted most.
		page: promhttp.HandlerFor(registry, promhttp.HandlerOpts{
			ErrorHandling: promhttp.ContinueOnError, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelError),
		}),
	}
	registry.MustRegister(m.requests, m.latency, &ledgerCollector{site: s})
	return m
}

func (m *metrics) observe(c *call, took time.Duration) {
	m.requests.WithLabelValues(c.name, strconv.Itoa(c.status)).Inc()
	m.latency.WithLabelValues(c.name).Observe(took.Seconds())
}

func (s *server) scrape(c *call) error {
	s.metrics.page.ServeHTTP(c, c.request)
	return nil
}
