package ots

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
)

// Tests spell proofs in hex, so that they do not rest on the package's encoder.
const (
	hexMagic = "004f70656e54696d657374616d7073000050726f6f6600bf89e2e884e89294"

	// Bitcoin's block 358391.
	realHeight = 358391
	realRoot   = "007ee445d23ad061af4a36b809501fab1ac4f2d7e7a739817dd0cbb7ec661b8a"
	realHeader = "02000000b96394585a281b7e5f438fd1c9ed492645a1fd61cb3802040000000000000000" + realRoot + "1e376755f58616186272def6"
	realHash   = "000000000000000003e892881a8cdcdc117c06d444057c98b6f04a9ee75a2319"

	// preamble starts a proof whose subject's digest is that block's merkle root.
	preamble = hexMagic + "0108" + realRoot
)

func unhex(parts ...string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(strings.Join(parts, ""), " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func number(n uint64) string { return hex.EncodeToString(binary.AppendUvarint(nil, n)) }
func sized(s string) string  { return number(uint64(len(s)/2)) + s }

func bitcoin(height uint64) string  { return "000588960d73d71901" + sized(number(height)) }
func litecoin(height uint64) string { return "0006869a0d73d71b45" + sized(number(height)) }
func unknown(payload string) string { return "000102030405060708" + sized(payload) }

func pending(uri string) string {
	return "0083dfe30d2ef90c8e" + sized(sized(hex.EncodeToString([]byte(uri))))
}

func fork(items ...string) string {
	last := len(items) - 1
	return strings.Join(append([]string{""}, items[:last]...), "ff") + items[last]
}

// forkOf returns a node of n items.
func forkOf(n int, item func(i uint64) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(uint64(i))
	}
	return fork(items...)
}

func mustParse(t *testing.T, tree string) *Proof {
	t.Helper()
	p, err := Parse(unhex(preamble, tree))
	wantError(t, err, "")
	return p
}

func mustHeaders(t *testing.T, file []byte) HeaderSource {
	t.Helper()
	source, err := ParseHeaders("headers.txt", bytes.NewReader(file))
	wantError(t, err, "")
	return source
}

func regtest(t *testing.T, chain *otstest.Chain) Trust {
	t.Helper()
	return Trust{mustHeaders(t, chain.HeadersFile()), Regtest}
}

func digests(n int) [][32]byte {
	list := make([][32]byte, n)
	for i := range list {
		list[i] = sha256.Sum256(fmt.Append(nil, i))
	}
	return list
}

func mustStamp(t *testing.T, c *Client, n int) []*Proof {
	t.Helper()
	proofs, faults, err := c.Stamp(t.Context(), digests(n)...)
	if err != nil || len(faults) > 0 || len(proofs) != n {
		t.Fatalf("Stamp gave %d of %d proofs, faults %v, error %v", len(proofs), n, faults, err)
	}
	return proofs
}

// serve starts a loopback server and returns its URL.
func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// replying returns the URL of a calendar with one reply to everything.
func replying(t *testing.T, reply string) string {
	t.Helper()
	return serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(unhex(reply)) })
}

// A roundTripper stands in for the network, where a test names hosts.
type roundTripper http.HandlerFunc

func (handle roundTripper) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	handle(w, r)
	return w.Result(), nil
}

func offline(handler roundTripper) *http.Client { return &http.Client{Transport: handler} }

func status(err error) string {
	switch {
	case err == nil:
		return "verified"
	case errors.As(err, new(*PendingError)):
		return "pending"
	case errors.As(err, new(*UncheckedError)):
		return "skipped"
	}
	return "failed"
}

func wantStatus(t *testing.T, err error, want string) {
	t.Helper()
	if got := status(err); got != want {
		t.Fatalf("status is %s (%v), want %s", got, err, want)
	}
}

// wantError requires an error that has want in its text, or none if want is empty.
func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Fatalf("error is %v, want %q", err, want)
	}
}

// wantFault requires one fault, at calendar, or none if want is empty.
func wantFault(t *testing.T, faults []Fault, calendar, want string) {
	t.Helper()
	if want == "" && len(faults) == 0 {
		return
	}
	if len(faults) != 1 || faults[0].Calendar != calendar {
		t.Fatalf("faults are %v, want %q at %s", faults, want, calendar)
	}
	wantError(t, faults[0].Err, want)
}
