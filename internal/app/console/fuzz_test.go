package console

import (
	"net/url"
	"path"
	"strings"
	"testing"
	"unicode"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
)

func FuzzLocalPath(f *testing.F) {
	for _, seed := range []string{"/days/2026-05-30?device=1", "//elsewhere.example", `/\elsewhere`, "/a/..//b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, next string) {
		kept := localPath(next)
		u, err := url.Parse(kept)
		if err != nil || u.Scheme+u.Host != "" || !path.IsAbs(u.Path) || path.Clean(u.Path) != u.Path ||
			strings.Contains(kept, `\`) || strings.ContainsFunc(kept, unicode.IsControl) {
			t.Errorf("%q leads to %q", next, kept)
		}
	})
}

func FuzzSelection(f *testing.F) {
	f.Add("1, 2 65535", "09:00", "23:59")
	date := sitetest.Date(closedDay)
	f.Fuzz(func(t *testing.T, devices, from, until string) {
		s, err := selection(url.Values{"devices": {devices}, "from": {from}, "until": {until}}, date)
		if err == nil && (s.From != nil && !date.Contains(*s.From) || s.Until != nil && !date.Contains(*s.Until)) {
			t.Errorf("%q to %q leaves the day", from, until)
		}
	})
}
