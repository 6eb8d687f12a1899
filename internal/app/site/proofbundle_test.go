package site_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/receipt"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

const firstDay = "day/2026-03-01"

var byOperator = scrolls.Request{Actor: scrolls.Operator}

func written(tb testing.TB, write func(io.Writer) error) []byte {
	var out bytes.Buffer
	OK(tb, write(&out))
	return out.Bytes()
}

func issueFirstDay(tb testing.TB, s *site.Site, settings site.Settings) *projections.ProofBundle {
	proved := Must(s.DownloadDocument(tb.Context(), site.DownloadRequest{Document: firstDay, By: byOperator, Channels: &settings}))(tb)
	Equal(tb, "faults", proved.Report.Faults, nil)
	return proved.ProofBundle
}

func rebuilt(t *testing.T, s *site.Site, id scrolls.DownloadID, refresh bool) []byte {
	return written(t, Must(s.RepeatProofBundle(t.Context(), id, refresh))(t).WriteJSON)
}

// holdsUnderKey requires that a bundle verifies under the site's keys, and returns its report.
func holdsUnderKey(t *testing.T, s *site.Site, text []byte, opts verifier.Options) *verifier.Report {
	t.Helper()
	opts.Keys = append(opts.Keys, Must(s.OwnSigners())(t)...)
	path := filepath.Join(t.TempDir(), "proof.json")
	Write(t, path, text)
	r := Must(verifier.Verify(t.Context(), path, opts))(t)
	Equal(t, r.Summary, r.Overall, verifier.Success)
	return r
}

func TestProofBundleGainsProofsAndKeepsItsBytes(t *testing.T) {
	w := newWorld(t)
	statuses := func(text []byte) string {
		p := Must(receipt.ParseBundle(text))(t).ProofChain
		return fmt.Sprint(p.OTS.Status, " ", p.BTC.Status, " ", p.ETH.Status, " ", p.BTC.TxID != nil)
	}
	bare := issueFirstDay(t, w.Site.Site, site.Settings{})
	stamped := issueFirstDay(t, w.Site.Site, w.settings)
	bareText, stampedText := written(t, bare.WriteJSON), written(t, stamped.WriteJSON)
	Equal(t, "with no channel", statuses(bareText), "not_anchored not_anchored not_anchored false")
	Equal(t, "before a block", statuses(stampedText), "pending pending not_anchored false")
	Equal(t, "other subjects are left to Anchor", Must(projections.AnchorsOf(w.Ledger, firstDay))(t).Empty(), true)

	w.chain.Mine()
	w.Clock.Set(sitetest.Time("2026-06-02T00:00:00Z"))
	Must(w.Anchor(t.Context(), w.settings))(t)
	OK(t, w.RotateKey(scrolls.GuardianKey, scrolls.Cause{}))
	w.RestoreFrom(w.BackUp())
	before := w.Latest().Number
	Equal(t, "the first, as then", rebuilt(t, w.Site.Site, bare.Download, false), bareText)
	Equal(t, "the second, as then", rebuilt(t, w.Site.Site, stamped.Download, false), stampedText)
	fresh := rebuilt(t, w.Site.Site, stamped.Download, true)
	Equal(t, "refreshed", statuses(fresh), "anchored anchored not_anchored true")
	Equal(t, "rebuilding writes nothing", w.Latest().Number, before)

	holdsUnderKey(t, w.Site.Site, bareText, verifier.Options{})
	holdsUnderKey(t, w.Site.Site, stampedText, verifier.Options{})
	r := holdsUnderKey(t, w.Site.Site, fresh, verifier.Options{
		Strict:        true,
		TSARoots:      Must(tsa.ParseCertificates(w.authority.RootPEM))(t),
		WitnessPolicy: Must(witness.ParsePolicy(ReadFile(t, w.settings.WitnessPolicy)))(t),
		Bitcoin:       ots.Trust{Network: ots.Regtest, Headers: Must(ots.ParseHeaders("headers", bytes.NewReader(w.chain.HeadersFile())))(t)},
	})
	Equal(t, r.Summary, strings.Contains(r.Summary, "existed by"), true)

	var channels []string
	for _, r := range Must(w.Receipts(t.Context(), firstDay))(t) {
		if body, ok := receipt.Read[receipt.Anchored](r.Receipt); ok {
			channels = append(channels, fmt.Sprint(body.Channel, " ", body.Pending))
		}
	}
	Equal(t, "anchors' receipts", channels, []string{"ots true", "tsa false", "peers false"})
}

// Section 3.6 tells pending from anchored: a calendar's promise proves no time.
func TestPageSaysWhenNoOneVouches(t *testing.T) {
	w := newWorld(t)
	warns := func(settings site.Settings) bool {
		return bytes.Contains(written(t, issueFirstDay(t, w.Site.Site, settings).WriteHTML), []byte("No one outside the site vouches"))
	}
	Equal(t, "with a pending proof alone", warns(site.Settings{Calendars: w.settings.Calendars}), true)
	Equal(t, "with a timestamp", warns(w.settings), false)
}

func TestDownloadThatWasNeverIssuedCanBeBuilt(t *testing.T) {
	s := sitetest.FromVectors(t)
	download := Must(s.RecordDownload(firstDay, byOperator))(t)
	then := rebuilt(t, s.Site, download.ID, false)
	s.CloseAndStamp()
	Equal(t, "bytes", rebuilt(t, s.Site, download.ID, false), then)
	holdsUnderKey(t, s.Site, then, verifier.Options{})
}

func TestLedgerWithoutItsKeyringStillWorks(t *testing.T) {
	s := sitetest.New(t, "north", sensor)
	s.Capture(sitetest.At(sitetest.Date("2026-03-01").Start(), sitetest.Frames(sensor, 1)))
	by := scrolls.Request{Actor: scrolls.Operator, Address: "192.0.2.1"}
	for id, content := range map[string][]byte{"empty": nil, "report": []byte("text")} {
		_, _, err := s.AddDocument(scrolls.NewDocument{ID: id, Filename: id, Content: content}, by)
		OK(t, err)
	}
	backup := filepath.Join(t.TempDir(), "backup")
	Must(s.BackupTo(t.Context(), backup, scrolls.BackupOptions{}))(t)
	s.RestoreFrom(backup)

	s.CloseAndStamp()
	Must(s.Export(t.Context(), filepath.Join(t.TempDir(), "day.zip"), sitetest.Day("2026-03-01", verifier.ClassA), by))(t)
	Must(s.Audit(t.Context(), sitetest.Date("2026-03-01"), projections.AuditOptions{}, by))(t)
	holdsUnderKey(t, s.Site, written(t, issueFirstDay(t, s.Site, site.Settings{}).WriteJSON), verifier.Options{})
	Equal(t, "the copy", string(Must(s.DocumentContent(Must(s.Document("report"))(t)))(t)), "text")
	Equal(t, "the empty copy", len(Must(s.DocumentContent(Must(s.Document("empty"))(t)))(t)), 0)
}

func TestAuditShowsWhoWasGivenTheDay(t *testing.T) {
	s := sitetest.FromVectors(t)
	date, before := sitetest.Date("2026-03-01"), s.Latest().Number
	opts := projections.BundleOptions{From: date, Through: date + 1, Class: verifier.ClassB, Reason: "trade secret"}
	opts.Selection.Devices = []scrolls.DeviceID{101}
	out := filepath.Join(t.TempDir(), "days")
	_, err := s.Export(t.Context(), out, opts, scrolls.Request{Actor: "did:vm:human:stranger"})
	Fails(t, err, "not a known identity")
	Must(s.Export(t.Context(), out, opts, scrolls.Request{Actor: scrolls.Operator, Recipient: "the insurer"}))(t)
	issueFirstDay(t, s.Site, site.Settings{})
	Must(s.Audit(t.Context(), date, projections.AuditOptions{}, byOperator))(t)

	given := func(date scrolls.Date, asOf uint64) (types []string) {
		for _, h := range Must(projections.AuditDay(t.Context(), s.Ledger, date, projections.AuditOptions{AsOf: asOf}))(t).Handovers {
			types = append(types, h.Type+" "+h.Recipient)
		}
		return types
	}
	Equal(t, "the first day", given(date, 0), []string{"day_exported the insurer", "document_download ", "audit_report "})
	Equal(t, "the second", given(date+1, 0), []string{"day_exported the insurer"})
	Equal(t, "the third", given(date+2, 0), nil)
	Equal(t, "the first, as it was", given(date, before), nil)

	export, _ := receipt.Read[receipt.Exported](Must(s.Receipts(t.Context(), firstDay))(t)[2].Receipt)
	Equal(t, "what was given", fmt.Sprintln(export.Class, export.Disclosed, export.Withheld, export.Selection.Devices, export.Reason), "B 1 2 [101] trade secret\n")
	Equal(t, "the manifest", export.ManifestSHA256, sha256.Sum256(ReadFile(t, out, "day/2026-03-01.verify.json")))
}

func TestConcurrentRequests(t *testing.T) {
	s := sitetest.FromVectors(t)
	settings, dir := Must(s.Settings())(t), t.TempDir()
	bundles := make([]*projections.ProofBundle, 8)
	var group errgroup.Group
	for i := range bundles {
		by := scrolls.Request{Actor: scrolls.Operator, Address: fmt.Sprint("192.0.2.", i)}
		group.Go(func() error {
			proved, err := s.DownloadDocument(t.Context(), site.DownloadRequest{Document: firstDay, By: by})
			bundles[i] = proved.ProofBundle
			return err
		})
		group.Go(func() error { _, err := s.Anchor(t.Context(), settings); return err })
		group.Go(func() error {
			_, err := s.Export(t.Context(), filepath.Join(dir, fmt.Sprint(i)), sitetest.Day("2026-03-01", verifier.ClassC), by)
			return err
		})
		group.Go(func() error {
			_, err := s.Audit(t.Context(), sitetest.Date("2026-03-01"), projections.AuditOptions{}, by)
			return err
		})
	}
	OK(t, group.Wait())
	for _, b := range bundles {
		text := written(t, b.WriteJSON)
		holdsUnderKey(t, s.Site, text, verifier.Options{})
		Equal(t, "stamped", b.Anchors.TSA != nil, true)
		Equal(t, "rebuilt", rebuilt(t, s.Site, b.Download, false), text)
	}
	Equal(t, "receipts", Must(s.Document(firstDay))(t).Receipts, uint64(2+3*len(bundles)))
	Equal(t, "stale", Must(s.Check(t.Context(), nil))(t).StaleCache, false)
}

func inMemory(tb testing.TB, documents ...string) *scrolls.Ledger {
	l := Must(scrolls.Create("site", "north", scrolls.Options{FS: vfs.NewMem()}))(tb)
	tb.Cleanup(func() { OK(tb, l.Close()) })
	for _, id := range documents {
		_, _, err := l.AddDocument(scrolls.NewDocument{ID: id, Filename: id, Category: id}, byOperator)
		OK(tb, err)
	}
	return l
}

func TestProofBundlePage(t *testing.T) {
	const hostile = "</title></style><script>alert(1)</script><img src=x>\u202e"
	l := inMemory(t, hostile)
	by := scrolls.Request{Actor: "did:vm:human:auditor", Recipient: hostile}
	Must(l.AddActor(scrolls.ActorAdded{DID: by.Actor, Name: hostile, Role: hostile}))(t)
	for range 1001 {
		Must(l.AddReceipt(scrolls.Statement{Document: hostile, Type: "review", Fields: fmt.Appendf(nil, `{%q:[%[1]q]}`, hostile)}, by))(t)
	}
	download := Must(l.RecordDownload(hostile, by))(t)
	page := string(written(t, Must(projections.BuildProofBundle(t.Context(), l, download.ID, projections.ProofBundleOptions{}))(t).WriteHTML))

	Equal(t, "text became markup", regexp.MustCompile("<img|<script>alert|\u202e|https?:").FindString(page), "")
	policy := projections.ProofBundlePolicy()
	for _, kind := range []string{"style", "script"} {
		blocks := regexp.MustCompile(`(?s)<`+kind+`>(.*?)</`+kind+`>`).FindAllStringSubmatch(page, -1)
		Equal(t, "blocks", len(blocks), 1)
		sum := sha256.Sum256([]byte(blocks[0][1]))
		Equal(t, policy, strings.Contains(policy, kind+"-src 'sha256-"+base64.StdEncoding.EncodeToString(sum[:])+"'"), true)
	}
	for _, want := range []string{policy, ">Print</button>", "No access to VaultMesh servers is required.", "Annex IX", "a time that nothing signs", "leaves out 3 receipts", "1002. document_download"} {
		Equal(t, want, strings.Contains(html.UnescapeString(page), want), true)
	}
}

// BenchmarkProofBundle builds the bundle of ten receipts, which lie evenly among
// those of a hundred other documents.
func BenchmarkProofBundle(b *testing.B) {
	for _, others := range []int{0, 1000, 10_000, 100_000} {
		b.Run(fmt.Sprint("others=", others), func(b *testing.B) {
			ids := []string{"ours"}
			for i := range min(others, 100) {
				ids = append(ids, fmt.Sprint(i))
			}
			l := inMemory(b, ids...)
			for range 8 {
				for i := range others / 8 {
					Must(l.AddReceipt(scrolls.Statement{Document: ids[1+i%100], Type: "review"}, byOperator))(b)
				}
				Must(l.AddReceipt(scrolls.Statement{Document: "ours", Type: "review"}, byOperator))(b)
			}
			download := Must(l.RecordDownload("ours", byOperator))(b)
			b.Run("build", func(b *testing.B) {
				for b.Loop() {
					OK(b, Must(projections.BuildProofBundle(b.Context(), l, download.ID, projections.ProofBundleOptions{}))(b).WriteJSON(io.Discard))
				}
			})
			b.Run("record", func(b *testing.B) {
				for b.Loop() {
					OK(b, l.IssueBundle(Must(l.RecordDownload("ours", byOperator))(b)))
				}
			})
		})
	}
}
