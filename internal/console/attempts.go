package console

import (
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	maxFailures   = 10 // from one source, within a window
	failureWindow = time.Minute
	maxSources    = 4096
)

// attempts counts failed sign-ins by where they came from.
type attempts struct {
	mu       sync.Mutex
	failures map[netip.Prefix]failures
}

type failures struct {
	since time.Time
	count int
}

func (f failures) over(now time.Time) bool { return now.Sub(f.since).Abs() >= failureWindow }

// sourceOf takes an IPv6 address with its /64, all of which one machine may hold.
// The zero prefix is the source of whatever has no place of its own.
func sourceOf(address string) netip.Prefix {
	parsed, _ := netip.ParseAddrPort(address)
	ip := parsed.Addr().Unmap()
	source, _ := ip.Prefix(min(ip.BitLen(), 64))
	return source
}

// try calls attempt unless the address has failed too often, and reports whether
// it did. Attempts take turns, so that parallel ones cannot pass the limit.
func (a *attempts) try(address string, now time.Time, attempt func() (ok bool)) (tried bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.failures == nil {
		a.failures = make(map[netip.Prefix]failures)
	}
	source := sourceOf(address)
	if _, known := a.failures[source]; !known && len(a.failures) >= maxSources {
		maps.DeleteFunc(a.failures, func(_ netip.Prefix, f failures) bool { return f.over(now) })
		if len(a.failures) >= maxSources {
			source = netip.Prefix{}
		}
	}
	f := a.failures[source]
	if f.over(now) {
		f = failures{since: now}
	}
	if f.count >= maxFailures {
		return false
	}
	if !attempt() {
		f.count++
		a.failures[source] = f
	}
	return true
}
