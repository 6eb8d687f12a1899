package ots

import (
	"net/url"
	"strings"
	"testing"
)

func FuzzAllowlist(f *testing.F) {
	f.Add("https://a.calendar.test/base")
	f.Add("https://[::1%25.calendar.test]/base")
	pattern, err := parsePattern("https://*.calendar.test/base")
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		calendar, err := parseAddress(uri)
		if err != nil || !(allowlist{pattern}).allows(calendar) {
			return
		}
		u, err := url.Parse(calendar.join("digest").String())
		if err != nil || u.Scheme != "https" || !strings.HasSuffix(u.Hostname(), ".calendar.test") || u.Port() != "" || u.Path != "/base/digest" {
			t.Errorf("%q leads to %v, %v", uri, u, err)
		}
	})
}
