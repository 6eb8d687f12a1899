package projections_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
	"github.com/daybook-ledger/daybook/internal/testkit/witnesstest"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

func TestAuditSaysWhetherAClosingFixesTheDay(t *testing.T) {
	s := threeDays(t)
	beforeClosing := closedAt(t, s, march1) - 1
	for _, c := range []struct {
		date             scrolls.Date
		asOf             uint64
		closing, summary string
	}{
		{march1, 0, "gives exactly the artifact", "the ones that it was closed with. It has no timestamp, independent or not. This"},
		{march1, beforeClosing, "was not closed as of", "nothing fixes these figures yet. This"},
		{march3 + 1, 0, "was not closed as of", "nothing fixes these figures yet. This"},
		{march1 - 1, 0, "never will", "before the ledger's first day. This"},
	} {
		a := auditOf(t, s, c.date, projections.AuditOptions{AsOf: c.asOf})
		says(t, []string{a.Checks[0].Detail}, c.closing)
		says(t, []string{a.Summary}, c.summary)
	}
}

func TestAuditsThatGiveNoVerdict(t *testing.T) {
	s := threeDays(t)
	audit := func(ctx context.Context, opts projections.AuditOptions) error {
		return ErrorOf(projections.AuditDay(ctx, s.Ledger, march1, opts))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for want, err := range map[error]error{
		context.Canceled:        audit(ended, projections.AuditOptions{}),
		fs.ErrNotExist:          audit(t.Context(), projections.AuditOptions{Against: filepath.Join(t.TempDir(), "absent")}),
		verifier.ErrUnknownKind: audit(t.Context(), projections.AuditOptions{Against: Vector("proofbundle", "proofbundle-valid.json")}),
	} {
		Equal(t, fmt.Sprint(err, " is ", want), errors.Is(err, want), true)
	}
	Fails(t, audit(t.Context(), projections.AuditOptions{AsOf: 999}), "999")
	Fails(t, projections.WriteArtifact(t.Context(), new(bytes.Buffer), s.Ledger, march3+1), "not a closed day")
}

// anchored returns threeDays with a pending OpenTimestamps proof, a timestamp and a
// cosignature. Unless settled, no root is named and the quorum is not met.
func anchored(t *testing.T, settled bool) *sitetest.Site {
	s, authority, a, b := threeDays(t), tsatest.NewServer(t), witnesstest.New(t), witnesstest.New(t)
	settings := site.Settings{TSA: []string{authority.URL}, Calendars: []string{otstest.NewChain(t).NewCalendar().URL}, WitnessPolicy: filepath.Join(t.TempDir(), "policy")}
	key := Must(s.Keys(scrolls.WitnessLogKey))(t)[0].Name
	Write(t, settings.WitnessPolicy, fmt.Appendf(nil, "log %s\n%s%sgroup both all %s %s\nquorum both\n", key, a.PolicyLine(), b.PolicyLine(), a.Name, b.Name))
	a.Trust(key)
	if settled {
		b.Trust(key)
		settings.TSARoot = filepath.Join(t.TempDir(), "root.pem")
		Write(t, settings.TSARoot, authority.RootPEM)
	}
	Must(s.Anchor(t.Context(), settings))(t)
	return s
}

func TestAuditJudgesOutsideEvidence(t *testing.T) {
	judged := func(l *scrolls.Ledger) string {
		return results(Must(projections.AuditDay(t.Context(), l, march1, projections.AuditOptions{}))(t), "ots", "tsa", "peers", "anchors")
	}
	Equal(t, "none", judged(threeDays(t).Ledger), "[none none none skipped]")
	Equal(t, "unsettled", judged(anchored(t, false).Ledger), "[skipped skipped skipped none]")
	Equal(t, "settled", judged(anchored(t, true).Ledger), "[skipped passed passed none]")
	for want, tell := range map[string]lie{
		"[failed passed passed none]":  changing(func(e *scrolls.OTSStored) { e.SHA256[0]++ }),
		"[skipped failed passed none]": changing(func(e *scrolls.Timestamped) { e.Time-- }),
		"[skipped passed failed none]": changing(func(e *scrolls.Cosigned) { e.Proof = nil }),
		"[failed failed failed none]":  closingOf(march1, func(c *scrolls.DayClosed) { c.SHA256[0]++ }),
	} {
		Equal(t, "with a lie", judged(rewrite(t, anchored(t, true), tell)), want)
	}
}

func TestOnlyAnAnchorAfterAllThatIsReportedCoversADay(t *testing.T) {
	for name, later := range map[string]func(*sitetest.Site){
		"its closing":       func(s *sitetest.Site) { Must(s.CloseDays(t.Context(), march1, nil))(t) },
		"a break":           func(s *sitetest.Site) { OK(t, s.NoteClockJump(march1.Start())) },
		"an operator's act": func(s *sitetest.Site) { s.Clock.Set(march1.Start()); OK(t, s.Revoke(operator, 7)) },
	} {
		s := sitetest.New(t, "site", key1)
		s.Capture(hourly(key1, 0, 1))
		Must(s.SignGuardian())(t)
		Equal(t, "a day with nothing to cover", results(auditOf(t, s, march2, projections.AuditOptions{}), "guardian"), "[none]")
		later(s)
		a := auditOf(t, s, march1, projections.AuditOptions{})
		Equal(t, "the first anchor covers "+name, a.Guardian != nil && a.Guardian.Sequence == 1, false)
	}
}

// replaceIn changes a file of a bundle.
func replaceIn(t *testing.T, dir, name, old, with string) {
	t.Helper()
	data := ReadFile(t, dir, name)
	Equal(t, name+" has "+old, bytes.Contains(data, []byte(old)), true)
	Write(t, filepath.Join(dir, name), bytes.ReplaceAll(data, []byte(old), []byte(with)))
}

func TestEachWayThatABundleDiffers(t *testing.T) {
	const manifest, artifact = "day/2026-03-02.verify.json", "day/2026-03-02.cbor"
	s := threeDays(t)
	remove := func(dir, name string) { OK(t, os.RemoveAll(filepath.Join(dir, name))) }
	// reissue changes the artifact, and leaves only the manifest to agree with it.
	reissue := func(change func(*vtl.Day)) func(string) {
		return func(dir string) {
			old := ReadFile(t, dir, artifact)
			day := Must(vtl.ReadDay(bytes.NewReader(old), int64(len(old))))(t)
			change(day)
			var out bytes.Buffer
			OK(t, day.WriteCBOR(&out))
			Write(t, filepath.Join(dir, artifact), out.Bytes())
			replaceIn(t, dir, manifest, vtl.Sum(old).String(), day.Digest().String())
		}
	}
	for _, c := range []struct {
		spoil      func(dir string)
		want, says string // the results are of the bundle and the comparison
	}{
		{func(string) {}, "[passed passed]", "The bundle commits to the same records."},
		{reissue(func(d *vtl.Day) { d.PrevRoot[0]++ }), "[passed failed]", "as it was closed. The bundle differs from the ledger: another prev_day_root."},
		{reissue(func(d *vtl.Day) { d.Batches[0].ID = "other" }), "[passed failed]", ": another sha256."},
		{reissue(func(d *vtl.Day) { d.Site = "other" }), "[failed failed]", ": another site_id."},
		{reissue(func(d *vtl.Day) { d.Date++ }), "[failed failed]", ": another date."},
		{func(dir string) { remove(dir, "records/0.cbor") }, "[failed failed]", "closed. The bundle differs from the ledger: 1 record only in the ledger."},
		{func(dir string) { Write(t, filepath.Join(dir, "records/x"), []byte{1}) }, "[failed failed]", ": 1 record only in the bundle."},
		{func(dir string) {
			Write(t, filepath.Join(dir, "records/x"), vtl.Record{IngestTime: march1.Start(), Payload: []byte{0xa0}}.Append(nil))
		}, "[failed failed]", ": 1 record only in the bundle."},
		{func(dir string) { Write(t, filepath.Join(dir, "records/0.cbor"), nil) }, "[failed failed]", ": 1 record only in the ledger."},
		{func(dir string) { remove(dir, "records") }, "[failed passed]", "closed. The bundle does not hold together"},
		{func(dir string) {
			remove(dir, "records/0.cbor")
			replaceIn(t, dir, manifest, `"A"`, `"B"`)
			replaceIn(t, dir, manifest, `"version":1`, `"version":2`)
		}, "[failed passed]", "version 2 is not supported"},
		{func(dir string) { Write(t, filepath.Join(dir, "day/2026-03-03.cbor"), nil) }, "[failed passed]", "This day of the bundle holds together, but the bundle does not"},
		{func(dir string) { remove(dir, manifest) }, "[failed failed]", "cannot be compared: its manifest"},
		{func(dir string) { replaceIn(t, dir, manifest, `"day/`, `"../`) }, "[failed failed]", "leaves the bundle"},
		{func(dir string) { remove(dir, artifact) }, "[failed failed]", "cannot be compared: " + artifact},
		{func(dir string) { OK(t, os.Symlink("day", filepath.Join(dir, "link"))) }, "[failed none]", "symbolic link"},
	} {
		dir := forge(t, s, march2, "A", func(records [][]byte) [][]byte { return records })
		c.spoil(dir)
		a := auditOf(t, s, march2, projections.AuditOptions{Against: dir})
		Equal(t, a.Summary, results(a, "bundle", "comparison"), c.want)
		says(t, []string{a.Summary}, c.says)
		for _, leaf := range a.OnlyInBundle {
			Equal(t, "a record is shown", leaf.Record != nil, leaf.Leaf != vtl.Sum([]byte{1}))
		}
	}

	beforeClosing := closedAt(t, s, march2) - 1
	a := auditOf(t, s, march2, projections.AuditOptions{AsOf: beforeClosing, Against: s.Bundle("b", sitetest.Day("2026-03-02", "A"))})
	Equal(t, "an open day", a.Summary, "The bundle has the same records, but it holds an artifact of a day that the ledger had not closed.")
}

// After a rekey, two records of a day may share a device and a counter.
func TestAChangedRecordIsPairedByItsTime(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(hourly(key1, 0, 1))
	Must(s.Rekey(operator, key2))(t)
	s.Capture(sitetest.At(march1.Start()+60, sitetest.Frame(key2, 1, `{"a":{"b":1},"c":2}`)))
	s.CloseAndStamp()
	a := auditOf(t, s, march1, projections.AuditOptions{Against: forge(t, s, march1, "A", func(records [][]byte) [][]byte {
		return [][]byte{withPayload(t, records[1], func(string) string { return `{"a":1,"c":{"d":2}}` })}
	})})
	says(t, []string{a.Summary}, "1 record changed, 1 record only in the ledger.")
	sentences, _ := a.Comparison.Findings(1)
	Equal(t, "the change", sentences, []string{`Device 7, counter 1: payload.a is {"b":1} in the ledger and 1 in the bundle, payload.c is 2 in the ledger and {"d":2} in the bundle.`})

	a = auditOf(t, s, march1, projections.AuditOptions{Against: forge(t, s, march1, "A", func(records [][]byte) [][]byte {
		r := Must(vtl.ParseRecord(records[0]))(t)
		r.IngestTime, r.Kind = r.IngestTime+1, r.Kind+1
		return [][]byte{r.Append(nil), records[1]}
	})})
	fields := a.Differences[0].Fields
	Equal(t, "fields", fmt.Sprint(len(fields), " ", fields[0].Field, " ", fields[1].Field), "2 ingest_time kind")
}

func TestContradictoryBundleOptions(t *testing.T) {
	noon := new(march1.Start() + 12*3600)
	for want, opts := range map[string]projections.BundleOptions{
		"before it starts":    {From: march2, Through: march1, Class: "A"},
		"must be A, B or C":   {Class: "a"},
		"not a layout":        {Class: "A", Layout: "tar"},
		"only Class B":        {Class: "A", Reason: "secret"},
		"not after its start": {Class: "B", Selection: projections.Selection{From: noon, Until: noon}},
		"must be UTF-8":       {Class: "B", Reason: "\xff"},
	} {
		Fails(t, opts.Check(), want)
	}
	OK(t, projections.BundleOptions{Class: "B", Selection: projections.Selection{Until: noon}}.Check())
}

func TestAManifestClaimsOnlyWhatWasFound(t *testing.T) {
	dir := sitetest.FromVectors(t).Bundle("b", sitetest.Day("2026-03-01", "C"))
	m := Must(vtl.ParseManifest(ReadFile(t, dir, vtl.DayManifest.Path(march1))))(t)
	Equal(t, "records_dir", m.RecordsDir, "")
	for channel, claim := range m.Anchoring.Channels {
		stamped := channel == verifier.TSA
		Equal(t, string(channel), []bool{*claim.Enabled, strings.Contains(claim.Detail, "existed by")}, []bool{stamped, stamped})
	}
}

func closedAt(t *testing.T, s *sitetest.Site, date scrolls.Date) uint64 {
	event, _, err := s.Closing(date)
	OK(t, err)
	return event.Commit
}

func TestOtherDaysInASharedFolderAreNoDifference(t *testing.T) {
	other := sitetest.New(t, "site", key1)
	other.Capture(hourly(key1, 0, 0, 1) + hourly(key1, 24, 2))
	other.CloseAndStamp()
	dir := other.Bundle("b", projections.BundleOptions{From: march1, Through: march2, Class: "A"})
	for _, date := range []scrolls.Date{march1, march2} {
		replaceIn(t, dir, vtl.DayManifest.Path(date), "records/"+date.String(), "records")
	}
	says(t, []string{auditOf(t, threeDays(t), march1, projections.AuditOptions{Against: dir}).Summary}, "the ledger: 1 record only in the bundle.")
}

func TestNoBundleWithoutAVerdictOnItsOwnDays(t *testing.T) {
	s := sitetest.FromVectors(t)
	used := s.Bundle("b", sitetest.Day("2026-03-01", "C"))
	Fails(t, ErrorOf(projections.WriteBundle(t.Context(), used, s.Ledger, sitetest.Day("2026-03-02", "C"))), "does not verify")

	// A day this small reports progress only while it is verified.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := sitetest.Day("2026-03-01", "A")
	opts.Progress = func(uint64, uint64) { cancel() }
	Fails(t, ErrorOf(projections.WriteBundle(ctx, t.TempDir(), s.Ledger, opts)), "canceled")
}
