package console

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

const (
	closedDay = "2026-05-30"
	// hostile would run, load or reorder something, if a page took it for more than text.
	hostile = `"'><script>window.pwned=1</script><img src=x onerror=window.pwned=1>` + "\u202e"
	// reading is a value that only the right to contents may show.
	reading = "7351.25"
)

// A fixture is a console on a site with a closed day, a stuck device, and hostile
// text wherever others may write.
type fixture struct {
	*sitetest.Site
	t        *testing.T
	console  *console
	download scrolls.DownloadID
	photo    scrolls.Media
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	one, two := sitetest.Credential(1, 1), sitetest.Credential(2, 1)
	s := sitetest.New(t, "an-001", one, two)
	noon := sitetest.Time(closedDay + "T12:00:00Z")
	s.Capture(sitetest.At(noon, sitetest.Frame(one, 1, fmt.Sprintf(`{"level":%s,%q:1}`, reading, hostile))+sitetest.Frames(two, 1, 1)) +
		sitetest.At(noon+600, sitetest.Frames(one, 4)+sitetest.Frame(one, 5, `{"secret_name":1,"secret_name":2}`)+hostile+"\n"))
	uplink := sitetest.NewUplink(1, 1, noon.UTC())
	uplink.Name, uplink.Values = hostile, fmt.Sprintf(`{"depth":%s}`, reading)
	Must(s.Import(t.Context(), site.ImportRequest{By: hostile, Files: []site.InputFile{sitetest.File(hostile, uplink.Event(relay.ChirpStack))}}))(t)
	f := serve(t, s)
	f.photo = f.addPhotos(1, hostile, scrolls.MediaOptions{})[0]
	s.CloseAndStamp()
	s.Live(sitetest.Frames(two, 5000))

	operator := scrolls.Request{Actor: scrolls.Operator}
	_, _, err := s.AddDocument(scrolls.NewDocument{ID: hostile, Filename: "../" + hostile + ".html", Category: hostile, Content: []byte(hostile)}, operator)
	OK(t, err)
	operator.Recipient = hostile
	bundle, err := s.DownloadDocument(t.Context(), site.DownloadRequest{Document: "day/" + closedDay, By: operator, Channels: &site.Settings{}})
	OK(t, err)
	f.download = bundle.Download
	return f
}

func serve(t *testing.T, s *sitetest.Site) *fixture {
	return &fixture{Site: s, t: t, console: New(s.Site, Options{}).(*console)}
}

func (f *fixture) token(role scrolls.Role, classes ...vtl.Class) (scrolls.Token, string) {
	f.t.Helper()
	token, secret, err := f.IssueToken(scrolls.Token{Role: role, Classes: classes}, scrolls.Cause{})
	OK(f.t, err)
	return token, secret
}

// A client keeps cookies and the last proof that it saw, as a browser's page would.
type client struct {
	f       *fixture
	token   scrolls.Token
	cookies map[string]*http.Cookie
	header  http.Header
	proof   string
}

func (f *fixture) stranger() *client {
	return &client{f: f, cookies: make(map[string]*http.Cookie), header: make(http.Header)}
}

func (f *fixture) as(role scrolls.Role, classes ...vtl.Class) *client {
	f.t.Helper()
	token, secret := f.token(role, classes...)
	c := f.stranger()
	c.token = token
	c.signIn(secret, "").is(http.StatusSeeOther)
	c.get("/verify").is(http.StatusOK)
	return c
}

func (c *client) signIn(secret, next string) answer {
	c.get("/sign-in")
	return c.post("/sign-in", url.Values{"token": {secret}, "next": {next}})
}

var proofPattern = regexp.MustCompile(`name="csrf" value="(\w+)"`)

func (c *client) send(method, path, mediaType string, body io.Reader) answer {
	c.f.t.Helper()
	r := httptest.NewRequestWithContext(c.f.t.Context(), method, path, body)
	r.Header = c.header.Clone()
	r.Header.Set("Content-Type", mediaType)
	for _, cookie := range c.cookies {
		r.AddCookie(cookie)
	}
	a := answer{httptest.NewRecorder(), c.f.t, method + " " + path}
	c.f.console.ServeHTTP(a, r)
	for _, line := range a.Header().Values("Set-Cookie") {
		cookie := Must(http.ParseSetCookie(line))(c.f.t)
		c.cookies[cookie.Name] = cookie
	}
	if found := proofPattern.FindStringSubmatch(a.Body.String()); found != nil {
		c.proof = found[1]
	}
	return a.lacks(c.f.Dir, "ZgotmplZ")
}

func (c *client) get(path string) answer {
	c.f.t.Helper()
	return c.send(http.MethodGet, path, "", nil)
}

func (c *client) post(path string, form url.Values) answer {
	c.f.t.Helper()
	return c.send(http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader("csrf="+c.proof+"&"+form.Encode()))
}

// A part is a field of an upload: a file, or a box if it has no name.
type part struct {
	field, name string
	content     []byte
}

func (c *client) upload(parts ...part) answer {
	c.f.t.Helper()
	return c.uploadTo(verifyPath, parts...)
}

func (c *client) uploadTo(path string, parts ...part) answer {
	c.f.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	OK(c.f.t, form.WriteField(proofField, c.proof))
	for _, p := range parts {
		Must(Must(form.CreateFormFile(p.field, p.name))(c.f.t).Write(p.content))(c.f.t)
	}
	OK(c.f.t, form.Close())
	return c.send(http.MethodPost, path, form.FormDataContentType(), &body)
}

type answer struct {
	*httptest.ResponseRecorder
	t       *testing.T
	request string
}

func (a answer) text() string { return html.UnescapeString(a.Body.String()) }

func (a answer) is(status int) answer {
	a.t.Helper()
	if a.Code != status {
		a.t.Fatalf("%s: got status %d, want %d\n%s", a.request, a.Code, status, a.Body)
	}
	return a
}

func (a answer) says(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if !strings.Contains(a.text(), text) {
			a.t.Fatalf("%s does not say %q:\n%s", a.request, text, a.Body)
		}
	}
	return a
}

func (a answer) lacks(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.text(), text) {
			a.t.Fatalf("%s says %q:\n%s", a.request, text, a.Body)
		}
	}
	return a
}
