package ots

import (
	"net/http"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
)

var testAllow = []string{"https://*.calendar.test", "https://own.test:8443/ots/", "http://plain.test"}

func TestAllowlist(t *testing.T) {
	for uri, want := range map[string]bool{
		"https://a.calendar.test":          true,
		"https://A.b.Calendar.test/":       true,
		"https://own.test:8443/ots":        true,
		"https://calendar.test":            false,
		"https://.calendar.test":           false,
		"https://acalendar.test":           false,
		"https://a.calendar.test.bad.test": false,
		"https://bad.test/a.calendar.test": false,
		"https://a.calendar.test:443":      false,
		"https://a.calendar.test/admin":    false,
		"http://a.calendar.test":           false,
		"https://own.test/ots":             false,
		"https://own.test:8443/ots/..":     false,
		"a.calendar.test":                  false,
		"":                                 false,
	} {
		contacted := false
		client := &Client{Allow: testAllow, HTTP: offline(func(w http.ResponseWriter, r *http.Request) {
			contacted = true
			http.NotFound(w, r)
		})}
		_, faults, err := client.Upgrade(t.Context(), mustParse(t, pending(uri)))
		if err != nil || contacted != want || (len(faults) == 0) != want {
			t.Errorf("%q: contacted is %v, with %v, %v", uri, contacted, faults, err)
		}
	}
}

func TestRedirectTargets(t *testing.T) {
	const start = "https://start.calendar.test"
	for target, want := range map[string]bool{
		"https://b.calendar.test/x":           true,
		"https://own.test:8443/ots/x":         true,
		"https://own.test:8443/ots2/x":        false,
		"https://own.test:8443/ots/%2e%2e/x":  false,
		"https://bad.test/x":                  false,
		"https://b.calendar.test@bad.test/x":  false,
		"https://user@b.calendar.test/x":      false,
		"https://[::1%25.calendar.test]:80/x": false,
		"http://plain.test/x":                 false, // allowed, but not from HTTPS
		start + "/loop":                       false,
	} {
		client := &Client{Allow: testAllow, HTTP: offline(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.String(), start) {
				w.Header().Set("Location", target)
				w.WriteHeader(http.StatusFound)
				return
			}
			_, _ = w.Write(unhex(bitcoin(1)))
		})}
		changed, faults, err := client.Upgrade(t.Context(), mustParse(t, pending(start)))
		if err != nil || changed[0] != want || (len(faults) == 0) != want {
			t.Errorf("%s: changed is %v, with %v, %v", target, changed, faults, err)
		}
	}
}

func TestPoolThatRedirects(t *testing.T) {
	chain := otstest.NewChain(t)
	pool, calendar, elsewhere := chain.NewCalendar(), chain.NewCalendar(), chain.NewCalendar()
	pool.RedirectTo(calendar.URL)
	client := &Client{Calendars: []string{pool.URL}}
	_, _, err := client.Stamp(t.Context(), digests(1)...)
	if wantError(t, err, "redirect is not allowed"); calendar.Requests() > 0 {
		t.Fatal("Stamp followed a redirect off the allowlist")
	}

	client.Allow = []string{calendar.URL}
	proofs := mustStamp(t, client, 1)
	calendar.RedirectTo(elsewhere.URL)
	_, faults, _ := client.Upgrade(t.Context(), proofs...)
	if wantFault(t, faults, calendar.URL, "redirect is not allowed"); elsewhere.Requests() > 0 {
		t.Error("Upgrade followed a redirect off the allowlist")
	}
}

func TestSettings(t *testing.T) {
	nowhere := offline(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("contacted %s", r.URL) })
	for want, client := range map[string]Client{
		"no calendar is configured":                  {},
		"calendar 2: the address is not an http":     {Calendars: []string{"https://a.test", "b.test"}},
		"calendar 1: the address has a user":         {Calendars: []string{"https://me:secret@a.test"}},
		"calendar 1: the address has a *":            {Calendars: []string{"https://*.a.test"}},
		"entry 1 of the calendar allowlist: a * may": {Allow: []string{"https://*"}},
		"entry 2 of the calendar allowlist: a * may": {Allow: []string{"https://a.test", "https://a.test/*"}},
	} {
		client.HTTP = nowhere
		_, _, err := client.Stamp(t.Context(), digests(1)...)
		wantError(t, err, want)
	}

	const public = "https://alice.btc.calendar.opentimestamps.org"
	_, faults, _ := (&Client{HTTP: nowhere}).Upgrade(t.Context(), mustParse(t, pending(public)))
	wantFault(t, faults, public, "not on the allowlist")
}
