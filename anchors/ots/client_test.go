package ots

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
)

func TestLifecycle(t *testing.T) {
	chain := otstest.NewChain(t)
	slow, quick := chain.NewCalendar(), chain.NewCalendar()
	client := &Client{Calendars: []string{slow.URL, quick.URL + "/", quick.URL}}
	proofs := mustStamp(t, client, 3)
	upgrade := func(want bool) {
		t.Helper()
		changed, faults, err := client.Upgrade(t.Context(), proofs...)
		if err != nil || len(faults) > 0 || !slices.Equal(changed, []bool{want, want, want}) {
			t.Fatalf("Upgrade gave %v, %v, %v; want all %v", changed, faults, err, want)
		}
	}
	subject := Digest(digests(3)[2][:])

	upgrade(false)
	_, err := Check(t.Context(), proofs[2].Bytes(), subject, regtest(t, chain))
	if waiting, ok := errors.AsType[*PendingError](err); !ok || len(waiting.Calendars) != 2 {
		t.Fatalf("error is %v, want two calendars pending", err)
	}

	mined := time.Date(2026, time.March, 2, 6, 0, 0, 0, time.UTC)
	height := chain.MineAt(mined)
	slow.SetFault(otstest.NotFound)
	upgrade(true)
	if claims := proofs[2].Claims(); !slices.Equal(claims.Calendars, []string{slow.URL}) || claims.TxID == "" {
		t.Errorf("claims are %+v", claims)
	}
	slow.SetFault(otstest.Healthy)
	upgrade(true)
	upgrade(false)

	for _, source := range []HeaderSource{regtest(t, chain).Headers, &Core{URL: chain.CoreURL}, &Esplora{URL: chain.EsploraURL}} {
		got, err := Check(t.Context(), proofs[2].Bytes(), subject, Trust{source, Regtest})
		if err != nil || got.Height != height || !got.Time.Equal(mined) || got.Source != source.String() || got.Network != Regtest {
			t.Errorf("%s: got %+v, %v", source, got, err)
		}
		_, err = Check(t.Context(), proofs[1].Bytes(), subject, Trust{source, Regtest})
		wantError(t, err, "about something else")

		for _, network := range []Network{"", Mainnet, Testnet, Signet} {
			_, err = Check(t.Context(), proofs[2].Bytes(), subject, Trust{source, network})
			wantStatus(t, err, "failed")
			wantError(t, err, "too easy")
		}
	}
	// One request to stamp, and one for each upgrade until the calendar answered.
	if slow.Requests() != 4 || quick.Requests() != 3 {
		t.Errorf("the calendars got %d and %d requests, want 4 and 3", slow.Requests(), quick.Requests())
	}
}

func TestEveryBatchSize(t *testing.T) {
	chain := otstest.NewChain(t)
	client := &Client{Calendars: []string{chain.NewCalendar().URL}}
	var (
		proofs  []*Proof
		stamped [][32]byte
	)
	for n := range 18 {
		proofs, stamped = append(proofs, mustStamp(t, client, n)...), append(stamped, digests(n)...)
	}
	chain.Mine()
	_, _, err := client.Upgrade(t.Context(), proofs...)
	wantError(t, err, "")
	trust := regtest(t, chain)
	for i, p := range proofs {
		_, err := Check(t.Context(), p.Bytes(), Digest(stamped[i][:]), trust)
		wantStatus(t, err, "verified")
	}
}

func TestStampHidesDigests(t *testing.T) {
	sent := make(map[string]bool)
	client := &Client{Calendars: []string{"https://calendar.test/base"}, HTTP: offline(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sent[string(body)] = true
		if r.URL.Path != "/base/digest" || r.ContentLength != 32 || r.Header.Get("Accept") != "application/vnd.opentimestamps.v1" {
			t.Errorf("request is %+v", r)
		}
		_, _ = w.Write(unhex(pending("a")))
	})}
	mustStamp(t, client, 1)
	mustStamp(t, client, 1)
	pair := mustStamp(t, client, 2)
	if len(sent) != 3 || sent[string(digests(1)[0][:])] || bytes.Contains(pair[0].Bytes(), digests(2)[1][:]) {
		t.Error("a digest shows through its nonce")
	}
	if nonce := pair[0].Bytes()[67:][:16]; bytes.Contains(pair[1].Bytes(), nonce) {
		t.Error("two digests share a nonce")
	}
}

// Neither calendar answers until both have been asked.
func TestCalendarsAreAskedAtOnce(t *testing.T) {
	var both sync.WaitGroup
	client := &Client{Calendars: []string{"https://a.test", "https://b.test"}, HTTP: offline(func(w http.ResponseWriter, r *http.Request) {
		both.Done()
		both.Wait()
		reply := "08" + bitcoin(1)
		if r.Method == http.MethodPost {
			reply = pending("https://" + r.URL.Host)
		}
		_, _ = w.Write(unhex(reply))
	})}
	both.Add(2)
	proofs := mustStamp(t, client, 1)
	both.Add(2)
	if changed, _, err := client.Upgrade(t.Context(), proofs...); err != nil || !changed[0] {
		t.Errorf("Upgrade gave %v, %v", changed, err)
	}
}

func TestOneBadCalendarNeverStopsTheRest(t *testing.T) {
	for _, test := range []struct {
		fault          otstest.Fault
		stamp, upgrade string
		asked          int // at most, of two commitments
	}{
		{otstest.NotFound, "HTTP 404", "", 2},
		{otstest.Unavailable, "HTTP 503", "HTTP 503", 1},
		{otstest.Hang, "no answer within", "no answer within", 1},
		{otstest.Oversize, "larger than the limit", "larger than the limit", 2},
		{otstest.Junk, "malformed reply: at byte 0", "malformed reply: at byte 0", 2},
	} {
		t.Run(test.stamp, func(t *testing.T) {
			t.Parallel()
			chain := otstest.NewChain(t)
			bad, good := chain.NewCalendar(), chain.NewCalendar()
			client := &Client{Calendars: []string{bad.URL, good.URL}}
			proofs := append(mustStamp(t, client, 1), mustStamp(t, client, 1)...)
			chain.Mine()
			if bad.SetFault(test.fault); test.fault == otstest.Hang {
				client.Timeout = time.Second
			}

			_, faults, err := client.Upgrade(t.Context(), proofs...)
			wantError(t, err, "")
			wantFault(t, faults, bad.URL, test.upgrade)
			if asked := bad.Requests() - 2; asked > test.asked {
				t.Errorf("the bad calendar was asked %d times, want %d", asked, test.asked)
			}
			for _, p := range proofs {
				_, err = Check(t.Context(), p.Bytes(), Digest(digests(1)[0][:]), regtest(t, chain))
				wantStatus(t, err, "verified")
			}

			proofs, faults, err = client.Stamp(t.Context(), digests(1)...)
			wantError(t, err, "")
			wantFault(t, faults, bad.URL, test.stamp)
			if got := proofs[0].Claims().Calendars; !slices.Equal(got, []string{good.URL}) {
				t.Errorf("the proof waits for %v", got)
			}
		})
	}
}

func TestStampRefusesReply(t *testing.T) {
	for reply, want := range map[string]string{
		"":                                       "cut short",
		pending("a") + "00":                      "data after the reply",
		unknown(""):                              "names no calendar",
		fork(bitcoin(1), pending("a")):           "names a Bitcoin block",
		strings.Repeat("08", 252) + pending("a"): "more than 255 operations",
	} {
		calendar := replying(t, reply)
		proofs, faults, err := (&Client{Calendars: []string{calendar}}).Stamp(t.Context(), digests(2)...)
		wantError(t, err, want)
		if wantFault(t, faults, calendar, want); proofs != nil {
			t.Errorf("%s: there are proofs", want)
		}
	}
}

func TestUpgradeRefusesReply(t *testing.T) {
	for reply, want := range map[string]string{
		bitcoin(1) + "00":                     "data after the reply",
		pending("a"):                          "names no Bitcoin block",
		fork(bitcoin(1), "02"+bitcoin(2)):     "20 bytes",
		forkOf(9, bitcoin):                    "more than 8 attestations",
		strings.Repeat("08", 56) + bitcoin(1): "does not fit",
	} {
		calendar := replying(t, reply)
		p := mustParse(t, strings.Repeat("08", 200)+pending(calendar))
		before := p.Bytes()
		changed, faults, err := (&Client{Allow: []string{calendar}}).Upgrade(t.Context(), p)
		wantError(t, err, "")
		if wantFault(t, faults, calendar, want); changed[0] || !bytes.Equal(p.Bytes(), before) {
			t.Errorf("%s: the proof changed", want)
		}
	}
}

func TestUpgradeLeavesTheRestOfABatch(t *testing.T) {
	chain := otstest.NewChain(t)
	client := &Client{Calendars: []string{chain.NewCalendar().URL}}
	proofs := mustStamp(t, client, 2)
	before := proofs[1].Bytes()
	chain.Mine()
	if changed, _, _ := client.Upgrade(t.Context(), proofs[0]); !changed[0] || !bytes.Equal(proofs[1].Bytes(), before) {
		t.Error("upgrading one proof did not change exactly that one")
	}
}

func TestLyingCalendar(t *testing.T) {
	for name, onOnePath := range map[string]bool{"own branch": false, "one path": true} {
		t.Run(name, func(t *testing.T) {
			chain := otstest.NewChain(t)
			liar, honest := chain.NewCalendar(), chain.NewCalendar()
			client := &Client{Calendars: []string{liar.URL, honest.URL}}
			p := mustStamp(t, client, 1)[0]
			chain.Mine()
			liar.SetFault(otstest.WrongData)
			honest.SetFault(otstest.NotFound)
			if onOnePath {
				// The liar stands at the honest calendar's node, and has answered there.
				s := slices.DeleteFunc(p.unanswered(), func(s site) bool { return s.text != honest.URL })[0]
				lie, err := parseReply(unhex(fork(pending(liar.URL), "08"+bitcoin(1))), s.msg, 0)
				wantError(t, err, "")
				_, err = p.graft(s.path, lie)
				wantError(t, err, "")
			}
			for _, want := range []string{"failed", "verified"} {
				_, _, err := client.Upgrade(t.Context(), p)
				wantError(t, err, "")
				_, err = Check(t.Context(), p.Bytes(), Digest(digests(1)[0][:]), regtest(t, chain))
				wantStatus(t, err, want)
				honest.SetFault(otstest.Healthy)
			}
		})
	}
}

func TestClientStopsWithItsContext(t *testing.T) {
	client := &Client{Calendars: []string{otstest.NewChain(t).NewCalendar().URL}}
	proofs := mustStamp(t, client, 1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := client.Stamp(ctx, digests(1)...); !errors.Is(err, context.Canceled) {
		t.Errorf("Stamp gave %v", err)
	}
	if _, faults, err := client.Upgrade(ctx, proofs...); !errors.Is(err, context.Canceled) || len(faults) > 0 {
		t.Errorf("Upgrade gave %v, %v", faults, err)
	}
}
