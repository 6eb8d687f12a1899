package access

import (
	"hash/maphash"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/daybook-ledger/daybook/scrolls"
)

// An Allowance is a steady rate, and how much may come at once.
type Allowance struct{ PerSecond, Burst int }

// The allowances, which docs/api.md states. Each gains a request within a second.
var (
	IngestRate  = Allowance{PerSecond: 50_000, Burst: 100_000} // for each token
	ReadRate    = Allowance{PerSecond: 20, Burst: 200}
	PostRate    = Allowance{PerSecond: 1, Burst: 100} // so that receipts cannot fill the disk
	FailureRate = Allowance{PerSecond: 1, Burst: 100} // bad tokens, for each address
)

// RateOf returns the allowance for requests that take a right.
func RateOf(right Right, method string) Allowance {
	switch {
	case right == Ingest || right == Relay:
		return IngestRate
	case method == http.MethodPost:
		return PostRate
	default:
		return ReadRate
	}
}

// Rates limits requests by token, and bad tokens by address. A stranger cannot make
// it grow: only issued tokens get an entry, and addresses share a fixed number.
type Rates struct {
	now  func() time.Time
	seed maphash.Seed

	mu       sync.Mutex
	limiters map[rateKey]*rate.Limiter
}

type rateKey struct {
	Allowance
	token  string
	bucket uint64 // of an address
}

const addressBuckets = 4096

// NewRates returns Rates that go by a clock.
func NewRates(now func() time.Time) *Rates {
	return &Rates{now: now, seed: maphash.MakeSeed(), limiters: make(map[rateKey]*rate.Limiter)}
}

// Allow counts a token's request, and reports whether it is within an allowance.
func (r *Rates) Allow(t scrolls.Token, a Allowance) bool {
	return r.allow(rateKey{Allowance: a, token: t.ID})
}

// AllowFailure counts a bad token from an address, and reports whether it is within
// FailureRate. Call it only after a token has failed, so that a bad neighbour never
// locks a good token out. A token is too long to guess at any rate.
func (r *Rates) AllowFailure(remote string) bool {
	return r.allow(rateKey{Allowance: FailureRate, bucket: maphash.Comparable(r.seed, network(remote)) % addressBuckets})
}

func (r *Rates) allow(key rateKey) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.limiters[key] == nil {
		r.limiters[key] = rate.NewLimiter(rate.Limit(key.PerSecond), key.Burst)
	}
	return r.limiters[key].AllowN(r.now(), 1)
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
