package site_test

import (
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestSettingsLimit(t *testing.T) {
	s := sitetest.New(t, "site")
	Limit(t, "the settings", 1<<20, "1048576 bytes", func(n int) error {
		Write(t, s.Path(site.SettingsFile), []byte(strings.Repeat("#", n)))
		return ErrorOf(s.Settings())
	})
}

func FuzzSettings(f *testing.F) {
	s := sitetest.New(f, "site")
	path := s.Path(site.SettingsFile)
	f.Add(ReadFile(f, path))
	f.Add([]byte("[serve]\nclose_delay = '6h'\n[mqtt]\nurl = 'mqtt://127.0.0.1'\ntopics = ['frames/#']\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		Write(t, path, text)
		if settings, err := s.Settings(); err != nil {
			Fails(t, err, path)
		} else {
			OK(t, settings.Check())
		}
	})
}
