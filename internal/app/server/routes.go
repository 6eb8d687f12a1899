package server

import (
	"net/http"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/access"
)

// A route is one operation of openapi.json.
type route struct {
	method, path string // one segment of the path may be a {name}
	right        access.Right
	handle       func(*server, *call) error
	// frequent says that machines call it all day. It then takes no place among the
	// jobs, and its success is not worth a log line.
	frequent bool
	// subtree says that it also takes every path below its own.
	subtree bool
	// dialect says whose rules its sign-in and its errors follow.
	dialect dialect
}

// Two routes need less than any right of package access.
const (
	public   access.Right = "public"
	anyToken access.Right = "token"
)

func routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	return slices.Concat(sourceRoutes(), influxRoutes(), []route{
		{method: post, path: "/v1/frames", right: access.Ingest, handle: (*server).ingest, frequent: true},
		{method: get, path: "/healthz", right: public, handle: (*server).health, frequent: true},
		{method: get, path: "/metrics", right: access.Overview, handle: (*server).scrape, frequent: true},
		{method: get, path: "/v1/openapi.json", right: anyToken, handle: (*server).describe},

		{method: get, path: "/v1/status", right: access.Overview, handle: (*server).status},
		{method: get, path: "/v1/days", right: access.Overview, handle: (*server).listDays},
		{method: get, path: "/v1/days/{date}", right: access.Overview, handle: (*server).showDay},
		{method: get, path: "/v1/guardians", right: access.Overview, handle: (*server).listGuardians},
		{method: get, path: "/v1/guardians/{sequence}", right: access.Overview, handle: (*server).showGuardian},
		{method: post, path: "/v1/exports", right: access.Overview, handle: (*server).export},

		{method: get, path: "/v1/devices", right: access.Activity, handle: (*server).listDevices},
		{method: get, path: "/v1/rejections", right: access.Activity, handle: (*server).listRejections},
		{method: post, path: "/v1/audits", right: access.Activity, handle: (*server).audit},
		{method: get, path: "/v1/documents", right: access.Activity, handle: (*server).listDocuments},
		{method: get, path: "/v1/receipts", right: access.Activity, handle: (*server).listReceipts},
		{method: post, path: "/v1/proofbundles", right: access.Activity, handle: (*server).issueProofBundle},
		{method: get, path: "/v1/proofbundles/{download_id}", right: access.Activity, handle: (*server).repeatProofBundle},

		{method: get, path: "/v1/records", right: access.Contents, handle: (*server).listRecords},
		{method: post, path: "/v1/explain", right: access.Contents, handle: (*server).explain},
		{method: post, path: "/v1/documents/download", right: access.Contents, handle: (*server).downloadDocument},
		{method: get, path: "/v1/media", right: access.Contents, handle: (*server).listMedia},
		{method: post, path: "/v1/media/packs", right: access.Contents, handle: (*server).exportPack},

		{method: post, path: "/v1/days/{date}/close", right: access.Manage, handle: (*server).closeDays},
		{method: post, path: "/v1/devices/{dev_id}/resync", right: access.Manage, handle: (*server).resync},
		{method: post, path: "/v1/documents", right: access.Manage, handle: (*server).addDocument},
		{method: post, path: "/v1/receipts", right: access.Manage, handle: (*server).addReceipt},
		{method: post, path: "/v1/media", right: access.Manage, handle: (*server).addMedia},
	})
}

// needsWriter reports whether a follower passes the route on. It serves the others
// itself, and has the writer record their receipts. The pack of a chain adds an event.
func (r *route) needsWriter() bool {
	return r.right == access.Ingest || r.right == access.Relay || r.right == access.Manage || r.path == "/v1/media/packs"
}

func (r *route) name() string { return r.method + " " + r.path }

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
		return request.URL.Path == r.path || r.subtree && strings.HasPrefix(request.URL.Path, r.path+"/")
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
