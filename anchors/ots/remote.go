package ots

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

var errUnknownBlock = errors.New("it has no such block; it may be behind, or on another network")

// Core is a [HeaderSource] that asks a Bitcoin Core node over JSON-RPC. A pruned
// node will do. Redirects are not followed.
type Core struct {
	URL        string        // may hold a user and password
	CookieFile string        // holds USER:PASSWORD, and overrides those in URL; read for each request
	HTTP       *http.Client  // nil means [http.DefaultClient]
	Timeout    time.Duration // for each request; zero means 10 seconds
}

// String names the node by its scheme, host and port.
func (c Core) String() string { return "Bitcoin Core at " + origin(c.URL) }

// Header returns the header at a height of the node's best chain.
func (c Core) Header(ctx context.Context, height uint64) ([80]byte, error) {
	return fetchHeader(
		func() (string, error) { return c.call(ctx, "getblockhash", fmt.Sprintf("[%d]", height)) },
		func(hash bitcoinHash) (string, error) {
			return c.call(ctx, "getblockheader", fmt.Sprintf(`["%v",false]`, hash))
		})
}

// call returns the result of a method whose result is a string.
func (c Core) call(ctx context.Context, method, params string) (string, error) {
	u, err := exchange.ParseURL(c.URL)
	if err != nil {
		return "", err
	}
	if c.CookieFile != "" {
		if u.User, err = readCookie(c.CookieFile); err != nil {
			return "", fmt.Errorf("reading the cookie file: %w", err)
		}
	}
	request := fmt.Appendf(nil, `{"jsonrpc":"1.0","id":1,"method":"%s","params":%s}`, method, params)
	body, err := transport{client: c.HTTP, timeout: c.Timeout}.
		do(ctx, http.MethodPost, u, http.Header{"Content-Type": {"application/json"}}, request)

	// Whatever the status, the body may tell what went wrong.
	var reply struct {
		Result string    `json:"result"`
		Error  *rpcError `json:"error"`
	}
	malformed := json.Unmarshal(body, &reply)
	switch {
	case errors.Is(err, exchange.Status(http.StatusUnauthorized)):
		return "", fmt.Errorf("%w: give the node's cookie file, or its user and password", err)
	case malformed == nil && reply.Error != nil:
		return "", reply.Error
	case err != nil:
		return "", err
	case malformed != nil:
		return "", errors.New("the reply is not a JSON-RPC result")
	}
	return reply.Result, nil
}

// An rpcError is a node's refusal, without the node's own words.
type rpcError struct {
	Code int `json:"code"`
}

func (e *rpcError) Error() string {
	const unknownHash, heightOutOfRange, warmingUp = -5, -8, -28
	switch e.Code {
	case unknownHash, heightOutOfRange:
		return errUnknownBlock.Error()
	case warmingUp:
		return "the node is still starting; try again shortly"
	}
	return fmt.Sprintf("JSON-RPC error %d", e.Code)
}

func readCookie(name string) (*url.Userinfo, error) {
	const maxCookie = 4096
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	text, err := textfile.ReadAll(f, maxCookie)
	if err != nil {
		return nil, err
	}
	user, password, ok := strings.Cut(strings.TrimSpace(string(text)), ":")
	if !ok || strings.Contains(user+password, "\n") {
		return nil, errors.New("it is not one line of USER:PASSWORD")
	}
	return url.UserPassword(user, password), nil
}

// Esplora is a [HeaderSource] that asks a block explorer with the Esplora REST
// interface, which so learns the heights of interest. Redirects are not followed.
type Esplora struct {
	URL     string        // of the interface; it often ends in /api
	HTTP    *http.Client  // nil means [http.DefaultClient]
	Timeout time.Duration // for each request; zero means 10 seconds
}

// String names the explorer by its scheme, host and port.
func (e Esplora) String() string { return "Esplora at " + origin(e.URL) }

// Header returns the header at a height of the explorer's best chain.
func (e Esplora) Header(ctx context.Context, height uint64) ([80]byte, error) {
	return fetchHeader(
		func() (string, error) { return e.get(ctx, "block-height", strconv.FormatUint(height, 10)) },
		func(hash bitcoinHash) (string, error) { return e.get(ctx, "block", hash.String(), "header") })
}

func (e Esplora) get(ctx context.Context, path ...string) (string, error) {
	u, err := exchange.ParseURL(e.URL)
	if err != nil {
		return "", err
	}
	body, err := transport{client: e.HTTP, timeout: e.Timeout}.do(ctx, http.MethodGet, u.JoinPath(path...), nil, nil)
	if errors.Is(err, exchange.Status(http.StatusNotFound)) {
		return "", fmt.Errorf("%w, or its URL may lack /api", errUnknownBlock)
	}
	return string(bytes.TrimSpace(body)), err
}

// fetchHeader asks for a block's hash and then for its header, both in hex, and
// checks that they agree.
func fetchHeader(askHash func() (string, error), askHeader func(bitcoinHash) (string, error)) (header, error) {
	text, err := askHash()
	if err != nil {
		return header{}, err
	}
	var hash bitcoinHash
	if !decodeHex(hash[:], text) {
		return header{}, errors.New("the reply is not a block hash")
	}
	slices.Reverse(hash[:])

	if text, err = askHeader(hash); err != nil {
		return header{}, err
	}
	var h header
	if !decodeHex(h[:], text) {
		return header{}, errors.New("the reply is not a block header")
	}
	if h.hash() != hash {
		return header{}, fmt.Errorf("asked for block %v, it sent the header of %v", hash, h.hash())
	}
	return h, nil
}
