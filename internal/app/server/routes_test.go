package server

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// A sample is a request that works for the admin of a stocked fixture.
type sample struct{ target, body string }

// eachRoute fails if a route has no sample, so that none can go untested.
func (f *fixture) eachRoute(visit func(*route, sample)) {
	f.t.Helper()
	download := f.admin.post("/v1/proofbundles", `{"doc_id":"manual"}`).ok().Header().Get(downloadHeader)
	samples := map[string]sample{
		"POST /v1/frames":                    {body: sitetest.Frames(steady, 6, 6)},
		"POST /v1/sources/chirpstack":        {chirpStackHook, anUplink(1, 2).Event(relay.ChirpStack)},
		"POST /v1/sources/tts":               {body: anUplink(1, 3).Event(relay.ThingsStack)},
		"POST /v1/sources/json/{name}":       {"/v1/sources/json/probe", `{"t":1}`},
		"POST /api/v2/write":                 {writeV2, aPoint(1)},
		"POST /write":                        {writeV1, aPoint(2)},
		"POST /query":                        {body: "q=CREATE+DATABASE+home"},
		"GET /v1/days/{date}":                {target: "/v1/days/" + closedDay},
		"GET /v1/guardians/{sequence}":       {target: "/v1/guardians/1"},
		"POST /v1/exports":                   {body: `{"from":"` + closedDay + `","class":"C"}`},
		"GET /v1/rejections":                 {target: "/v1/rejections?from=" + closedDay},
		"POST /v1/audits":                    {body: `{"date":"` + closedDay + `"}`},
		"POST /v1/proofbundles":              {body: `{"doc_id":"day/` + closedDay + `"}`},
		"GET /v1/proofbundles/{download_id}": {target: "/v1/proofbundles/" + download + "?refresh=true"},
		"POST /v1/explain":                   {body: sitetest.Frames(steady, 1, 6, 7) + "junk\n"},
		"POST /v1/documents/download":        {body: `{"doc_id":"manual"}`},
		"POST /v1/days/{date}/close":         {target: "/v1/days/2026-05-31/close"},
		"POST /v1/devices/{dev_id}/resync":   {"/v1/devices/2/resync", `{"reason":"it lost power"}`},
		"POST /v1/documents":                 {"/v1/documents?doc_id=new&filename=new.txt", "text"},
		"POST /v1/media":                     {"/v1/media?filename=gate.png", photo(f.t)},
		"POST /v1/media/packs":               {body: `{"chain":"main"}`},
		"POST /v1/receipts":                  {body: `{"doc_id":"manual","type":"review","fields":{"outcome":"passed"}}`},
	}
	for _, route := range f.routes {
		s, listed := samples[route.name()]
		if !listed && (route.method != http.MethodGet || strings.Contains(route.path, "{")) {
			f.t.Fatalf("%s has no sample request", route.name())
		}
		if s.target == "" {
			s.target = route.path
		}
		visit(&route, s)
	}
}

func TestEveryRouteWorksForAnAdmin(t *testing.T) {
	f := stocked(t)
	f.eachRoute(func(route *route, s sample) {
		if a := f.admin.do(route.method, s.target, s.body); a.Code != http.StatusCreated {
			a.succeeded()
		}
	})
	for name, p := range map[string]*pool{"frames": f.frameMemory, "uploads": f.uploadMemory, "jobs": f.jobs, "workers": f.workers} {
		Equal(t, "what is still held of "+name, p.used+len(p.usedBy), 0)
	}
}

func TestEveryRouteNeedsALiveToken(t *testing.T) {
	f := stocked(t)
	revoked := f.client(scrolls.AdminRole)
	revoked.get("/v1/status").ok()
	OK(t, f.site.RevokeToken(revoked.ID, scrolls.Cause{}))
	forged := client{f: f, secret: "dbk_" + f.admin.ID + "_" + strings.Repeat("A", 26)}
	f.eachRoute(func(route *route, s sample) {
		before := f.commit()
		for _, c := range []client{{f: f}, revoked, forged} {
			switch a := c.do(route.method, s.target, s.body); route.path {
			case "/healthz":
				Equal(t, "health", a.ok().Body.String(), `{"status":"ok"}`+"\n")
			case "/ping":
				a.written()
			default:
				a.refusedIn(route.dialect, unauthorized)
				Equal(t, "the challenge", a.Header().Get("WWW-Authenticate"), `Bearer realm="daybook"`)
			}
		}
		Equal(t, "the commit after "+route.name(), f.commit(), before)
	})
}

func TestEveryRouteNeedsItsRight(t *testing.T) {
	type rights = []access.Right
	for name, holder := range map[string]struct {
		role    scrolls.Role
		classes []vtl.Class
		rights  rights
	}{
		"ingest":  {scrolls.IngestRole, nil, rights{access.Ingest}},
		"relay":   {scrolls.RelayRole, nil, rights{access.Relay}},
		"auditor": {scrolls.AuditorRole, nil, rights{access.Overview, access.Activity, access.Contents}},
		"A and C": {scrolls.AuditorRole, []vtl.Class{vtl.ClassA, vtl.ClassC}, rights{access.Overview, access.Activity, access.Contents}},
		"B and C": {scrolls.AuditorRole, []vtl.Class{vtl.ClassB, vtl.ClassC}, rights{access.Overview, access.Activity}},
		"C":       {scrolls.AuditorRole, []vtl.Class{vtl.ClassC}, rights{access.Overview}},
	} {
		t.Run(name, func(t *testing.T) {
			f := stocked(t)
			grant := scrolls.Token{Role: holder.role, Classes: holder.classes, DID: f.admin.DID} // whose download the sample is
			token, secret, err := f.site.IssueToken(grant, scrolls.Cause{})
			OK(t, err)
			f.eachRoute(func(route *route, s sample) {
				before := f.commit()
				a := client{f, token, secret}.do(route.method, s.target, s.body)
				if route.right == public || route.right == anyToken || slices.Contains(holder.rights, route.right) {
					a.succeeded()
				} else {
					a.refusedIn(route.dialect, forbidden)
					Equal(t, "the commit after "+route.name(), f.commit(), before)
				}
				if a.has(plaintext) && !slices.Contains(holder.rights, access.Contents) {
					t.Errorf("%s shows a payload: %s", route.name(), a.Body)
				}
			})
		})
	}
}

func TestNoGetOrHeadWrites(t *testing.T) {
	f := stocked(t)
	f.eachRoute(func(route *route, s sample) {
		before := f.commit()
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			if a := f.admin.do(method, s.target, s.body); route.method == http.MethodGet {
				a.succeeded()
			}
		}
		Equal(t, "the commit after a GET of "+s.target, f.commit(), before)
	})
}

func TestStrangersLearnNoPaths(t *testing.T) {
	f := newFixture(t)
	for _, path := range []string{"/v1", "/v1/", "/v1/nothing", "/v1//status", "/v1/status/", "/v1/../healthz", "/v1/days/a/b"} {
		client{f: f}.get(path).refused(unauthorized)
		f.admin.get(path).refused(notFound)
	}
	client{f: f}.do(http.MethodDelete, "/v1/receipts", "").refused(unauthorized)
	a := f.admin.do(http.MethodDelete, "/v1/receipts", "")
	a.refused(wrongMethod)
	Equal(t, "Allow", a.Header().Get("Allow"), "GET, HEAD, POST")
}

func TestOnlyABearerHeaderSignsIn(t *testing.T) {
	f := newFixture(t)
	r := client{f: f}.request(http.MethodGet, "/v1/status?access_token="+f.admin.secret, nil)
	r.AddCookie(&http.Cookie{Name: "token", Value: f.admin.secret})
	r.SetBasicAuth("admin", f.admin.secret)
	f.serve(r).refused(unauthorized)
	r.Header.Set("Authorization", "bearer  "+f.admin.secret)
	f.serve(r).ok()
}

func TestTheConsoleGetsEveryOtherPath(t *testing.T) {
	f := newFixture(t)
	client{f: f}.get("/").refused(notFound)
	h := New(f.site.Site, f.intake, Options{Console: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "console")
	})})
	for path, want := range map[string]bool{"/": true, "/v10": true, "/days/x": true, "/v1": false, "/v1/x": false, "/metrics": false, "/healthz": false, "/ping": false, "/write": false} {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, client{f: f}.request(http.MethodGet, path, nil))
		Equal(t, "whether the console got "+path, w.Body.String() == "console", want)
	}
}

func TestBadRequestsNameTheCauseAndWriteNothing(t *testing.T) {
	f := stocked(t)
	OK(t, f.site.Revoke(scrolls.Cause{}, steady.Device))
	const get, post, day = http.MethodGet, http.MethodPost, `"` + closedDay + `"`
	before := f.commit()
	for _, c := range []struct {
		method, target, body string
		kind                 kind
		mentions             string
	}{
		{get, "/v1/days/yesterday", "", badRequest, "yesterday"},
		{get, "/v1/days/2026-05-31", "", notFound, "not a closed day"},
		{get, "/v1/guardians/0", "", notFound, "numbered from 1"},
		{get, "/v1/guardians/99", "", notFound, "99"},
		{get, "/v1/records?form=2026-05-30", "", badRequest, "form"},
		{get, "/v1/records?from=2026-05-31&through=2026-05-30", "", badRequest, "before it starts"},
		{get, "/v1/records?device=65536", "", badRequest, "65535"},
		{get, "/v1/rejections?through=%zz", "", badRequest, "percent-encode"},
		{get, "/v1/receipts?doc_id=none", "", notFound, "/v1/documents"},
		{get, "/v1/proofbundles/none", "", notFound, "/v1/receipts"},
		{get, "/v1/proofbundles/none?refresh=yes", "", badRequest, "true or false"},
		{post, "/v1/exports", "", badRequest, "class"},
		{post, "/v1/exports", "class=A", badRequest, "JSON"},
		{post, "/v1/exports", "[]", badRequest, "JSON object"},
		{post, "/v1/exports?class=A", "", badRequest, "no query"},
		{post, "/v1/exports", `{"class":"A"}`, badRequest, "from"},
		{post, "/v1/exports", `{"class":"A","class":"C"}`, badRequest, "JSON"},
		{post, "/v1/exports", `{"class":"D"}`, badRequest, "disclosure class"},
		{post, "/v1/exports", `{"class":"A","from":"May"}`, badRequest, "from"},
		{post, "/v1/exports", `{"class":"A","recipent":"x"}`, badRequest, "recipent"},
		{post, "/v1/exports", `{"class":"A","from":"2026-05-31"}`, conflict, "not closed"},
		{post, "/v1/exports", `{"class":"A","from":` + day + `,"selection":{"devices":[1]}}`, badRequest, "only Class B"},
		{post, "/v1/exports", `{"class":"A","from":` + day + `,"recipient":"did:vm:human:unknown"}`, badRequest, "did:vm:human:unknown"},
		{post, "/v1/audits", "{}", badRequest, "date"},
		{post, "/v1/audits", `{"date":"2026-06-02"}`, conflict, "not begun"},
		{post, "/v1/audits", `{"date":` + day + `,"as_of_commit":9999}`, badRequest, "no commit 9999"},
		{post, "/v1/proofbundles", "{}", badRequest, "doc_id"},
		{post, "/v1/proofbundles", `{"doc_id":"none"}`, notFound, "/v1/documents"},
		{post, "/v1/proofbundles", `{"doc_id":"day/2026-05-31"}`, conflict, "not closed"},
		{post, "/v1/documents/download", `{"doc_id":"day/` + closedDay + `"}`, conflict, "export a day"},
		{post, "/v1/documents?doc_id=manual&filename=manual.txt", "revised", conflict, "an ID of its own"},
		{post, "/v1/documents?doc_id=x", "text", badRequest, "file name"},
		{post, "/v1/receipts", `{"doc_id":"manual","type":"document_download"}`, badRequest, "only the ledger"},
		{post, "/v1/receipts", `{"doc_id":"manual","type":"review","fields":{"actor_did":"x"}}`, badRequest, "only the ledger"},
		{post, "/v1/receipts", `{"doc_id":"manual","type":"review","fields":{"ip":"192.0.2.9"}}`, badRequest, "leave it out"},
		{get, "/v1/media?date=today", "", badRequest, "today"},
		{get, "/v1/media?chain=other", "", notFound, "chain"},
		{post, "/v1/media", "text", badRequest, "JPEG"},
		{post, "/v1/media?filename=%ff", photo(t), badRequest, "UTF-8"},
		{post, "/v1/media/packs", "{}", badRequest, "name either an event"},
		{post, "/v1/media/packs", `{"event_id":"x","chain":"main"}`, badRequest, "either"},
		{post, "/v1/media/packs", `{"event_id":"x"}`, notFound, "/v1/media"},
		{post, "/v1/media/packs", `{"chain":"main","level":"all"}`, badRequest, "shareable or forensic"},
		{post, "/v1/days/2026-06-01/close", "", conflict, "has not ended"},
		{post, "/v1/devices/2/resync", "", badRequest, "reason"},
		{post, "/v1/devices/1/resync", `{"reason":"x"}`, conflict, "revoked"},
		{post, "/v1/devices/9/resync", `{"reason":"x"}`, notFound, "not enrolled"},
	} {
		a := f.admin.do(c.method, c.target, c.body)
		if a.refused(c.kind); !a.has(c.mentions) {
			t.Errorf("%s %s: got %s, want a mention of %q", c.target, c.body, a.Body, c.mentions)
		}
	}
	Equal(t, "the commit", f.commit(), before)
}
