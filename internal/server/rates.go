package server

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// An allowance is a steady rate, and how much may come at once.
type allowance struct{ perSecond, burst int }

func (a allowance) limiter() *rate.Limiter { return rate.NewLimiter(rate.Limit(a.perSecond), a.burst) }

// rates limits requests by token, and failed sign-ins by address. A stranger cannot
// make it grow: only issued tokens get an entry, and addresses share a fixed number.
type rates struct {
	now  func() time.Time
	seed maphash.Seed

	mu       sync.Mutex
	limiters map[rateKey]*rate.Limiter
}

type rateKey struct {
	allowance
	token  string
	bucket uint64 // of an address
}

const addressBuckets = 4096

func newRates(now func() time.Time) *rates {
	return &rates{now: now, seed: maphash.MakeSeed(), limiters: make(map[rateKey]*rate.Limiter)}
}

func (r *rates) allow(key rateKey) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.limiters[key] == nil {
		r.limiters[key] = key.limiter()
	}
	return r.limiters[key].AllowN(r.now(), 1)
}

func (r *rates) chargeToken(id string, a allowance) error {
	if r.allow(rateKey{allowance: a, token: id}) {
		return nil
	}
	return refuse(rateLimited, "this token is past its rate of %d such requests a second; wait, and send it again", a.perSecond)
}

func (r *rates) chargeFailure(remote string) error {
	if r.allow(rateKey{allowance: failureRate, bucket: maphash.Comparable(r.seed, network(remote)) % addressBuckets}) {
		return nil
	}
	return refuse(rateLimited, "too many unknown or revoked tokens have come from this address; send a good one, which works at once")
}

// network returns what one host can choose its address from: for IPv6, a /64.
func network(remote string) netip.Addr {
	withPort, _ := netip.ParseAddrPort(remote) // whatever is no IP address counts as one host
	address := withPort.Addr().Unmap()
	if prefix, err := address.Prefix(64); err == nil {
		return prefix.Addr()
	}
	return address
}
