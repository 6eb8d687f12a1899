package access

import (
	"fmt"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestRights(t *testing.T) {
	auditor := func(classes ...vtl.Class) scrolls.Token {
		return scrolls.Token{Role: scrolls.AuditorRole, Classes: classes}
	}
	for want, token := range map[string]scrolls.Token{
		"[]":       {},
		"[ingest]": {Role: scrolls.IngestRole},
		"[ingest overview activity contents manage A B C choose]": {Role: scrolls.AdminRole},
		"[overview activity contents A B C choose]":               auditor(),
		"[overview activity contents A]":                          auditor("A"),
		"[overview activity B C]":                                 auditor("B", "C"),
		"[overview C]":                                            auditor("C"),
	} {
		var got []string
		add := func(name string, granted bool) {
			if granted {
				got = append(got, name)
			}
		}
		for _, right := range []Right{Ingest, Overview, Activity, Contents, Manage, "unknown"} {
			add(string(right), Has(token, right))
		}
		for _, class := range []vtl.Class{"A", "B", "C"} {
			add(string(class), MayExport(token, class))
		}
		add("choose", MayChoose(token))
		Equal(t, "rights", fmt.Sprint(got), want)
	}
}

func TestAddressesTakeBoundedRoom(t *testing.T) {
	r := NewRates(time.Now)
	for i := range 10 * addressBuckets {
		Equal(t, "whether a first failure is allowed", r.AllowFailure(fmt.Sprintf("[2001:db8:%x::1]:1", i)), true)
	}
	if len(r.limiters) > addressBuckets {
		t.Errorf("there are %d limiters", len(r.limiters))
	}
	Equal(t, "an IPv4 address in IPv6", network("[::ffff:192.0.2.1]:1"), network("192.0.2.1:2"))
	Equal(t, "whether IPv4 neighbours are one host", network("192.0.2.1:1") == network("192.0.2.2:1"), false)
}
