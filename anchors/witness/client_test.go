package witness

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/daybook-ledger/daybook/anchors/internal/exchange"
	"github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/witnesstest"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// respond returns a handler that gives every request the same answer.
func respond(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// hang answers nothing until the client leaves.
func hang(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func aliceAt(url string) *Client {
	return &Client{Policy: policyOf(alice.policyLine()+" "+url, "quorum alice")}
}

// onlyFault returns why the client's only witness did not cosign.
func onlyFault(t *testing.T, c *Client, l *Log) error {
	t.Helper()
	got, err := c.Cosign(t.Context(), l)
	if err != nil || got.Checkpoint != nil || got.Quorum || got.Witnesses != nil || len(got.Faults) != 1 {
		t.Fatalf("got %+v, %v; want only a fault", got, err)
	}
	return got.Faults[0].Err
}

func TestRecordedExchange(t *testing.T) {
	for _, step := range []struct {
		name      string
		old, size int
	}{{"1", 0, 3}, {"2", 3, 7}} {
		request := testenv.ReadFile(t, "testdata", "exchange", step.name+".request")
		response := testenv.ReadFile(t, "testdata", "exchange", step.name+".response")
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			switch body := must(io.ReadAll(r.Body)); {
			case r.Method != http.MethodPost || r.URL.Path != "/prefix/add-checkpoint":
				http.NotFound(w, r)
			case bytes.Equal(body, request):
				respond(http.StatusOK, string(response))(w, r)
			default:
				respond(http.StatusConflict, fmt.Sprintln(step.old))(w, r)
			}
		})
		l := logOf(nil)
		for i := range step.size {
			if err := l.add(tlog.RecordHash(fmt.Appendf(nil, "entry %d", i))); err != nil {
				t.Fatal(err)
			}
		}
		client := Client{Policy: policyOf("witness one "+witnessVKey+" "+url+"/prefix/", "quorum one")}
		got := must(client.Cosign(t.Context(), l))
		_, signed, _ := bytes.Cut(request, []byte("\n\n"))
		if !bytes.Equal(got.Checkpoint, slices.Concat(signed, response)) || !got.Quorum || got.Size != uint64(step.size) {
			t.Errorf("step %s: got %s with faults %v", step.name, got.Checkpoint, got.Faults)
		}
	}
}

// testWitness takes a witness that trusts logVKey through a ledger's life.
func testWitness(t *testing.T, vkey, url string) {
	client := &Client{Policy: policyOf("log "+logVKey, "witness w "+vkey+" "+url, "quorum w")}
	cosign := func(size int) {
		t.Helper()
		leaves := honest(size)
		got := must(client.Cosign(t.Context(), logOf(leaves)))
		if !got.Quorum {
			t.Fatalf("size %d: %v", size, got.Faults)
		}
		for i, leaf := range leaves {
			if _, err := Check(must(logOf(leaves).Prove(uint64(i), got.Checkpoint)), leaf, client.Policy); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, size := range []int{0, 1, 2, 2, 7, 8, 12} {
		cosign(size)
	}
	for _, test := range []struct {
		leaves []Leaf
		want   string
	}{
		{nil, "the witness has seen 12 leaves of this log, and it now has 0: the ledger was restored"},
		{honest(9), "the witness has seen 12 leaves of this log, and it now has 9: the ledger was restored"},
		{history(12, 9), "the witness has seen 12 leaves of this log, and the log now starts differently"},
		{history(15, 9), "the witness has seen 12 leaves of this log, and the log now starts differently"},
	} {
		err := onlyFault(t, client, logOf(test.leaves))
		if wantError(t, err, test.want); !errors.Is(err, ErrForked) {
			t.Errorf("%v is not ErrForked", err)
		}
	}
	cosign(13)

	for _, unknown := range []*Log{must(NewLog("other", seed(1), nil)), must(NewLog(origin, seed(9), honest(13)))} {
		wantError(t, onlyFault(t, client, unknown), "the log key "+unknown.signer.key.String())
	}
}

func TestOwnWitness(t *testing.T) {
	w := witnesstest.New(t)
	w.Trust(logVKey)
	testWitness(t, w.Key, w.URL)
}

func TestOutage(t *testing.T) {
	up, down := witnesstest.New(t), witnesstest.New(t)
	up.Trust(logVKey)
	down.Trust(logVKey)
	client := Client{Policy: policyOf(down.PolicyLine(), up.PolicyLine(), alice.policyLine(),
		"group two 2 alice "+up.Name+" "+down.Name, "quorum two")}

	down.SetDown(true)
	got := must(client.Cosign(t.Context(), logOf(honest(3))))
	if got.Checkpoint == nil || got.Quorum || !slices.Equal(got.Witnesses, []string{up.Name}) ||
		len(got.Faults) != 1 || got.Faults[0].Witness != down.Name {
		t.Errorf("during the outage: %+v", got)
	}
	down.SetDown(false)
	got = must(client.Cosign(t.Context(), logOf(honest(5))))
	if !got.Quorum || !slices.Equal(got.Witnesses, []string{down.Name, up.Name}) || got.Faults != nil {
		t.Errorf("after the outage: %+v", got)
	}
}

func TestWitnessesAreAskedTogether(t *testing.T) {
	l := logOf(honest(3))
	bobAsked := make(chan struct{})
	first := serve(t, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-bobAsked:
			respond(http.StatusOK, string(alice.line(must(l.sign()), 1)))(w, r)
		case <-t.Context().Done():
		}
	})
	second := serve(t, func(http.ResponseWriter, *http.Request) { close(bobAsked) })
	client := Client{Policy: policyOf(alice.policyLine()+" "+first, bob.policyLine()+" "+second, "quorum alice")}
	if got := must(client.Cosign(t.Context(), l)); !got.Quorum {
		t.Errorf("got %+v", got)
	}
}

func TestFaults(t *testing.T) {
	l := logOf(honest(5))
	signed := must(l.sign())
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") })
	var size atomic.Int32
	for _, test := range []struct {
		want     string
		handler  http.HandlerFunc
		requests int32
	}{
		{"HTTP 500 Internal Server Error", respond(500, "hunter2"), maxAttempts},
		{"HTTP 429", respond(429, ""), 1},
		{"HTTP 422", respond(422, ""), 1},
		{"HTTP 409", respond(409, "-1\n"), 1},
		{"HTTP 409", respond(409, "0\n"), 1},
		{"redirects are not followed", http.RedirectHandler(elsewhere, http.StatusTemporaryRedirect).ServeHTTP, 1},
		{"larger than the limit", respond(200, strings.Repeat("a", MaxSize+1)), 1},
		{"not a list of cosignatures", respond(200, "<html>hunter2</html>\n"), 1},
		{"not a list of cosignatures", respond(200, "\n"+string(signed)), 1},
		{"no cosignature by the key", respond(200, ""), 1},
		{"no cosignature by the key", respond(200, string(bob.line(signed, 1))), 1},
		{"is wrong", respond(200, string(alice.line([]byte("other"), 1))), 1},
		{"no usable time", respond(200, string(alice.line(signed, 0))), 1},
		{"keeps changing", func(w http.ResponseWriter, r *http.Request) {
			respond(409, fmt.Sprintln(size.Add(1)))(w, r)
		}, maxRounds},
		{"no valid HTTP answer", func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
				fmt.Fprintf(conn, "POST %s HTTP/1.1\r\n\r\n", r.RequestURI)
				_ = conn.Close()
			}
		}, maxAttempts},
	} {
		t.Run(test.want, func(t *testing.T) {
			var requests atomic.Int32
			url := serve(t, func(w http.ResponseWriter, r *http.Request) {
				requests.Add(1)
				if _, password, _ := r.BasicAuth(); password != "hunter2" || r.URL.RawQuery != "token=hunter2" {
					t.Error("the credentials were not sent")
				}
				test.handler(w, r)
			})
			err := onlyFault(t, aliceAt(strings.Replace(url, "//", "//user:hunter2@", 1)+"?token=hunter2"), l)
			wantError(t, err, test.want)
			if strings.Contains(err.Error(), "hunter2") || errors.Is(err, ErrForked) || requests.Load() != test.requests {
				t.Errorf("after %d requests, want %d: %v", requests.Load(), test.requests, err)
			}
		})
	}
}

func TestForkAnsweredWith409(t *testing.T) {
	for _, second := range []string{"5\n", "roots differ\n"} {
		var requests atomic.Int32
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			respond(http.StatusConflict, []string{"5\n", second}[requests.Add(1)-1])(w, r)
		})
		if err := onlyFault(t, aliceAt(url), logOf(honest(5))); !errors.Is(err, ErrForked) {
			t.Errorf("%q: got %v", second, err)
		}
	}
}

func TestRetryKeepsOnlyTheVerifiedLine(t *testing.T) {
	l := logOf(honest(5))
	signed := must(l.sign())
	var requests atomic.Int32
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) == 1 {
			panic(http.ErrAbortHandler)
		}
		respond(http.StatusOK, string(slices.Concat(bob.line(signed, 1), alice.line(signed, 100), alice.line(signed, 101))))(w, r)
	})
	if got := must(aliceAt(url).Cosign(t.Context(), l)); !bytes.Equal(got.Checkpoint, cosignAll(l, alice)) {
		t.Errorf("got %s with faults %v", got.Checkpoint, got.Faults)
	}
}

func TestHang(t *testing.T) {
	midAnswer := func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	}
	for _, handler := range []http.HandlerFunc{hang, midAnswer} {
		client := aliceAt(serve(t, handler))
		client.Timeout = 50 * time.Millisecond
		wantError(t, onlyFault(t, client, logOf(nil)), "no answer within 50ms")
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		cancel()
		hang(w, r)
	})
	if got, err := aliceAt(url).Cosign(ctx, logOf(nil)); !errors.Is(err, context.Canceled) || len(got.Faults) != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestCosignRefuses(t *testing.T) {
	_, err := new(Client).Cosign(t.Context(), logOf(nil))
	wantError(t, err, "no witness policy")
	_, err = aliceAt("").Cosign(t.Context(), logOf(nil))
	wantError(t, err, "gives no URL")
	_, err = aliceAt(serve(t, http.NotFound)).Cosign(t.Context(), must(NewLog(origin, nil, nil)))
	wantError(t, err, "no key to sign with")
}

func FuzzAnswer(f *testing.F) {
	l := logOf(honest(5))
	signed, k := must(l.sign()), must(parseKey(alice.vkey, witnessKey))
	genuine := alice.line(signed, 1)
	f.Add(genuine)
	f.Add([]byte("3\n"))
	f.Fuzz(func(t *testing.T, body []byte) {
		if line, err := readCosignature(signed, body, k); err == nil && !bytes.HasSuffix(genuine, []byte(" "+line.Base64+"\n")) {
			t.Errorf("accepted %v", line)
		}
		if size, err := nextSize(exchange.Reply{Status: http.StatusConflict, Body: body}, l, 0); err == nil && (size < 1 || size > l.size) {
			t.Errorf("would prove from size %d", size)
		}
	})
}
