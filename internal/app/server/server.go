// Package server is a site's HTTP API, which openapi.json describes.
//
// Every request takes the same steps, in order: its bearer token is opened, its
// route is found, package access is asked for the route's right, the token's rate is
// charged, and only then is the body read. So a stranger learns nothing, not even
// which routes exist, and costs no memory.
//
// No GET or HEAD writes to the ledger. Evidence leaves by POST, and its receipt is
// durable before the first byte is sent.
package server

import (
	"cmp"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
)

// Options are a server's surroundings. The zero value logs nothing, and has no console.
type Options struct {
	Log *slog.Logger
	// Registry is what /metrics shows. New adds the API's and the ledger's metrics to
	// it, so give each server its own.
	Registry *prometheus.Registry
	// Console gets every path but /healthz, /metrics, InfluxDB's and those under /v1.
	// It does its own sign-in.
	Console http.Handler
	// WriterRoots are what a follower trusts for the writer's certificate, or nil for the system's.
	WriterRoots *x509.CertPool
}

type server struct {
	site     *site.Site
	intake   *site.Intake
	console  http.Handler
	routes   []route
	rates    *access.Rates
	log      *slog.Logger
	requests *requestLog
	metrics  *metrics

	forwarder *http.Transport

	frameMemory, uploadMemory *pool // apart, so that no auditor can hold up ingest
	jobs, workers             *pool
	workerWait                time.Duration
}

// New returns the API of a site. Serve it with HTTPServer, which limits time.
func New(s *site.Site, intake *site.Intake, opts Options) http.Handler {
	return newServer(s, intake, opts, time.Now)
}

// newServer takes the clock by which rates are measured.
func newServer(s *site.Site, intake *site.Intake, opts Options, now func() time.Time) *server {
	log := cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	return &server{
		site: s, intake: intake, console: opts.Console, routes: routes(),
		rates:    access.NewRates(now),
		log:      log,
		requests: newRequestLog(log, now),
		metrics:  newMetrics(cmp.Or(opts.Registry, prometheus.NewRegistry()), s, log),

		forwarder: newForwarder(opts.WriterRoots),

		frameMemory:  newPool(maxFrameMemory, maxFrameMemoryOfToken),
		uploadMemory: newPool(maxUploadMemory, maxUploadMemoryOfToken),
		jobs:         newPool(maxJobs, maxJobsOfToken),
		workers:      newPool(maxWorkers, maxWorkersOfToken),
		workerWait:   maxWorkerWait,
	}
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := &call{ResponseWriter: w, request: r, name: "unknown", err: errPanicked}
	defer s.observe(c, time.Now())

	path := r.URL.Path
	c.dialect = dialectOf(s.routes, path)
	isAPI := path == "/healthz" || path == "/metrics" || strings.HasPrefix(path+"/", "/v1/") || c.dialect != native
	if !isAPI && s.console != nil {
		c.name = "console"
		s.console.ServeHTTP(c, r)
		c.status, c.err = cmp.Or(c.status, http.StatusOK), nil
		return
	}
	h := w.Header()
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; sandbox")
	if c.dialect != native {
		h.Set(influxVersionHeader, "daybook")
	}
	if isAPI {
		c.err = s.dispatch(c)
	} else {
		c.err = errNoRoute
	}
	switch {
	case c.err == nil:
	case c.status == 0 && c.dialect != native:
		c.sendInfluxProblem(s.problemOf(c.err))
	case c.status == 0:
		c.sendProblem(s.problemOf(c.err))
	default:
		// The answer has begun. Breaking it off keeps a part from passing for the whole.
		panic(http.ErrAbortHandler)
	}
}

// errPanicked is a call's error until its handler returns.
var errPanicked = errors.New("the handler panicked")

func (s *server) observe(c *call, start time.Time) {
	took := time.Since(start)
	c.status = cmp.Or(c.status, http.StatusInternalServerError)
	s.metrics.observe(c, took)
	s.requests.record(c, took)
}

func (s *server) dispatch(c *call) error {
	route, methods := findRoute(s.routes, c.request)
	if route != nil {
		c.name, c.frequent = route.name(), route.frequent
	}
	if route != nil && route.right == public {
		return route.handle(s, c)
	}
	if err := s.signIn(c); err != nil {
		return err
	}
	switch {
	case len(methods) > 0:
		c.Header().Set("Allow", strings.Join(methods, ", "))
		return refuse(wrongMethod, "this path does not take that method; use %s", strings.Join(methods, " or "))
	case route == nil:
		return errNoRoute
	}
	if err := c.needs(route.right); err != nil {
		return err
	}
	if rate := access.RateOf(route.right, route.method); !s.rates.Allow(c.token, rate) {
		return refuse(rateLimited, "this token is past its rate of %d such requests a second; wait, and send it again", rate.PerSecond)
	}
	if standing, replicated := s.site.Standing(); replicated && !standing.Writing && route.needsWriter() {
		return s.forward(c, standing.Writer)
	}
	if route.frequent {
		return route.handle(s, c)
	}
	if route.method == http.MethodPost {
		// The work would be wasted, since its receipt could not be written.
		if err := s.site.Err(); err != nil {
			return err
		}
	}
	return s.runJob(c, route)
}

var errNoRoute = refuse(notFound, "there is no such path; /v1/openapi.json lists them")

// health tells anyone whether the ledger can be written to, and by which node.
func (s *server) health(c *call) error {
	if err := s.site.Err(); err != nil {
		return err
	}
	var role string
	if standing, replicated := s.site.Standing(); replicated {
		switch {
		case standing.Writing:
			role = "writer"
		case standing.Current && standing.Writer != nil:
			role = "follower"
		default:
			return errNoWriter
		}
	}
	return sendJSON(c, http.StatusOK, struct {
		Status string `json:"status"`
		Role   string `json:"role,omitzero"`
	}{"ok", role})
}
