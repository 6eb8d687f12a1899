package server

import (
	"net/http"
	"strings"

	"github.com/daybook-ledger/daybook/internal/access"
)

// A route is one operation of openapi.json.
type route struct {
	method, path string // one segment of the path may be a {name}
	right        access.Right
	handle       func(*server, *call) error
	frequent     bool // machines call it all day, so success is not worth a log line
}

// Two routes need less than any right of package access.
const (
	public   access.Right = "public"
	anyToken access.Right = "token"
)

func routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	return []route{
		{method: post, path: "/v1/frames", right: access.Ingest, handle: (*server).ingest, frequent: true},
		{method: get, path: "/healthz", right: public, handle: (*server).health, frequent: true},
		{method: get, path: "/metrics", right: access.Overview, handle: (*server).scrape, frequent: true},
	}
}

func (r *route) name() string { return r.method + " " + r.path }

func (r *route) rate() allowance {
	switch {
	case r.right == access.Ingest:
		return ingestRate
	case r.method == http.MethodGet:
		return readRate
	default:
		return postRate
	}
}

// findRoute returns a request's route, and sets its path values. If there is none, it
// returns the methods that the path does take.
//
// An http.ServeMux would answer some requests itself, with a redirect or in plain
// text, before any token was asked for.
func findRoute(routes []route, r *http.Request) (found *route, methods []string) {
	for i := range routes {
		route := &routes[i]
		switch {
		case !route.matches(r):
		case r.Method == route.method, r.Method == http.MethodHead && route.method == http.MethodGet:
			return route, nil
		case route.method == http.MethodGet:
			methods = append(methods, http.MethodGet, http.MethodHead)
		default:
			methods = append(methods, route.method)
		}
	}
	return nil, methods
}

func (r *route) matches(request *http.Request) bool {
	before, rest, hasValue := strings.Cut(r.path, "{")
	if !hasValue {
		return request.URL.Path == r.path
	}
	name, after, _ := strings.Cut(rest, "}")
	value, starts := strings.CutPrefix(request.URL.Path, before)
	value, ends := strings.CutSuffix(value, after)
	if !starts || !ends || value == "" || strings.Contains(value, "/") {
		return false
	}
	request.SetPathValue(name, value)
	return true
}
