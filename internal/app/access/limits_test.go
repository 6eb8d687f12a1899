package access

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/scrolls"
)

func TestRateLimits(t *testing.T) {
	byToken := func(a Allowance) func(*Rates) bool { return func(r *Rates) bool { return r.Allow(scrolls.Token{}, a) } }
	for what, c := range map[string]struct {
		allow            func(*Rates) bool
		perSecond, burst int
	}{
		"frames":     {byToken(RateOf(Ingest, "POST")), 50_000, 100_000},
		"reads":      {byToken(RateOf(Overview, "GET")), 20, 200},
		"posts":      {byToken(RateOf(Overview, "POST")), 1, 100},
		"bad tokens": {func(r *Rates) bool { return r.AllowFailure("192.0.2.1:1") }, 1, 100},
	} {
		// send makes bursts of requests, a second apart.
		send := func(bursts ...int) error {
			now := time.Unix(1, 0)
			r := NewRates(func() time.Time { return now })
			for _, n := range bursts {
				for range n {
					if !c.allow(r) {
						return errors.New("refused")
					}
				}
				now = now.Add(time.Second)
			}
			return nil
		}
		Limit(t, what+" at once", c.burst, "refused", func(n int) error { return send(n) })
		Limit(t, what+" each second", c.perSecond, "refused", func(n int) error { return send(c.burst, n) })
	}
}

func FuzzNetwork(f *testing.F) {
	for _, seed := range []string{"192.0.2.1:1", "[2001:db8::1%eth0]:1", "[::ffff:192.0.2.1]:1", "@"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, remote string) {
		host := network(remote)
		if bytes := host.As16(); host.Is6() && ([8]byte(bytes[8:]) != [8]byte{} || host.Zone() != "") {
			t.Errorf("%q counts as %v, which is finer than a /64", remote, host)
		}
		Equal(t, "with another port", network(netip.AddrPortFrom(host, 9).String()), host)
	})
}
