// Package console shows a ledger in a browser. Its pages are rendered on the
// server from embedded templates, and work without scripts.
//
// Every route is a row of one table, which names the right that it takes, and one
// guard stands before them all. Only a POST writes to the ledger.
package console

import (
	"cmp"
	"log/slog"
	"net/http"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/site"
)

// Options are a console's surroundings.
type Options struct {
	// Log gets sign-ins, and the errors that pages leave out. Nil discards them.
	Log *slog.Logger
	// Secure makes cookies that a browser sends only over TLS.
	Secure bool
}

type console struct {
	site     *site.Site
	log      *slog.Logger
	secure   bool
	sessions sessions
	rates    *access.Rates
	origins  http.CrossOriginProtection
	mux      http.ServeMux

	replays, downloads, uploads *workLimit
	pendingSignIns              pendingSignIns
	pendingFiles                pendingFiles
	notices                     notices
}

// A route is a page or an action.
type route struct {
	method, path string
	right        access.Right // or open
	serve        func(*console, *visit) error
}

// open marks the routes that take no session.
const open access.Right = ""

var routes = []route{
	{http.MethodGet, "/sign-in", open, (*console).signInPage},
	{http.MethodPost, "/sign-in", open, (*console).signIn},
	{http.MethodGet, "/static/console.css", open, asset("console.css", "text/css; charset=utf-8")},
	{http.MethodGet, "/static/icon.svg", open, asset("icon.svg", "image/svg+xml")},
	{http.MethodPost, "/sign-out", access.Overview, (*console).signOut},
	{http.MethodGet, "/{$}", access.Overview, (*console).calendar},
	{http.MethodGet, "/days/{date}", access.Overview, (*console).day},
	{http.MethodPost, "/days/{date}/bundle", access.Overview, (*console).downloadBundle},
	{http.MethodPost, "/days/{date}/audit", access.Activity, (*console).downloadAudit},
	{http.MethodGet, "/devices", access.Activity, (*console).devices},
	{http.MethodPost, "/devices/{device}/resync", access.Manage, (*console).resync},
	{http.MethodGet, importPath, access.Manage, (*console).importForm},
	{http.MethodPost, importPath, access.Manage, (*console).uploadImport},
	{http.MethodPost, "/import/preview", access.Manage, (*console).previewImport},
	{http.MethodPost, "/import/confirm", access.Manage, (*console).confirmImport},
	{http.MethodGet, "/documents", access.Activity, (*console).documents},
	// A document's ID may be any text, even "..", so it never goes into a path.
	{http.MethodGet, "/document", access.Activity, (*console).document},
	{http.MethodGet, "/document/latest", access.Activity, (*console).latestProofBundle},
	{http.MethodPost, "/document/proofbundle", access.Activity, (*console).downloadProofBundle},
	{http.MethodPost, "/document/file", access.Contents, (*console).downloadDocument},
	{http.MethodGet, "/docs/proofbundle/{download}", access.Activity, (*console).viewProofBundle},
	{http.MethodGet, "/media", access.Contents, (*console).media},
	{http.MethodPost, "/media/pack", access.Contents, (*console).downloadPack},
	{http.MethodGet, verifyPath, access.Overview, (*console).verifyPage},
	{http.MethodPost, verifyPath, access.Overview, (*console).verify},
}

// New returns the console of a site. It answers every path. It bounds the size of
// requests and the time of its own work, and leaves the pace of connections to the
// server, as server.HTTPServer sets it.
func New(s *site.Site, opts Options) http.Handler {
	c := &console{site: s, log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)), secure: opts.Secure, rates: access.NewRates(time.Now)}
	c.replays, c.downloads, c.uploads = newWorkLimit(2, 2), newWorkLimit(4, 2), newWorkLimit(2, 2)
	for _, rt := range routes {
		c.mux.Handle(rt.method+" "+rt.path, c.guard(rt))
	}
	c.mux.Handle("/", c.guard(route{right: access.Overview, serve: (*console).unrouted}))
	return c
}

// policy allows the console's own style sheet and icon. It has no script.
const policy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; " + noFraming

const noFraming = "frame-ancestors 'none'"

func (c *console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	// With no-referrer, a browser would also hide the Origin of our own forms.
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	c.mux.ServeHTTP(w, r)
}

func (*console) unrouted(v *visit) error {
	if !v.reads() {
		return refuse(http.StatusNotFound, "There is no such action", "The console takes no form at this address.", "Go back, reload the page, and use its buttons.")
	}
	return refuse(http.StatusNotFound, "There is no such page", "The console has no page at this address.", "Check the address, or start from the calendar.")
}
