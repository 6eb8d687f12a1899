package console

import (
	"bytes"
	"context"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/chromedp"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A tab is a page of Chromium. It notes each breach of a Content-Security-Policy.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu       sync.Mutex
	breaches []string
}

func openTab(t *testing.T) *tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(Program(t, "chromium")), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	for _, name := range []string{"disable-gpu", "disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "no-first-run"} {
		options = append(options, chromedp.Flag(name, true))
	}
	// The limit only keeps a broken test from hanging.
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(stop)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(quit)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := &tab{t: t, ctx: ctx}
	OK(t, chromedp.Listen(ctx, func(event any) {
		if e, ok := event.(*log.EventEntryAdded); ok && strings.Contains(e.Entry.Text, "Content Security Policy") {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.breaches = append(b.breaches, e.Entry.Text)
		}
	}))
	return b
}

func (b *tab) breached() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.breaches
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	OK(b.t, chromedp.Do(b.ctx, steps...))
}

// load runs steps that lead to another page, and waits for it.
func (b *tab) load(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	Equal(b.t, "the status", Must(chromedp.RunResponse(b.ctx, steps...))(b.t).Status, 200)
}

func (b *tab) holds(expression string) {
	b.t.Helper()
	if !Must(chromedp.Run(b.ctx, chromedp.Evaluate[bool](expression)))(b.t) {
		b.t.Fatalf("%s is false on %s", expression, Must(chromedp.Run(b.ctx, chromedp.Location()))(b.t))
	}
}

func (b *tab) allowScripts(allowed bool) {
	Must(chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !allowed}))(b.t)
}

// save clicks a button, and returns the path of the file that it downloads.
func (b *tab) save(button, pattern string) string {
	b.t.Helper()
	dir := b.t.TempDir()
	Must(chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir}))(b.t)
	b.do(click(button))
	var found []string
	Await(b.t, "a download", func() bool {
		found = Must(filepath.Glob(filepath.Join(dir, pattern)))(b.t)
		return len(found) > 0 && Must(os.Stat(found[0]))(b.t).Size() > 0
	})
	return found[0]
}

func click(selector string) chromedp.Action[chromedp.Void] {
	return chromedp.Click(chromedp.CSS(selector))
}

const inert = `document.body.innerText.includes("<script>window.pwned=1</script>") && !window.pwned && !document.querySelector("img[src=x]")`

func TestInChromium(t *testing.T) {
	b := openTab(t)
	f := newFixture(t)
	server := httptest.NewServer(f.console)
	t.Cleanup(server.Close)
	_, secret := f.token(scrolls.AdminRole)

	// The way to a verdict takes no script.
	b.allowScripts(false)
	b.load(chromedp.Navigate(server.URL + "/?month=2026-05"))
	b.load(chromedp.SendKeys(chromedp.CSS("#token"), secret+"\r"))
	b.load(click(`.calendar a[href="/days/` + closedDay + `"]`))
	bundle, proof := b.save(`button[value="A"]`, "*.zip"), b.save(`button[name="id"]`, "*.json")
	for _, path := range []string{bundle, proof} {
		Equal(t, path, Must(verifier.Verify(t.Context(), path, verifier.Options{}))(t).Overall, verifier.Success)
	}
	b.load(click(`nav a[href="/verify"]`))
	b.load(chromedp.SetUploadFiles(chromedp.CSS("#evidence"), []string{bundle}), click("main button"))
	b.holds(`document.querySelector("#verdict").innerText.includes("consistent")`)

	b.allowScripts(true)
	b.load(chromedp.Navigate(server.URL + "/document/latest?id=day/" + closedDay))
	b.holds(inert)
	b.holds(`(window.print = () => { window.printed = true }, true)`) // a browser with no window has no dialog
	b.do(click("#print"))
	b.holds(`window.printed === true`)
	if pdf := Must(chromedp.Run(b.ctx, chromedp.PrintToPDF()))(t); !bytes.HasPrefix(pdf, []byte("%PDF")) || len(pdf) < 10_000 {
		t.Errorf("printing gives %d bytes that are no page", len(pdf))
	}

	b.do(chromedp.EmulateViewport(360, 740))
	for path, isHostile := range map[string]bool{
		"/": false, "/devices": false, "/verify": false,
		"/days/" + closedDay: true, "/documents": true, "/media": true, "/document?id=" + url.QueryEscape(hostile): true,
	} {
		b.load(chromedp.Navigate(server.URL + path))
		if b.holds(`document.documentElement.scrollWidth <= innerWidth`); isHostile {
			b.holds(inert)
		}
	}
	Equal(t, "breaches", b.breached(), nil)

	// A breach would have been seen, and stopped.
	b.holds(`(document.body.append(Object.assign(document.createElement("script"), {text: "window.pwned=1"})), !window.pwned)`)
	Await(t, "the report of a breach", func() bool { return len(b.breached()) > 0 })
}
