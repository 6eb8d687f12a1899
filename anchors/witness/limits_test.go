package witness

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestProofLimits(t *testing.T) {
	leaves := honest(1)
	l := logOf(leaves)
	check := func(lines ...[]byte) error {
		proof := slices.Concat([]byte("c2sp.org/tlog-proof@v1\nindex 0\n\n"), must(l.sign()), slices.Concat(lines...))
		return testenv.ErrorOf(Check(proof, leaves[0], alicePolicy()))
	}
	signed := must(l.sign())
	cosigned := alice.line(signed, 1)
	unknown := func(size int) []byte {
		return []byte("— " + strings.Repeat("n", size-len("—  AAAAAAAA\n")) + " AAAAAAAA\n")
	}
	testenv.Limit(t, "size", 128<<10, "131072 bytes", func(n int) error {
		return check(cosigned, unknown(64<<10), unknown(n-64<<10-len(must(l.Prove(0, slices.Concat(signed, cosigned))))))
	})
	testenv.Limit(t, "a line", 64<<10, "64 KiB", func(n int) error { return check(cosigned, unknown(n)) })
	testenv.Limit(t, "signatures", 100, "100 signatures", func(n int) error { return check(slices.Repeat(cosigned, n-1)) })
	testenv.Limit(t, "time", 253402300799, "no usable time", func(n int) error { return check(alice.line(signed, uint64(n))) })
	testenv.Limit(t, "leaves", 1<<62, "2^62", func(n int) error {
		line := "\n— " + origin + " " + base64.StdEncoding.EncodeToString(make([]byte, 68)) + "\n"
		return testenv.ErrorOf(parseCheckpoint([]byte(checkpointText(origin, tlog.Tree{N: int64(n)}) + line)))
	})
	testenv.Limit(t, "a subject", 255, "255", func(n int) error {
		return testenv.ErrorOf(NewLog(origin, nil, []Leaf{{Subject: strings.Repeat("a", n)}}))
	})
	testenv.Limit(t, "an origin", 255, "255", func(n int) error { return testenv.ErrorOf(NewLog(strings.Repeat("a", n), nil, nil)) })
}

func TestPolicyLimits(t *testing.T) {
	least := alice.policyLine() + "\nquorum alice\n"
	parse := func(more string) error { return testenv.ErrorOf(ParsePolicy([]byte(least + more))) }
	testenv.Limit(t, "size", 128<<10, "131072 bytes", func(n int) error { return parse(strings.Repeat("#", n-len(least))) })
	testenv.Limit(t, "a name", 255, "255 bytes", func(n int) error { return parse("group " + strings.Repeat("g", n) + " any alice") })
	testenv.Limit(t, "witnesses", 64, "64 witnesses", func(n int) error {
		var lines strings.Builder
		for i := range n - 1 {
			fmt.Fprintln(&lines, newCosigner(fmt.Sprint("w", i), byte(100+i)).policyLine())
		}
		return parse(lines.String())
	})
	testenv.Equal(t, "keys to check for a repeated log", len(policyOf("log "+logVKey, "log "+logVKey, least).logs), 1)
}

func TestClientLimits(t *testing.T) {
	l := logOf(honest(1))
	line := string(alice.line(must(l.sign()), 1))
	synctest.Test(t, func(t *testing.T) {
		// ask fails the first requests, and then cosigns.
		ask := func(delay time.Duration, failures int) error {
			client := aliceAt("http://127.0.0.1")
			client.HTTP = testenv.Delayed(delay, func(w http.ResponseWriter, _ *http.Request) {
				if failures--; failures >= 0 {
					w.WriteHeader(http.StatusServiceUnavailable)
				}
				fmt.Fprint(w, line)
			})
			if faults := must(client.Cosign(t.Context(), l)).Faults; len(faults) > 0 {
				return faults[0].Err
			}
			return nil
		}
		testenv.Limit(t, "seconds", 30, "within 30s", func(n int) error { return ask(testenv.JustUnder(n), 0) })
		testenv.Limit(t, "attempts", 3, "503", func(n int) error { return ask(0, n-1) })
	})
}
