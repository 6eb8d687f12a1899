package ots

import (
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// ofSize returns a tree of n bytes, made of attestations of an unknown kind.
func ofSize(n int) string {
	const each = 4012 // a fork, a mark, a tag, a length and the payload
	count := (n - 200) / each
	return strings.Repeat("ff"+unknown(strings.Repeat("00", each-12)), count) + unknown(strings.Repeat("00", n-count*each-11))
}

// withMessages returns a tree whose messages add up to n bytes.
func withMessages(n int) string {
	grown := func(size int) string { return "f0" + sized(strings.Repeat("00", size-32)) }
	const each = 4 * 4096
	tree := strings.Repeat("ff"+grown(4096)+"f2f2f2"+bitcoin(1), n/each-1)
	return tree + "ff" + grown(4096) + "f2f2" + bitcoin(1) + "ff" + grown(2048) + bitcoin(1) + grown(2048+n%each) + bitcoin(1)
}

func TestProofLimits(t *testing.T) {
	parse := func(tree string) error { return testenv.ErrorOf(Parse(unhex(preamble, tree))) }
	testenv.Limit(t, "size", 1<<20, "1048576 bytes", func(n int) error { return parse(ofSize(n - len(unhex(preamble)))) })
	testenv.Limit(t, "all messages", 1<<20, "add up to more than 1048576", func(n int) error { return parse(withMessages(n)) })
}

func TestReplyLimits(t *testing.T) {
	parse := func(tree string) error { return testenv.ErrorOf(parseReply(unhex(tree), unhex(realRoot), 0)) }
	testenv.Limit(t, "operations", 500, "500 operations", func(n int) error {
		return parse(fork(strings.Repeat("08", 250)+bitcoin(1), strings.Repeat("02", n-250)+bitcoin(1)))
	})
	testenv.Limit(t, "attestations", 8, "8 attestations", func(n int) error { return parse(forkOf(n, bitcoin)) })
	testenv.Limit(t, "all messages", 64<<10, "add up to more than 65536", func(n int) error { return parse(withMessages(n)) })
	testenv.Limit(t, "size", 10_000, "10000 bytes", func(n int) error {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.Copy(w, testenv.Filler('a', n)) })
		return testenv.ErrorOf(Esplora{URL: server}.get(t.Context()))
	})
}

func TestResultSizes(t *testing.T) {
	for tag := range 256 {
		o := op{tag: opTag(tag)}
		if o.tag == opAppend || o.tag == opPrepend {
			o.arg = "abc"
		}
		testenv.Equal(t, "the size after operation "+number(uint64(tag)), o.resultSize(7), len(o.apply(make([]byte, 7))))
	}
}

func TestFileLimits(t *testing.T) {
	line := "1 " + strings.Repeat("00", 80)
	parse := func(filler byte, n int) error {
		return testenv.ErrorOf(ParseHeaders("headers", io.MultiReader(testenv.Filler(filler, n), strings.NewReader(line+"\n"))))
	}
	testenv.Limit(t, "lines", 2_000_000, "2000000 lines", func(n int) error { return parse('\n', n-1) })
	testenv.Limit(t, "a line", 4096, "4096 bytes", func(n int) error { return parse(' ', n-len(line)-1) })
	testenv.Limit(t, "a cookie", 4096, "4096 bytes", func(n int) error {
		path := filepath.Join(t.TempDir(), "cookie")
		testenv.Write(t, path, []byte("u:"+strings.Repeat("p", n-2)))
		return testenv.ErrorOf(readCookie(path))
	})
}

func TestClientLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		testenv.Limit(t, "seconds", 10, "within 10s", func(n int) error {
			client := testenv.Delayed(testenv.JustUnder(n), func(http.ResponseWriter, *http.Request) {})
			return testenv.ErrorOf(Esplora{URL: "http://127.0.0.1", HTTP: client}.get(t.Context()))
		})

		var asking atomic.Int32
		client := &Client{HTTP: testenv.Delayed(0, func(w http.ResponseWriter, _ *http.Request) {
			asking.Add(1)
			time.Sleep(time.Second)
			w.WriteHeader(http.StatusNotFound)
		})}
		proof := mustParse(t, forkOf(17, func(i uint64) string {
			client.Allow = append(client.Allow, "http://127.0.0.1/"+number(i))
			return pending(client.Allow[len(client.Allow)-1])
		}))
		go func() { _, _, _ = client.Upgrade(t.Context(), proof) }()
		for _, want := range []int32{16, 17} {
			synctest.Wait()
			testenv.Equal(t, "calendars asked", asking.Load(), want)
			time.Sleep(time.Second)
		}
	})
}
