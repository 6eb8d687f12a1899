package console

import (
	"net/http"
	"net/url"
	"strconv"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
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

func TestFailedSignInsLockOutNoGoodToken(t *testing.T) {
	f := serve(t, sitetest.New(t, "an-001"))
	f.console.rates = access.NewRates(f.Now)
	_, secret := f.token(scrolls.AuditorRole)
	c := f.stranger()
	for range access.FailureRate.Burst {
		c.signIn("dbk_mistyped", "").is(http.StatusForbidden).says("unknown or revoked").lacks("mistyped")
	}
	c.signIn("dbk_mistyped", "").is(http.StatusTooManyRequests)
	c.signIn(secret, "").is(http.StatusSeeOther)
}

func TestATokenCannotWriteReceiptsWithoutLimit(t *testing.T) {
	f := newFixture(t)
	f.console.rates = access.NewRates(f.Now)
	c := f.as(scrolls.AuditorRole, vtl.ClassC)
	for range access.PostRate.Burst - 1 {
		f.console.rates.Allow(c.token, access.PostRate)
	}
	download := func() answer { return c.post("/days/"+closedDay+"/bundle", url.Values{"class": {"C"}}) }
	download().is(http.StatusOK)
	before := f.Latest().Number
	download().is(http.StatusTooManyRequests).says("past its rate")
	Equal(t, "the commit number", f.Latest().Number, before)
	c.get("/").is(http.StatusOK)
	f.pass(time.Second)
	download().is(http.StatusOK)
}
