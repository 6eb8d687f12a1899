package console

import (
	"crypto/subtle"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/scrolls"
)

const (
	maxFormSize = 16 << 10
	proofField  = "csrf"
)

// A visit is a request, with whoever made it. The token is zero before sign-in.
type visit struct {
	w       http.ResponseWriter
	r       *http.Request
	token   scrolls.Token
	session session
	parts   *multipart.Reader // of an upload, after its proof
}

func (v *visit) reads() bool { return v.r.Method == http.MethodGet || v.r.Method == http.MethodHead }

func (v *visit) has(right access.Right) bool { return access.Has(v.token, right) }

// request returns who is asking, for a receipt.
func (v *visit) request() scrolls.Request {
	by := access.Request(v.token, v.r)
	by.Session = v.session.key.String()
	return by
}

func (v *visit) redirect(path string) error {
	http.Redirect(v.w, v.r, path, http.StatusSeeOther)
	return nil
}

// guard serves a route to those who may have it.
func (c *console) guard(rt route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &visit{w: w, r: r}
		err := c.admit(rt, v)
		if err == nil {
			err = rt.serve(c, v)
		}
		if err != nil {
			c.fail(v, err)
		}
	})
}

var errSignedOut = errors.New("not signed in")

func (c *console) admit(rt route, v *visit) error {
	if c.origins.Check(v.r) != nil {
		return errUnproven
	}
	if rt.right == open {
		return nil
	}
	if err := c.identify(v); err != nil {
		return err
	}
	if !v.has(rt.right) {
		return notAllowed(rt.right.Holder())
	}
	if !c.rates.Allow(v.token, access.RateOf(rt.right, rt.method)) {
		return errTooFast
	}
	if rt.method != http.MethodPost {
		return nil
	}
	read := v.readForm
	if rt.path == verifyPath || rt.path == importPath {
		read = v.startUpload
	}
	proof, err := read()
	if err == nil && !same(proof, v.session.proof) {
		return errUnproven
	}
	return err
}

// identify opens the session's token anew, so that revoking it ends the session.
func (c *console) identify(v *visit) error {
	s, ok := c.sessions.find(c.cookie(v, sessionCookie), c.site.Now())
	if !ok {
		return errSignedOut
	}
	token, err := c.site.OpenToken(s.secret)
	if errors.Is(err, scrolls.ErrBadToken) {
		c.sessions.end(s.key)
		return errSignedOut
	} else if err != nil {
		return err
	}
	v.token, v.session = token, s
	return nil
}

// readForm reads a small form, and returns its proof that our page sent it.
func (v *visit) readForm() (proof string, err error) {
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxFormSize)
	if v.r.ParseForm() != nil {
		return "", refuse(http.StatusBadRequest, "The form could not be read", "It was malformed, cut short, too slow, or larger than 16 KiB.", "Go back, shorten what you typed, and send it again.")
	}
	return v.r.PostForm.Get(proofField), nil
}

// startUpload is readForm for a form with files. The proof must be its first part,
// so that nothing is stored for a request without one.
func (v *visit) startUpload() (proof string, err error) {
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxUploadSize)
	if v.parts, err = v.r.MultipartReader(); err != nil {
		return "", errUnproven
	}
	part, err := v.parts.NextPart()
	if err != nil || part.FormName() != proofField {
		return "", errUnproven
	}
	text, err := io.ReadAll(io.LimitReader(part, 128))
	if err != nil {
		return "", errUnproven
	}
	return string(text), nil
}

func same(given, want string) bool {
	return want != "" && subtle.ConstantTimeCompare([]byte(given), []byte(want)) == 1
}

// toSignIn answers a request that has no session.
func (c *console) toSignIn(v *visit) error {
	if !v.reads() {
		return refuse(http.StatusForbidden, "You are signed out", "The session has expired, or its token was revoked. Nothing was done.", "Sign in, and try again.")
	}
	if next := v.r.URL.RequestURI(); next != "/" && localPath(next) == next {
		return v.redirect("/sign-in?next=" + url.QueryEscape(next))
	}
	return v.redirect("/sign-in")
}
