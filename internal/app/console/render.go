package console

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/scrolls"
)

//go:embed pages static
var embedded embed.FS

// pages holds each page's template, joined with the layout. They are parsed at the
// first request, so that no other command pays for it.
var pages = sync.OnceValue(func() map[string]*template.Template {
	layout := template.Must(template.New("layout.html").Funcs(words).ParseFS(embedded, "pages/layout.html", "pages/parts.html"))
	names, _ := fs.Glob(embedded, "pages/*.html") // the pattern is sound
	parsed := make(map[string]*template.Template)
	for _, name := range names {
		parsed[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(layout.Clone()).ParseFS(embedded, name))
	}
	return parsed
})

// sections says under which link of the top bar a page lies.
var sections = map[string]string{
	"calendar": "days", "day": "days", "devices": "devices", "documents": "documents", "document": "documents",
	"media": "media", "verify": "verify", "verdict": "verify", "import": "import", "imported": "import",
}

// A frame is what every page is given, around its own part.
type frame[T any] struct {
	Section, Title string
	Page           T
	// The rest is zero before sign-in.
	Site                       string
	Commit                     uint64
	Now                        scrolls.Time
	Token                      scrolls.Token
	Proof                      string
	Notices                    site.Warnings // of the last download
	Activity, Contents, Manage bool
}

// render writes a page whole, or not at all.
func render[T any](c *console, v *visit, status int, name, title string, page T) error {
	f := frame[T]{Section: sections[name], Title: title, Page: page}
	if v.has(access.Overview) {
		f.Site, f.Commit, f.Now = c.site.ID(), c.site.Latest().Number, vtl.TimeOf(c.site.Now())
		f.Token, f.Proof, f.Notices = v.token, v.session.proof, c.notices.take(v.token.ID)
		f.Activity, f.Contents, f.Manage = v.has(access.Activity), v.has(access.Contents), v.has(access.Manage)
	}
	var out bytes.Buffer
	if err := pages()[name].Execute(&out, f); err != nil {
		return fmt.Errorf("rendering %s: %w", name, err)
	}
	v.sendPage(status, out.Bytes())
	return nil
}

func (v *visit) sendPage(status int, page []byte) {
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.Header().Set("Content-Length", strconv.Itoa(len(page)))
	v.w.WriteHeader(status)
	_, _ = v.w.Write(page) // fails only if the reader has gone
}

// asset serves an embedded file, which a browser may keep while it is unchanged.
func asset(name, mediaType string) func(*console, *visit) error {
	return func(_ *console, v *visit) error {
		content, err := embedded.ReadFile("static/" + name)
		if err != nil {
			return err
		}
		v.w.Header().Set("Cache-Control", "no-cache")
		v.w.Header().Set("Content-Type", mediaType)
		v.w.Header().Set("ETag", strconv.Quote(vtl.Sum(content).String()))
		http.ServeContent(v.w, v.r, name, time.Time{}, bytes.NewReader(content))
		return nil
	}
}
