package main

import (
	"bytes"
	stdjson "encoding/json"
	"flag"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/app/witnessd"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
	"github.com/daybook-ledger/daybook/scrolls"
)

var releaseName = flag.String("release", "", "write what this program stores to testvectors/released/`NAME`, which must not exist")

func TestWriteRelease(t *testing.T) {
	if *releaseName == "" {
		t.Skip("it runs only with -release")
	}
	w := &releaseWriter{t: t, dir: t.TempDir(), first: sitetest.Date("2026-06-01")}
	OK(t, os.Mkdir(w.path("trust"), 0o777))
	w.telemetry()
	w.evidence()
	w.expected.Checked = checkLedger(t, w.path("ledger"))
	w.run("backup", w.path("ledger.backup"), "--with-keys")
	w.stream()
	Write(t, w.path("expected.json"), Must(json.Marshal(w.expected, json.Deterministic(true), jsontext.WithIndent("  ")))(t))
	OK(t, os.CopyFS(Vector("released", *releaseName), os.DirFS(w.dir)))
}

type releaseWriter struct {
	t        *testing.T
	dir      string
	first    vtl.Date
	expected released
}

func (w *releaseWriter) path(elem ...string) string {
	return filepath.Join(append([]string{w.dir}, elem...)...)
}

func (w *releaseWriter) run(args ...string) string {
	w.t.Helper()
	return daybook(w.t, 0, append(args, "--dir", w.path("ledger"))...)
}

// telemetry writes what takes a clock of its own: three days, the second empty, with
// every way in which a device or the clock can stumble.
func (w *releaseWriter) telemetry() {
	t, cause := w.t, scrolls.Cause{By: "operator", Reason: "an example"}
	one, two, rekeyed := sitetest.Credential(1, 1), sitetest.Credential(2, 1), sitetest.Credential(2, 2)
	s := sitetest.New(t, "north", one, two, sitetest.Credential(3, 1))
	noon := func(day vtl.Date) vtl.Time { return (w.first + day).Start() + 12*60*60 }
	s.Clock.Set(noon(0))
	s.Live(sitetest.Frames(one, 1, 2, 2, 500) + sitetest.Frames(two, 1) + sitetest.Frames(rekeyed, 1) + "junk\n")
	Must(s.Ledger.Resync(t.Context(), cause, one.Device))(t)
	Must(s.Rekey(cause, rekeyed))(t)
	OK(t, s.Revoke(cause, 3))
	OK(t, s.Configure(cause, func(p *scrolls.Policy) { p.AutoResync = true }, two.Device))
	s.Live(sitetest.Frames(rekeyed, 900))
	w.relayed(s, cause)

	s.Clock.Set(noon(3))
	OK(t, s.NoteClockJump(noon(0)))
	OK(t, s.ConfirmClock(scrolls.ClockConfirmed{Cause: cause}))
	s.Capture(sitetest.At(noon(2), sitetest.Frames(one, 501)))
	s.CloseAndStamp()
	s.Clock.Set(noon(2))
	s.Live(sitetest.Frames(one, 502))

	s.Clock.Set(noon(3))
	s.RestoreFrom(s.BackUp())
	Must(s.Ledger.Resync(t.Context(), cause, one.Device, two.Device))(t)
	s.Live(sitetest.Frames(one, 503))
	OK(t, s.Close())
	OK(t, os.CopyFS(w.path("ledger"), os.DirFS(s.Dir)))
	Write(t, w.path("next.log"), []byte(sitetest.At(noon(4), sitetest.Frames(one, 503, 504))))
}

// relayed adds a reading of each fate, on the first day.
func (w *releaseWriter) relayed(s *sitetest.Site, cause scrolls.Cause) {
	t, now := w.t, s.Clock.Now()
	Must(s.Replica().Upgrade(cause))(t)
	first, jumped := sitetest.NewUplink(1, 1, now.Add(-time.Hour)), sitetest.NewUplink(1, 100, now.Add(-time.Minute))
	conflict := first
	conflict.Data = []byte("other")
	encrypted := strings.Replace(sitetest.NewUplink(2, 1, now).Event(relay.ThingsStack), `"f_cnt"`, `"app_s_key":{},"f_cnt"`, 1)
	log := first.Event(relay.ThingsStack) + jumped.Event(relay.ThingsStack) + conflict.Event(relay.ThingsStack) + encrypted
	Write(t, w.path("uplinks.ndjson"), []byte(log))
	s.ImportLog(log + log)
	OK(t, s.Ledger.Revoke(cause, 10_002))
	Must(s.Relay(relay.Voucher{Way: relay.ByBroker, By: "broker.example:1883", From: "application/#"},
		sitetest.Messages(sitetest.NewUplink(2, 2, now), sitetest.NewUplink(1, 50, now.Add(-24*time.Hour)))))(t)
	OK(t, s.Ledger.Reinstate(cause, 10_002))
	OK(t, s.NoteSessionLost("broker.example:1883"))
}

// evidence adds documents, photos and every channel's proofs, and writes what verifies.
func (w *releaseWriter) evidence() {
	t, operator := w.t, string(scrolls.Operator)
	chain, authority := otstest.NewChain(t), tsatest.NewServer(t)
	witnessKey := Must(witnessd.Init(w.path("witness"), "witness.example/one"))(t)
	logKey := strings.TrimSpace(w.run("key", "witness-log"))
	OK(t, witnessd.Trust(w.path("witness"), logKey))
	cosigner := Must(witnessd.Open(w.path("witness"), time.Now))(t)
	server := httptest.NewServer(cosigner)
	defer func() { server.Close(); OK(t, cosigner.Close()) }()
	Write(t, w.path("trust", "tsa-root.pem"), authority.RootPEM)
	Write(t, w.path("trust", "witnesses.txt"), fmt.Appendf(nil, "log %s\nwitness one %s %s\nquorum one\n", logKey, witnessKey, server.URL))
	local := ReadFile(t, w.path("ledger", site.SettingsFile))
	Write(t, w.path("ledger", site.SettingsFile), fmt.Appendf(nil, "calendars = [%q]\ntsa = [%q]\ntsa_root = '../trust/tsa-root.pem'\nwitness_policy = '../trust/witnesses.txt'\n", chain.NewCalendar().URL, authority.URL))
	find := func(pattern, text string) string { return regexp.MustCompile(pattern).FindStringSubmatch(text)[1] }

	w.run("token", "revoke", find(`"id": "(.*?)"`, w.run("token", "add", "--role", "ingest", "--json")), "--by", "operator")
	w.run("token", "add", "--role", "auditor", "--class", "B", "--by", "operator")
	w.run("close", (w.first + 3).String())
	deed, photo := filepath.Join(t.TempDir(), "deed.txt"), filepath.Join(t.TempDir(), "photo.png")
	Write(t, deed, []byte("The north field is let for ten years.\n"))
	w.run("document", "add", deed, "--id", "deed")
	var events []string
	for i := range 3 {
		Write(t, photo, append(ReadFile(t, Vector("cpp", "media.png")), bytes.Repeat([]byte{0}, i+1)...))
		events = append(events, find(`"EventID": "(.*?)"`, w.run("media", "add", photo, "--collection", "survey", "--location", "45.1234,5.6789", "--json")))
	}
	w.run("media", "seal", "survey")
	w.run("media", "location", events[0], "--decimals", "1")
	w.run("media", "tombstone", events[1], "--reason", "PRIVACY")
	w.run("anchor")
	w.run("media", "export", "--chain", "main", "--out", w.path("evidence", "pack-chain.json"))
	download := find(`"download_id": "(.*?)"`, w.run("proofbundle", "deed", "--actor", operator, "--ip", "192.0.2.1", "--json", "--out", filepath.Join(t.TempDir(), "first.json")))
	chain.Mine()
	w.run("anchor")

	days := fmt.Sprintf("%s..%s", w.first, w.first+3)
	w.expected.Evidence = map[string][]string{
		"class-a.zip":      {"export", days, "--class", "A"},
		"class-b.zip":      {"export", w.first.String(), "--class", "B", "--device", "2", "--reason", "only device 2 is in dispute"},
		"class-c.zip":      {"export", w.first.String(), "--class", "C"},
		"proofbundle.json": {"proofbundle", download, "--refresh"},
		"guardian.json":    {"guardian", "--show", "1"},
		"pack-event.json":  {"media", "export", events[0], "--level", "forensic"},
		"pack-chain.json":  nil, // each export of a chain signs a new event
	}
	w.run("export", days, "--class", "C", "--out", filepath.Join(t.TempDir(), "for its receipts"))
	w.run("audit", w.first.String())
	Write(t, w.path("trust", "keys.pem"), []byte(w.run("key", "guardian")+w.run("key", "media")))
	Write(t, w.path("trust", "headers.txt"), chain.HeadersFile())
	Write(t, w.path("ledger", site.SettingsFile), local)
	for name, command := range w.expected.Evidence {
		if command != nil {
			makeEvidence(t, w.path("ledger"), command, w.path("evidence", name))
		}
	}
}

// stream keeps the messages of a copy of the ledger that is moved onto a stream.
func (w *releaseWriter) stream() {
	t, copied := w.t, w.t.TempDir()
	cluster := natstest.New(t, "")
	OK(t, os.CopyFS(copied, os.DirFS(w.path("ledger"))))
	daybook(t, 0, "replica", "attach", "--nats", cluster.URL(0), "--dir", copied)
	stream := Must(cluster.JetStream(t).Stream(t.Context(), northStream))(t)
	config := stream.CachedInfo().Config
	config.Metadata = nil // the server's own
	w.expected.Stream = Must(stdjson.Marshal(config))(t)
	for seq := range stream.CachedInfo().State.LastSeq {
		Await(t, "a replica with the message", func() bool {
			m, err := stream.GetMsg(t.Context(), seq+1)
			if err == nil {
				w.expected.Messages = append(w.expected.Messages, storedMessage{m.Subject, m.Header.Get("Daybook"), m.Data})
			}
			return err == nil
		})
	}
}
