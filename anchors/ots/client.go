package ots

import (
	"context"
	"fmt"
	"net/http"
	"time"
)

// PublicCalendars returns the free public services that take digests. A [Client]
// uses them only if it is given them.
func PublicCalendars() []string {
	return []string{
		"https://a.pool.opentimestamps.org",
		"https://b.pool.opentimestamps.org",
		"https://a.pool.eternitywall.com",
		"https://ots.btc.catallaxy.com",
	}
}

// PublicAllowlist returns patterns for the calendars that complete the proofs
// from [PublicCalendars], which are on other hosts.
func PublicAllowlist() []string {
	return []string{
		"https://*.calendar.opentimestamps.org",
		"https://*.calendar.eternitywall.com",
		"https://*.calendar.catallaxy.com",
	}
}

// A Client gets proofs from calendars and upgrades them. It contacts no server
// outside Calendars and Allow. It is safe for concurrent use on different proofs
// while its fields do not change.
type Client struct {
	// Calendars are the URLs to which digests are sent.
	Calendars []string

	// Allow lists the calendars, besides those, to which a proof or a redirect may
	// lead. Scheme, host, port and path must be equal, but for a final slash and
	// the case of the host. A host that starts with "*." stands for its subdomains.
	Allow []string

	// HTTP sends the requests; nil means [http.DefaultClient]. Its redirect
	// policy is replaced.
	HTTP *http.Client

	Timeout time.Duration // for each request; zero means 10 seconds
}

// A Fault is what went wrong at one calendar, while the work went on at the rest.
type Fault struct {
	Calendar string // as given in the Client or the proof
	Err      error
}

// settings returns the address of each of c.Calendars, and the means to reach all
// that c allows.
func (c *Client) settings() ([]address, transport, error) {
	t := transport{client: c.HTTP, timeout: c.Timeout}
	for i, raw := range c.Calendars {
		calendar, err := parseAddress(raw)
		if err != nil {
			return nil, transport{}, fmt.Errorf("calendar %d: %w", i+1, err)
		}
		t.follow = append(t.follow, calendar)
	}
	for i, raw := range c.Allow {
		pattern, err := parsePattern(raw)
		if err != nil {
			return nil, transport{}, fmt.Errorf("entry %d of the calendar allowlist: %w", i+1, err)
		}
		t.follow = append(t.follow, pattern)
	}
	return t.follow[:len(c.Calendars)], t, nil
}

// ask sends a request to a calendar.
func (t transport) ask(ctx context.Context, method string, calendar address, resource string, body []byte) ([]byte, error) {
	return t.do(ctx, method, calendar.join(resource), http.Header{"Accept": {"application/vnd.opentimestamps.v1"}}, body)
}
