package console

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testenv"
	"github.com/daybook-ledger/daybook/internal/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

func (f *fixture) pass(d time.Duration) { f.Clock.Set(vtl.TimeOf(f.Now().Add(d))) }

func TestSignInLeadsOnlyToOurPages(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001"))
	_, secret := f.token(scrolls.AuditorRole)
	for next, want := range map[string]string{
		"/days/2026-05-30?device=1": "/days/2026-05-30?device=1", "/?month=2026-05": "/?month=2026-05",

		"": "/", "//elsewhere.example": "/", `/\elsewhere.example`: "/", "https://elsewhere.example": "/",
		"/\t/elsewhere.example": "/", "/a/..//elsewhere": "/", "/days\n": "/", "javascript:x": "/",
	} {
		Equal(t, next, f.stranger().signIn(" "+secret+"\n", next).is(http.StatusSeeOther).Header().Get("Location"), want)
	}
}

func TestCookies(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001"))
	f.console = New(f.Site.Site, Options{Secure: true}).(*console)
	c := f.as(scrolls.AuditorRole)
	session := c.cookies["__Host-"+sessionCookie]
	if !session.HttpOnly || !session.Secure || session.SameSite != http.SameSiteLaxMode {
		t.Fatalf("the cookie is %s", session)
	}
	c.post("/sign-out", nil).is(http.StatusSeeOther)
	c.cookies[session.Name] = session
	c.get("/").is(http.StatusSeeOther)
}

func TestSessionsExpire(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001"))
	idle, busy := f.as(scrolls.AuditorRole), f.as(scrolls.AuditorRole)
	for hour := range sessionLife / sessionIdle {
		f.pass(sessionIdle)
		if busy.get("/").is(http.StatusOK); hour == 1 {
			idle.get("/").is(http.StatusSeeOther)
		}
	}
	f.pass(time.Second)
	busy.get("/").is(http.StatusSeeOther)
}

func TestSessionsAreBounded(t *testing.T) {
	var ss sessions
	now := time.Now()
	other := ss.start("other", "", now)
	for range 2 * maxTokenSessions {
		ss.start("greedy", "", now)
	}
	_, kept := ss.find(other, now)
	Equal(t, "another token's session is kept", kept, true)
	Equal(t, "sessions", len(ss.held), maxTokenSessions+1)
	for i := range maxSessions {
		ss.start(strconv.Itoa(i), "", now)
	}
	Equal(t, "sessions", len(ss.held), maxSessions)
}

func TestFailedSignInsAreLimited(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001"))
	_, secret := f.token(scrolls.AuditorRole)
	c := f.stranger()
	for range maxFailures {
		c.signIn("dbk_mistyped", "").is(http.StatusForbidden).says("unknown or revoked").lacks("mistyped")
	}
	c.signIn(secret, "").is(http.StatusTooManyRequests)
	f.pass(failureWindow)
	c.signIn(secret, "").is(http.StatusSeeOther)
}

func TestAttemptsAreBounded(t *testing.T) {
	var a attempts
	now, tried := time.Now(), 0
	for i := range maxSources + 3*maxFailures {
		if a.try(fmt.Sprintf("[2001:db8:%x::1]:1", i), now, func() bool { return false }) {
			tried++
		}
	}
	Equal(t, "attempts", tried, maxSources+maxFailures)
	Equal(t, "sources", len(a.failures), maxSources+1)
	Equal(t, "one /64", sourceOf("[2001:db8::1]:1"), sourceOf("[2001:db8::2]:2"))
}
