package site_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
	"github.com/daybook-ledger/daybook/internal/testkit/witnesstest"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// A world is a site with two closed days, and loopback stand-ins for each channel.
type world struct {
	*sitetest.Site
	t         *testing.T
	chain     *otstest.Chain
	calendars [2]*otstest.Calendar
	authority *tsatest.Server
	witnesses [2]*witnesstest.Witness
	settings  site.Settings
}

var sensor = sitetest.Credential(1, 1)

func newWorld(t *testing.T) *world {
	w := &world{Site: sitetest.New(t, "north", sensor), t: t, chain: otstest.NewChain(t), authority: tsatest.NewServer(t)}
	w.settings = site.Settings{TSA: []string{w.authority.URL}, TSARoot: filepath.Join(t.TempDir(), "root.pem"), WitnessPolicy: filepath.Join(t.TempDir(), "policy")}
	for i := range 2 {
		w.calendars[i], w.witnesses[i] = w.chain.NewCalendar(), witnesstest.New(t)
		w.settings.Calendars = append(w.settings.Calendars, w.calendars[i].URL)
	}
	Write(t, w.settings.TSARoot, w.authority.RootPEM)
	w.introduce()
	w.closeDay("2026-03-01", 1)
	w.closeDay("2026-03-02", 2)
	return w
}

// introduce gives the witnesses the site's present log key, and writes the policy.
func (w *world) introduce() {
	keys := Must(w.Keys(scrolls.WitnessLogKey))(w.t)
	key, a, b := keys[len(keys)-1].Name, w.witnesses[0], w.witnesses[1]
	a.Trust(key)
	b.Trust(key)
	Write(w.t, w.settings.WitnessPolicy, fmt.Appendf(nil, "log %s\n%s%sgroup both all %s %s\nquorum both\n", key, a.PolicyLine(), b.PolicyLine(), a.Name, b.Name))
}

func (w *world) closeDay(date string, counter uint32) {
	w.Capture(sitetest.At(sitetest.Date(date).Start(), sitetest.Frames(sensor, counter)))
	Must(w.CloseThrough(w.t.Context(), site.CloseRequest{}))(w.t)
}

// anchor requires the states of the last subject, and that it alone may differ.
func (w *world) anchor(settings site.Settings, want string) site.AnchorReport {
	w.t.Helper()
	report := Must(w.Anchor(w.t.Context(), settings))(w.t)
	var got []string
	for _, a := range report.Anchors {
		if a.Subject == report.Anchors[len(report.Anchors)-1].Subject {
			got = append(got, fmt.Sprint(a.Channel, " ", a.State))
		}
	}
	Equal(w.t, fmt.Sprintf("states, with the faults %q", report.Faults), strings.Join(got, ", "), want)
	return report
}

func (w *world) trust() verifier.Options {
	return verifier.Options{
		Strict:        true,
		TSARoots:      Must(tsa.ParseCertificates(w.authority.RootPEM))(w.t),
		Bitcoin:       ots.Trust{Headers: ots.Esplora{URL: w.chain.EsploraURL}, Network: ots.Regtest},
		WitnessPolicy: Must(witness.ParsePolicy(ReadFile(w.t, w.settings.WitnessPolicy)))(w.t),
	}
}

func (w *world) verify(path string, opts verifier.Options, want string) *verifier.Report {
	w.t.Helper()
	r := Must(verifier.Verify(w.t.Context(), path, opts))(w.t)
	got := fmt.Sprint(r.Overall, ": ", r.Channels[verifier.OTS].Status, " ", r.Channels[verifier.TSA].Status, " ", r.Channels[verifier.Peers].Status)
	Equal(w.t, r.Summary, got, want)
	return r
}

const allAnchored = "ots anchored, tsa anchored, peers anchored"

func TestAllThreeChannels(t *testing.T) {
	w := newWorld(t)
	first := sitetest.Day("2026-03-01", "A")
	report := w.anchor(w.settings, "ots pending, tsa anchored, peers anchored")
	Equal(t, "two days and two Guardian anchors, on each channel", len(report.Anchors), 12)
	Equal(t, "one request for all digests", w.calendars[0].Requests(), 1)
	w.verify(w.Bundle("b", first), w.trust(), "failed: pending verified verified")

	height := w.chain.Mine()
	w.anchor(w.settings, allAnchored)
	commit := w.Latest().Number
	report = w.anchor(w.settings, allAnchored)
	Equal(t, "a run with nothing due", fmt.Sprint(w.Latest().Number, report.Faults), fmt.Sprint(commit, " []"))
	Equal(t, "every version is kept", len(Must(w.AnchorEntries("day/2026-03-01"))(t)), 4)
	Must(w.Check(t.Context(), nil))(t)

	bundle := w.Bundle("b", first)
	r := w.verify(bundle, w.trust(), "success: verified verified verified")
	Equal(t, "claim", r.Claim, verifier.PublicRecompute)
	Equal(t, "block", r.Channels[verifier.OTS].Height, height)
	Equal(t, r.Summary, strings.Contains(r.Summary, "consistent, and existed by"), true)
	w.verify(bundle, verifier.Options{}, "success: skipped skipped skipped")
	cheap := w.trust()
	cheap.Bitcoin.Network = ots.Mainnet
	Equal(t, "a test header by default", Must(verifier.Verify(t.Context(), bundle, cheap))(t).Overall, verifier.Failure)

	claims := Must(vtl.ParseManifest(ReadFile(t, bundle, "day/2026-03-01.verify.json")))(t).Anchoring.Channels
	Equal(t, "the manifest, under recorded trust", fmt.Sprint(claims["ots"].Status, " ", claims["tsa"].Status, " ", claims["peers"].Status), "skipped verified verified")

	other := w.Bundle("b", sitetest.Day("2026-03-02", "A"))
	for suffix, want := range map[string]string{
		".ots": "failed: failed verified verified", ".tsr": "failed: verified failed verified", ".tlog-proof": "failed: verified verified failed",
	} {
		swapped := t.TempDir()
		OK(t, os.CopyFS(swapped, os.DirFS(bundle)))
		ours, theirs := ReadFile(t, bundle, "day/2026-03-01.cbor"+suffix), ReadFile(t, other, "day/2026-03-02.cbor"+suffix)
		manifest := filepath.Join(swapped, "day/2026-03-01.verify.json")
		Write(t, filepath.Join(swapped, "day/2026-03-01.cbor"+suffix), theirs)
		Write(t, manifest, bytes.Replace(ReadFile(t, manifest), []byte(vtl.Sum(ours).String()), []byte(vtl.Sum(theirs).String()), 1))
		w.verify(swapped, w.trust(), want)
	}
}

func TestOutagesArePickedUpLater(t *testing.T) {
	w := newWorld(t)
	w.settings.TSA = append(w.settings.TSA, site.Local)
	w.authority.SetDown(true)
	w.witnesses[0].SetDown(true)
	w.calendars[0].SetFault(otstest.Unavailable)
	w.calendars[1].SetFault(otstest.Junk)
	w.anchor(w.settings, "ots failed, tsa failed, peers pending")
	day := sitetest.Day("2026-03-01", "C")
	Equal(t, "meanwhile", *w.verify(w.Bundle("b", day), verifier.Options{}, "success: missing skipped skipped").Channels[verifier.TSA].Independent, false)

	w.authority.SetDown(false)
	w.witnesses[0].SetDown(false)
	w.calendars[1].SetFault(otstest.Healthy)
	Equal(t, "faults", len(w.anchor(w.settings, "ots pending, tsa anchored, peers anchored").Faults), 1)
	w.chain.Mine()
	w.calendars[1].SetFault(otstest.Oversize)
	w.anchor(w.settings, "ots pending, tsa anchored, peers anchored")
	w.calendars[1].SetFault(otstest.Healthy)
	w.anchor(w.settings, allAnchored)
	w.verify(w.Bundle("b", day), w.trust(), "success: verified verified verified")
}

func TestExportTrustsOnlyWhatWasRecorded(t *testing.T) {
	w := newWorld(t)
	t.Setenv("SSL_CERT_FILE", w.settings.TSARoot)
	w.anchor(site.Settings{TSA: []string{strings.Replace(w.authority.URL, "//", "//user:hunter2@", 1)}}, "tsa anchored")
	manifest := ReadFile(t, w.Bundle("b", sitetest.Day("2026-03-01", "C")), "day/2026-03-01.verify.json")
	Equal(t, "status", Must(vtl.ParseManifest(manifest))(t).Anchoring.Channels["tsa"].Status, vtl.Skipped)
	Equal(t, "a password in the scrolls", bytes.Contains(ReadFile(t, w.BackUp()), []byte("hunter2")), false)
}

func TestRewrittenLedgerIsRefusedByItsWitnesses(t *testing.T) {
	w := newWorld(t)
	peers := site.Settings{WitnessPolicy: w.settings.WitnessPolicy}
	backup := w.BackUp()
	w.closeDay("2026-03-03", 3)
	w.anchor(peers, "peers anchored")

	w.RestoreFrom(backup)
	Must(w.Ledger.Resync(t.Context(), scrolls.Cause{By: "operator", Reason: "restored"}, 1))(t)
	refused := func() {
		t.Helper()
		report := w.anchor(peers, "peers failed")
		Equal(t, "forked", report.Forked && strings.Contains(report.Faults[0], "restored from a backup or rewritten"), true)
	}
	refused()
	w.closeDay("2026-03-03", 4)
	refused()
	w.closeDay("2026-03-04", 5)
	refused()

	OK(t, w.RotateKey(scrolls.WitnessLogKey, scrolls.Cause{By: "operator"}))
	w.introduce()
	w.anchor(peers, "peers anchored")
}

func TestGuardianAnchors(t *testing.T) {
	w := newWorld(t)
	w.Capture(sitetest.At(sitetest.Date("2026-03-01").Start(), sitetest.Frames(sensor, 9)))
	audit := func() *projections.Audit {
		return Must(projections.AuditDay(t.Context(), w.Ledger, sitetest.Date("2026-03-01"), projections.AuditOptions{}))(t)
	}
	Equal(t, "a late rejection is not covered", audit().Guardian, nil)
	OK(t, w.RotateKey(scrolls.GuardianKey, scrolls.Cause{By: "operator"}))
	third := Must(w.SignGuardian())(t)
	Must(w.SignGuardian())(t)
	Equal(t, "first to cover it", audit().Guardian.SHA256, third.SHA256)
	Equal(t, "order", Must(w.Subjects())(t), []scrolls.Subject{"day/2026-03-01", "guardian/1", "day/2026-03-02", "guardian/2", "guardian/3", "guardian/4"})
	w.anchor(w.settings, "ots pending, tsa anchored, peers anchored")
	w.chain.Mine()
	w.anchor(w.settings, allAnchored)

	write := func(sequence uint64) string {
		path := filepath.Join(t.TempDir(), "anchor.json")
		OK(t, durable.WriteFile(path, durable.Public, func(out io.Writer) error { return projections.WriteGuardian(out, w.Ledger, sequence) }))
		return path
	}
	keys := Must(w.Keys(scrolls.GuardianKey))(t)
	trust := w.trust()
	trust.Keys = []crypto.PublicKey{ed25519.PublicKey(keys[1].Public)}
	path := write(3)
	w.verify(path, trust, "success: verified verified verified")
	w.verify(write(2), trust, "failed: verified verified verified")
	w.verify(w.Bundle("b", sitetest.Day("2026-03-01", "A")), trust, "failed: verified verified verified")

	before := ReadFile(t, path)
	OK(t, w.Rebuild(t.Context()))
	w.RestoreFrom(w.BackUp())
	Equal(t, "after a replay", ReadFile(t, write(3)), before)
	Equal(t, "checked", Must(w.Check(t.Context(), nil))(t).Guardians, 4)

	start, end := bytes.Index(before, []byte(`"anchor":`)), bytes.Index(before, []byte(`"proofs":`))
	for i := start; i < end; i++ {
		changed := slices.Clone(before)
		changed[i] ^= 1
		Write(t, path, changed)
		if r, err := verifier.Verify(t.Context(), path, verifier.Options{}); err != nil || r.Overall != verifier.Failure {
			t.Fatalf("a change at byte %d, in %q, passes or gives %v", i, before[i-20:i+1], err)
		}
	}
}

// The anchor is a receipt: Python's canonical form and b3sum give its hashes.
func TestGuardianAgainstPython(t *testing.T) {
	w := newWorld(t)
	_, anchor, err := w.Guardian(2)
	OK(t, err)
	const script = `
import hashlib, json, subprocess, sys
text = sys.stdin.buffer.read()
anchor = json.loads(text)
canonical = lambda v: json.dumps(v, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()
blake3 = lambda v: "blake3:" + subprocess.run([sys.argv[1], "--no-names"], input=canonical(v), capture_output=True).stdout.decode().strip()
assert canonical(anchor) == text and len(anchor["scroll_roots"]) == 8
assert anchor.pop("root_hash") == blake3(anchor) and anchor["global_root"] == blake3(anchor["scroll_roots"])
print(hashlib.sha256(text).hexdigest())`
	python := exec.CommandContext(t.Context(), Program(t, "python3"), "-c", script, Program(t, "b3sum"))
	python.Stdin = bytes.NewReader(anchor)
	out, _ := python.CombinedOutput()
	Equal(t, "digest", strings.TrimSpace(string(out)), Must(w.DigestOf("guardian/2"))(t).String())
}

func TestSettings(t *testing.T) {
	s := sitetest.New(t, "north")
	for text, want := range map[string]string{
		"tsa = []\ncalender = []": `line 2: there is no setting "calender"`, "\ntsa = 5": "line 2", `tsa = ["tsa.example"]`: "http://",
	} {
		Write(t, s.Path(site.SettingsFile), []byte(text))
		_, err := s.Settings()
		Fails(t, err, want)
	}
	Write(t, s.Path(site.SettingsFile), []byte("\ufefftsa = ['http://user:hunter2@127.0.0.1:1/?token=hunter2']\r\ntsa_root = 'local-tsa.pem'\r\n"))
	backup := filepath.Join(t.TempDir(), "backup")
	Must(s.BackupTo(t.Context(), backup, scrolls.BackupOptions{}))(t)
	s.RestoreFrom(backup)
	settings := Must(s.Settings())(t)
	Equal(t, "restored without secrets", settings.TSA, []string{"http://127.0.0.1:1/"})
	OK(t, settings.CheckFiles())
}
