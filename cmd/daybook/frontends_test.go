package main

import (
	"bytes"
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/app/console"
	"github.com/daybook-ledger/daybook/internal/app/server"
	"github.com/daybook-ledger/daybook/internal/app/site"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// A request is one wish, as each front end is told it.
type request struct {
	command            []string // OUT stands for a new file
	route, body        string
	action, formFields string
}

// A reply is what a front end made of a request.
type reply struct {
	done     bool
	status   int    // of HTTP; the command line has none
	text     string // the refusal, among whatever else was shown
	warnings []string
}

// A frontEnd takes requests for the ledger in a folder, from the holder of a token. Its
// receipts can be listed from the command line while it runs.
type frontEnd func(t *testing.T, dir, token string) func(request) reply

var frontEnds = map[string]frontEnd{
	"command line": commandLine,
	"command line through a server": func(t *testing.T, dir, token string) func(request) reply {
		serveHere(t, dir)
		return commandLine(t, dir, token)
	},
	"API": func(t *testing.T, dir, token string) func(request) reply {
		web := serveHere(t, dir)
		return func(r request) reply {
			post := Must(http.NewRequestWithContext(t.Context(), http.MethodPost, web.URL+r.route, strings.NewReader(r.body)))(t)
			post.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
			answer := replyTo(t, web.Client(), post)
			if strings.HasSuffix(r.route, "/resync") && answer.done {
				var result site.Resynced
				OK(t, json.Unmarshal([]byte(answer.text), &result))
				answer.warnings = result.Warnings
			}
			answer.text = strings.ReplaceAll(answer.text, `\"`, `"`)
			return answer
		}
	},
	"console": func(t *testing.T, dir, token string) func(request) reply {
		web := serveHere(t, dir)
		browser := &http.Client{Jar: Must(cookiejar.New(nil))(t)}
		submit := func(page, action, fields string) reply {
			shown := replyTo(t, browser, Must(http.NewRequestWithContext(t.Context(), http.MethodGet, web.URL+page, nil))(t))
			proof := regexp.MustCompile(`name="csrf" value="(\w+)"`).FindStringSubmatch(shown.text)[1]
			post := Must(http.NewRequestWithContext(t.Context(), http.MethodPost, web.URL+action, strings.NewReader("csrf="+proof+"&"+fields)))(t)
			post.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			answer := replyTo(t, browser, post)
			answer.text = html.UnescapeString(answer.text)
			return answer
		}
		submit("/sign-in", "/sign-in", "token="+url.QueryEscape(token))
		return func(r request) reply { return submit("/verify", r.action, r.formFields) }
	},
}

func runHere(t *testing.T, dir string, args ...string) (code int, stdout, stderr string) {
	var out, notes bytes.Buffer
	code = program().Run(t.Context(), append(slices.Clone(args), "--dir", dir), strings.NewReader(""), &out, &notes)
	return code, out.String(), notes.String()
}

func commandLine(t *testing.T, dir, _ string) func(request) reply {
	return func(r request) reply {
		args := slices.Clone(r.command)
		for i, arg := range args {
			args[i] = strings.Replace(arg, "OUT", filepath.Join(t.TempDir(), "out"), 1)
		}
		code, _, notes := runHere(t, dir, args...)
		answer := reply{done: code == 0, text: notes}
		for _, found := range regexp.MustCompile(`(?m)^(?:daybook: )?warning: (.*)$`).FindAllStringSubmatch(notes, -1) {
			answer.warnings = append(answer.warnings, found[1])
		}
		return answer
	}
}

// serveHere runs a server without its scheduler, which would write at times of its own.
func serveHere(t *testing.T, dir string) *httptest.Server {
	log := slog.New(slog.DiscardHandler)
	s := Must(site.Open(t.Context(), dir, site.Options{}))(t)
	unshare := Must(s.Share(t.Context()))(t)
	web := httptest.NewServer(server.New(s, Must(s.NewIntake(log))(t), server.Options{Log: log, Console: console.New(s, console.Options{})}))
	t.Cleanup(func() {
		web.Close()
		OK(t, unshare())
		OK(t, s.Close())
	})
	return web
}

func replyTo(t *testing.T, client *http.Client, r *http.Request) reply {
	response, err := client.Do(r)
	OK(t, err)
	defer func() { OK(t, response.Body.Close()) }()
	return reply{
		done: response.StatusCode == http.StatusOK, status: response.StatusCode,
		text: string(Must(io.ReadAll(response.Body))(t)), warnings: response.Header.Values(access.WarningHeader),
	}
}
