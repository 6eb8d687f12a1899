package ots

import (
	"errors"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
)

// An address is the URL of a calendar or a pattern for some, in a form that can
// be compared.
type address struct {
	scheme string
	host   string // in lower case, with any port; a pattern's may start with "*."
	path   string // without a final slash
}

// parsePattern reads an entry of an allowlist.
func parsePattern(raw string) (address, error) {
	u, err := exchange.ParseURL(raw)
	switch {
	case err != nil:
		return address{}, err
	case u.User != nil || strings.ContainsAny(raw, "?#"):
		return address{}, errors.New("the address has a user, a query or a fragment")
	case strings.Contains(strings.TrimPrefix(u.Host, "*.")+u.Path, "*") || u.Hostname() == "*.":
		return address{}, errors.New("a * may only be the first label of a host, as in https://*.example.org")
	}
	return address{u.Scheme, strings.ToLower(u.Host), strings.TrimSuffix(u.Path, "/")}, nil
}

// parseAddress reads the URL of one calendar.
func parseAddress(raw string) (address, error) {
	if strings.Contains(raw, "*") {
		return address{}, errors.New("the address has a *, which only the allowlist may")
	}
	return parsePattern(raw)
}

// join returns the URL of a resource at the calendar.
func (a address) join(resource string) *url.URL {
	return &url.URL{Scheme: a.scheme, Host: a.host, Path: a.path + "/" + resource}
}

func (a address) matchesOrigin(scheme, host string) bool {
	if domain, wild := strings.CutPrefix(a.host, "*"); wild {
		// The labels are checked because an IPv6 zone can end in any text.
		labels, ok := strings.CutSuffix(host, domain)
		return scheme == a.scheme && ok && labels != "" && strings.Trim(labels, "abcdefghijklmnopqrstuvwxyz0123456789-_.") == ""
	}
	return scheme == a.scheme && host == a.host
}

// An allowlist says which servers may be contacted on the word of a proof or a
// calendar. An empty one allows none.
type allowlist []address

// allows reports whether a calendar is on the list.
func (l allowlist) allows(calendar address) bool {
	return slices.ContainsFunc(l, func(a address) bool {
		return a.matchesOrigin(calendar.scheme, calendar.host) && calendar.path == a.path
	})
}

// covers reports whether u is a resource at a calendar on the list.
func (l allowlist) covers(u *url.URL) bool {
	return u.User == nil && u.Path == path.Clean(u.Path) && slices.ContainsFunc(l, func(a address) bool {
		return a.matchesOrigin(u.Scheme, strings.ToLower(u.Host)) && strings.HasPrefix(u.Path, a.path+"/")
	})
}
