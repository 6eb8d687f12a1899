package tsa

import (
	"context"
	"crypto"
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"
	"net/http"
	"net/url"
	"time"

	"github.com/digitorus/timestamp"
)

const (
	defaultTimeout  = 10 * time.Second
	defaultAttempts = 3

	firstPause = 250 * time.Millisecond
	maxPause   = 5 * time.Second
)

// A Client gets timestamps from authorities over HTTP. Only URLs must be set.
// It is safe for concurrent use while its fields do not change.
type Client struct {
	// URLs are the authorities, in order of preference. Credentials may be
	// given as user information or in the query.
	URLs []string

	// Trust judges each reply. If it has Certificates, the chain must verify.
	// Otherwise a sound token with a checked signature is enough, and the
	// receipt's Timestamp.Root tells whether a system root vouches for it.
	Trust Trust

	// HTTP sends the requests; nil means [http.DefaultClient]. Its redirect
	// policy is replaced by one that stays on the authority's host.
	HTTP *http.Client

	Timeout  time.Duration // for each attempt; zero means 10 seconds
	Attempts int           // for each URL; zero means 3

	pause func(context.Context, time.Duration) // nil, except in tests
}

// A Receipt is an authority's answer, already checked.
type Receipt struct {
	Response  []byte // the TimeStampResp, exactly as received
	URL       string // of the authority, without user information or query
	Timestamp Timestamp
}

// Stamp gets a timestamp for a SHA-256 digest.
//
// It asks each authority in turn until one gives a good reply. Then it pauses,
// and goes round again among those whose fault may pass. If none succeeds, the
// error joins the last failure of each.
func (c *Client) Stamp(ctx context.Context, digest [32]byte) (Receipt, error) {
	endpoints, err := parseEndpoints(c.URLs)
	if err != nil {
		return Receipt{}, err
	}
	attempts := orDefault(c.Attempts, defaultAttempts)
	failures := make([]error, len(endpoints))
	backoff := firstPause
	for attempt := 1; ; attempt++ {
		again, wait := false, backoff
		for i, endpoint := range endpoints {
			if _, ok := retryAfter(failures[i]); attempt > 1 && !ok {
				continue
			}
			receipt, err := c.ask(ctx, endpoint, digest)
			if err == nil {
				return receipt, nil
			}
			if ctx.Err() != nil {
				return Receipt{}, ctx.Err()
			}
			failures[i] = fmt.Errorf("%s: %w", public(endpoint), err)
			if after, ok := retryAfter(err); ok {
				again, wait = true, max(wait, after)
			}
		}
		if !again || attempt == attempts {
			return Receipt{}, errors.Join(failures...)
		}
		c.sleep(ctx, wait)
		backoff = min(2*backoff, maxPause)
	}
}

// ask makes one attempt at one authority.
func (c *Client) ask(ctx context.Context, endpoint *url.URL, digest [32]byte) (Receipt, error) {
	// Some authorities keep no more than 64 bits of a nonce, sign included.
	nonce, err := rand.Int(rand.Reader, new(big.Int).Lsh(big.NewInt(1), 63))
	if err != nil {
		return Receipt{}, err
	}
	request := timestamp.Request{HashAlgorithm: crypto.SHA256, HashedMessage: digest[:], Nonce: nonce, Certificates: true}
	query, err := request.Marshal()
	if err != nil {
		return Receipt{}, err
	}
	response, err := c.post(ctx, endpoint, query)
	if err != nil {
		return Receipt{}, conceal(err, endpoint)
	}
	stamp, err := c.checkReply(response, digest, nonce)
	if err != nil {
		return Receipt{}, conceal(err, endpoint)
	}
	return Receipt{Response: response, URL: public(endpoint), Timestamp: stamp}, nil
}

func (c *Client) checkReply(response []byte, digest [32]byte, nonce *big.Int) (Timestamp, error) {
	body, err := readOuter(response)
	if err != nil {
		return Timestamp{}, err
	}
	tok, err := parseResponse(body)
	if status, ok := errors.AsType[*statusError](err); ok && status.transient() {
		return Timestamp{}, &transientError{error: err}
	}
	if err != nil {
		return Timestamp{}, err
	}
	if tok.info.nonce == nil || tok.info.nonce.Cmp(nonce) != 0 {
		return Timestamp{}, errors.New("the reply does not repeat the request's nonce, so it may be a replay")
	}
	stamp, tokenErr, chainErr := tok.check(Digest(digest[:]), c.Trust)
	if len(c.Trust.Certificates) == 0 && isUntrusted(chainErr) {
		chainErr = nil
	}
	if err := worst(tokenErr, chainErr); err != nil {
		return Timestamp{}, withClaim(err, stamp)
	}
	return stamp, nil
}

// A transientError is a fault that may pass.
type transientError struct {
	error
	after time.Duration // how long the authority asked to be left alone
}

func (e *transientError) Unwrap() error { return e.error }

// retryAfter reports whether err is worth another attempt, and how soon.
func retryAfter(err error) (time.Duration, bool) {
	transient, ok := errors.AsType[*transientError](err)
	if !ok {
		return 0, false
	}
	return transient.after, transient.after <= maxPause
}

// sleep returns after d, or as soon as ctx is done.
func (c *Client) sleep(ctx context.Context, d time.Duration) {
	if c.pause != nil {
		c.pause(ctx, d)
		return
	}
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func orDefault[T int | time.Duration](value, fallback T) T {
	if value <= 0 {
		return fallback
	}
	return value
}
