package console

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

// try sends a route a request that succeeds for an admin.
func (c *client) try(rt route) answer {
	c.f.t.Helper()
	path := strings.NewReplacer("{$}", "", "{date}", closedDay, "{device}", "2", "{download}", string(c.f.download)).Replace(rt.path)
	form := url.Values{"id": {hostile}}
	switch {
	case rt.method != http.MethodPost:
		return c.send(rt.method, path+"?"+form.Encode(), "", nil)
	case rt.path == verifyPath:
		return c.upload(part{evidenceField, "proof.json", ReadFile(c.f.t, Vector("proofbundle", "proofbundle-valid.json"))})
	case rt.path == importPath:
		return c.dropFile("history.csv", historyFile)
	case strings.HasPrefix(rt.path, importPath):
		form.Set("file", c.f.console.pendingFiles.keep(c.token.ID, "history.csv", []byte(historyFile), c.f.Now()).ID)
	case strings.HasSuffix(rt.path, "/bundle"):
		form.Set("class", "C")
	case strings.HasSuffix(rt.path, "/pack"):
		form = url.Values{"event": {string(c.f.photo.ID)}, "level": {"shareable"}}
	case strings.HasSuffix(rt.path, "/resync"):
		form.Set("reason", "out of range")
	}
	return c.post(path, form)
}

// guarded returns the routes that take a session.
func guarded() (list []route) {
	for _, rt := range routes {
		if rt.right != open {
			list = append(list, rt)
		}
	}
	return list
}

// unchanged fails the test if the ledger has a new commit when it ends.
func (f *fixture) unchanged() {
	before := f.Latest().Number
	f.t.Cleanup(func() { Equal(f.t, "the commit number", f.Latest().Number, before) })
}

func (a answer) isSignedOut(rt route) {
	a.t.Helper()
	if rt.method == http.MethodPost {
		a.is(http.StatusForbidden).says("You are signed out")
	} else if to := a.is(http.StatusSeeOther).Header().Get("Location"); !strings.HasPrefix(to, "/sign-in") {
		a.t.Fatalf("%s leads to %s", a.request, to)
	}
	a.lacks("an-001")
}

func TestOnlySignInIsOpen(t *testing.T) {
	f := newFixture(t)
	f.unchanged()
	var opened []string
	for _, rt := range routes {
		if rt.right == open {
			opened = append(opened, rt.path)
			f.stranger().get(rt.path).is(http.StatusOK).lacks("an-001")
		}
	}
	Equal(t, "open paths", opened, []string{"/sign-in", "/sign-in", "/static/console.css", "/static/icon.svg"})
	for _, rt := range append(guarded(), route{method: http.MethodGet, path: "/nowhere"}, route{method: http.MethodPost, path: "/nowhere"}) {
		f.stranger().try(rt).isSignedOut(rt)
	}
}

func TestRevokingEndsSessions(t *testing.T) {
	f := newFixture(t)
	var clients []*client
	for range guarded() {
		c := f.as(scrolls.AdminRole)
		OK(t, f.RevokeToken(c.token.ID, scrolls.Cause{}))
		clients = append(clients, c)
	}
	f.unchanged()
	for i, rt := range guarded() {
		clients[i].try(rt).isSignedOut(rt)
	}
	Equal(t, "sessions left", len(f.console.sessions.held), 0)
}

func TestWrongRolesAreRefused(t *testing.T) {
	f := newFixture(t)
	// An ingest token cannot sign in, so it is handed a session to try the routes with.
	sender := f.stranger()
	token, secret := f.token(scrolls.IngestRole)
	sender.signIn(secret, "").is(http.StatusForbidden).says("only sends frames")
	sender.token, sender.cookies[sessionCookie] = token, &http.Cookie{Name: sessionCookie, Value: f.console.sessions.start(token.ID, secret, f.Now())}

	clients := []*client{sender, f.as(scrolls.AuditorRole, vtl.ClassC), f.as(scrolls.AuditorRole, vtl.ClassB), f.as(scrolls.AuditorRole)}
	f.unchanged()
	for _, rt := range guarded() {
		refused := 0
		for _, c := range clients {
			if !access.Has(c.token, rt.right) {
				c.try(rt).is(http.StatusForbidden).says("Your token does not allow this")
				refused++
			}
		}
		if refused == 0 {
			t.Errorf("%s %s refuses no role", rt.method, rt.path)
		}
	}
}

func TestEveryRouteServesItsRight(t *testing.T) {
	f := newFixture(t)
	for _, rt := range guarded() {
		c := f.as(scrolls.AdminRole)
		c.post("/document/proofbundle", url.Values{"id": {hostile}}).is(http.StatusOK)
		a := c.try(rt)
		if a.Code != http.StatusSeeOther {
			a.is(http.StatusOK)
		}
		if csp := a.Header().Get("Content-Security-Policy"); !strings.HasPrefix(csp, "default-src 'none'") || strings.Contains(csp, "unsafe") {
			t.Errorf("%s has the policy %q", a.request, csp)
		}
		if a.Header().Get("Content-Disposition") == "" && strings.Contains(a.Body.String(), "<script>window") {
			t.Errorf("%s has hostile text as markup", a.request)
		}
	}
}

func TestPostsTakeProof(t *testing.T) {
	f := newFixture(t)
	c, other := f.as(scrolls.AdminRole), f.as(scrolls.AdminRole)
	own := c.proof
	f.unchanged()
	for _, rt := range routes {
		if rt.method != http.MethodPost {
			continue
		}
		for _, c.proof = range []string{"", other.proof} {
			c.try(rt).is(http.StatusForbidden).says("The form")
		}
		for name, value := range map[string]string{"Sec-Fetch-Site": "same-site", "Origin": "https://elsewhere.example"} {
			c.proof, c.header = own, http.Header{name: {value}}
			c.try(rt).is(http.StatusForbidden).says("The form was refused")
		}
		clear(c.header)
	}
}

var linkPattern = regexp.MustCompile(`href="(/[^"#]*)`)

// Every route and every link is read, so this also finds a link that a token is
// offered and may not follow.
func TestReadingWritesNothing(t *testing.T) {
	f := newFixture(t)
	clients := []*client{f.as(scrolls.AdminRole), f.as(scrolls.AuditorRole, vtl.ClassB), f.as(scrolls.AuditorRole, vtl.ClassC)}
	f.unchanged()
	for _, c := range clients {
		for _, rt := range routes {
			for _, rt.method = range []string{http.MethodGet, http.MethodHead} {
				c.try(rt)
			}
		}
		seen := map[string]bool{"/": true}
		for queue := []string{"/"}; len(queue) > 0; queue = queue[1:] {
			if strings.HasPrefix(queue[0], "/document/latest") {
				c.get(queue[0]).is(http.StatusNotFound).says("no ProofBundle of this yet")
				continue
			}
			a := c.get(queue[0]).is(http.StatusOK)
			if !access.Has(c.token, access.Contents) {
				a.lacks(reading, "secret_name")
			}
			for _, link := range linkPattern.FindAllStringSubmatch(a.text(), -1) {
				if !seen[link[1]] {
					seen[link[1]], queue = true, append(queue, link[1])
				}
			}
		}
	}
}
