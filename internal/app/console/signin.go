package console

import (
	"crypto/rand"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

const (
	sessionCookie = "daybook_session"
	// signInCookie holds the proof of the sign-in form, which has no session yet.
	signInCookie = "daybook_sign_in"
)

func (c *console) cookieName(name string) string {
	if c.secure {
		return "__Host-" + name // no other host of the domain can set it
	}
	return name
}

func (c *console) cookie(v *visit, name string) string {
	cookie, err := v.r.Cookie(c.cookieName(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// setCookie removes the cookie if the value is empty. It is Lax so that a link to
// a day works from a letter, which is safe because no GET changes anything.
func (c *console) setCookie(v *visit, name, value string) {
	cookie := &http.Cookie{Name: c.cookieName(name), Value: value, Path: "/", HttpOnly: true, Secure: c.secure, SameSite: http.SameSiteLaxMode}
	if value == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(v.w, cookie)
}

// ownPath has no empty or dotted segment, backslash or control character, by which
// a browser could be led to read it as the name of another host.
var ownPath = regexp.MustCompile(`^(/|(/[\w-]+)+)(\?[\w=&%+.~-]*)?$`)

// localPath returns next if it is a path of the console, and otherwise the calendar's.
func localPath(next string) string {
	if len(next) > 2048 || !ownPath.MatchString(next) {
		return "/"
	}
	return next
}

func (c *console) signInPage(v *visit) error {
	return c.signInForm(v, http.StatusOK, v.r.URL.Query().Get("next"), "")
}

func (c *console) signInForm(v *visit, status int, next, refusal string) error {
	proof := c.cookie(v, signInCookie)
	if len(proof) != len(rand.Text()) {
		proof = rand.Text()
		c.setCookie(v, signInCookie, proof)
	}
	return render(c, v, status, "signin", "Sign in", struct{ Proof, Next, Refusal string }{proof, localPath(next), refusal})
}

func (c *console) signIn(v *visit) error {
	leave := c.pendingSignIns.enter(v)
	proof, err := v.readForm()
	leave()
	if err != nil {
		return err
	}
	next, secret := v.r.PostForm.Get("next"), strings.TrimSpace(v.r.PostForm.Get("token"))
	if !same(proof, c.cookie(v, signInCookie)) {
		return c.signInForm(v, http.StatusForbidden, next, "The form had expired, or this browser keeps no cookies. Allow them for this site, and try again.")
	}
	token, err := c.site.OpenToken(secret)
	switch {
	case errors.Is(err, scrolls.ErrBadToken) && !c.rates.AllowFailure(v.r.RemoteAddr):
		v.w.Header().Set("Retry-After", "1")
		return c.signInForm(v, http.StatusTooManyRequests, next, "Too many unknown or revoked tokens have come from this address. A good one works at once.")
	case errors.Is(err, scrolls.ErrBadToken):
		c.log.Warn("sign-in refused", "address", v.r.RemoteAddr)
		return c.signInForm(v, http.StatusForbidden, next, "That token is unknown or revoked. Check that you copied all of it, or ask the operator for a new one.")
	case err != nil:
		return err
	case !access.Has(token, access.Overview):
		return c.signInForm(v, http.StatusForbidden, next, "That token only sends frames. Ask the operator for an auditor's token.")
	case !c.rates.Allow(token, access.ReadRate): // it writes only a line of the log
		return errTooFast
	}
	c.sessions.end(vtl.Sum([]byte(c.cookie(v, sessionCookie))))
	c.setCookie(v, sessionCookie, c.sessions.start(token.ID, secret, c.site.Now()))
	c.log.Info("signed in", "token", token.ID, "did", token.DID, "address", v.r.RemoteAddr)
	return v.redirect(localPath(next))
}

func (c *console) signOut(v *visit) error {
	c.sessions.end(v.session.key)
	c.setCookie(v, sessionCookie, "")
	return v.redirect("/sign-in")
}
