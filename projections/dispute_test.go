package projections_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

var (
	key1, key2 = sitetest.Credential(7, 1), sitetest.Credential(7, 2)
	operator   = scrolls.Cause{By: "operator", Reason: "out of range"}
)

func auditOf(tb testing.TB, s *sitetest.Site, date scrolls.Date, opts projections.AuditOptions) *projections.Audit {
	tb.Helper()
	return Must(projections.AuditDay(tb.Context(), s.Ledger, date, opts))(tb)
}

// hourly returns a capture with one frame an hour, from an hour of 1 March on.
func hourly(key scrolls.Credential, hour int, counters ...uint32) (lines string) {
	for i, n := range counters {
		lines += sitetest.At(march1.Start()+scrolls.Time((hour+i)*3600), sitetest.Frames(key, n))
	}
	return lines
}

func says(t *testing.T, sentences []string, want ...string) {
	t.Helper()
	for _, w := range want {
		if !strings.Contains(strings.Join(sentences, "\n"), w) {
			t.Errorf("nothing says %q in:\n%s", w, strings.Join(sentences, "\n"))
		}
	}
}

func TestAuditOfATroubledDay(t *testing.T) {
	s := sitetest.New(t, "site", key1, sitetest.Credential(8, 1))
	s.Capture(hourly(key1, -1, 1) + hourly(key1, 0, 4, 5, 5, 9, 11, 200) + "junk\n" + hourly(sitetest.Credential(9, 1), 5, 1))
	early := s.Latest().Number
	s.Clock.Set(sitetest.Time("2026-06-02T09:00:00Z"))
	Must(s.Ledger.Resync(t.Context(), operator, 7))(t)
	Must(s.Rekey(scrolls.Cause{}, key2))(t)
	// Counter 1 crosses midnight out of order, so it is not missing.
	s.Capture(hourly(key2, 22, 0, 2, 1, 6))
	s.CloseAndStamp()
	s.Capture(hourly(key2, 22, 3))

	a := auditOf(t, s, march1, projections.AuditOptions{})
	Equal(t, a.Summary, a.Overall, verifier.Success)
	Equal(t, "totals", a.Tally, scrolls.Tally{Accepted: 7, Rejected: 4, Reasons: map[scrolls.Reason]uint64{
		scrolls.ReplayDuplicate: 1, scrolls.ReplayWindowExceeded: 1, scrolls.UnknownDevice: 1, scrolls.DayIsClosed: 1,
	}})
	Equal(t, "unattributed", a.Unattributed, map[scrolls.Reason]uint64{scrolls.UnknownDevice: 1})
	Equal(t, "counters", a.Devices[0].Epochs, []projections.EpochAudit{
		{Epoch: 1, Accepted: 5, Lowest: 4, Highest: 200, Gaps: []projections.Gap{{6, 8}, {10, 10}, {12, 199}}, Missing: 192, Before: &projections.Gap{2, 3}},
		{Epoch: 2, Accepted: 2, Lowest: 0, Highest: 2, After: &projections.Gap{3, 5}},
	})
	says(t, a.Devices[0].Findings,
		"Silent: from 05:00:00 to 22:00:00 (17 h 0 min).", "Imported: 4 at 2026-06-01T12:00:00Z, 3 at 2026-06-02T09:00:00Z.", "Admitted late, by a resync or a rekey: 1 frame.",
		`resynced, which admitted 1 held frame. Done by "operator", with the reason "out of range".`, "rekeyed, which began key epoch 2")
	says(t, a.Devices[1].Findings, "No frame was accepted.")
	Equal(t, "silences of 2 hours", len(auditOf(t, s, march1, projections.AuditOptions{Silence: 2 * time.Hour}).Devices[0].Silences), 2)

	then := auditOf(t, s, march1, projections.AuditOptions{AsOf: early})
	Equal(t, "as of before the resync", fmt.Sprint(then.Closing, then.Accepted, then.Rejected, then.Devices[0].Events, then.Guardian), "<nil> 4 3 [] <nil>")
	Equal(t, "the commit of a time", Must(s.CommitAt(sitetest.Time("2026-06-02T08:59:59Z")))(t), early)
}

func TestAuditOfHeldAndMovedFrames(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(hourly(key1, 0, 1, 2, 100) + hourly(key1, 24, 60, 99, 101) + hourly(key1, 48, 150) + hourly(key1, 96, 200, 201))
	Must(s.CloseDays(t.Context(), march1+3, nil))(t)
	Must(s.Ledger.Resync(t.Context(), operator, 7))(t)
	device := func(day scrolls.Date) projections.DeviceAudit {
		return auditOf(t, s, march1+day, projections.AuditOptions{}).Devices[0]
	}
	says(t, device(0).Findings, "Silent: from 02:00:00", "The readings of 1 rejected frame were kept")
	Equal(t, "counter 100 was admitted later", device(1).Epochs[0].Gaps, []projections.Gap{{61, 98}})
	Equal(t, "the day that it went into", []uint64{device(4).Accepted, device(4).Missing}, []uint64{3, 0})
	says(t, []string{auditOf(t, s, march1-5, projections.AuditOptions{}).Summary}, "before the ledger's first day")
}

func TestAuditShowsClockStepsAndRestores(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(hourly(key1, 0, 1))
	s.CloseAndStamp()
	s.Clock.Set(march1.Start() + 60)
	s.Live(sitetest.Frames(key1, 2))
	s.Clock.Set((march1 + 1).Start() + 60)
	s.RestoreFrom(s.BackUp())
	says(t, auditOf(t, s, march1+1, projections.AuditOptions{}).Findings(), "1 live frame took the time 2026-03-02T00:00:00Z", "restored from a backup")
	Equal(t, "events of the day that the backup had closed", len(auditOf(t, s, march1, projections.AuditOptions{}).Events), 1)
}

// The expected figures come from the uplinks as their publishers logged them.
func TestFieldAuditsAgreeWithTheReadings(t *testing.T) {
	for _, name := range []string{"saint-eynard", "tour-perret"} {
		rows := Must(csv.NewReader(bytes.NewReader(ReadFile(t, Interop(t, "field", name, "readings.csv")))).ReadAll())(t)
		cell := func(row []string, column string) string {
			if i := slices.Index(rows[0], column); i >= 0 {
				return row[i]
			}
			return ""
		}
		type deviceDay struct {
			date   scrolls.Date
			device scrolls.DeviceID
		}
		type figures struct{ accepted, repeats, missing uint64 }
		want, counters := make(map[deviceDay]figures), make(map[deviceDay]map[string][]int)
		var devices []string
		seen := make(map[string]bool)
		for _, row := range rows[1:] {
			if !slices.Contains(devices, cell(row, "dev_eui")) {
				devices = append(devices, cell(row, "dev_eui"))
			}
			day := deviceDay{sitetest.Date(row[0][:10]), scrolls.DeviceID(101 + slices.Index(devices, cell(row, "dev_eui")))}
			session, f := cell(row, "dev_eui")+cell(row, "devaddr"), want[day]
			if unit := session + "/" + cell(row, "fcnt"); seen[unit] {
				f.repeats++
			} else if f.accepted++; counters[day] == nil {
				counters[day] = make(map[string][]int)
			}
			if unit := session + "/" + cell(row, "fcnt"); !seen[unit] {
				seen[unit], counters[day][session] = true, append(counters[day][session], Must(strconv.Atoi(cell(row, "fcnt")))(t))
			}
			want[day] = f
		}
		for day, sessions := range counters {
			f := want[day]
			for _, list := range sessions {
				f.missing += uint64(slices.Max(list) - slices.Min(list) + 1 - len(list))
			}
			want[day] = f
		}

		s, got := sitetest.FromField(t, name), make(map[deviceDay]figures)
		for _, day := range Must(s.ClosedDays())(t) {
			a := auditOf(t, s, day.Date, projections.AuditOptions{})
			Equal(t, a.Summary, a.Overall, verifier.Success)
			for _, d := range a.Devices {
				if d.Accepted+d.Rejected > 0 {
					got[deviceDay{day.Date, d.Device}] = figures{d.Accepted, d.Reasons[scrolls.ReplayDuplicate], d.Missing}
				}
			}
		}
		Equal(t, name, got, want)
	}
}

// forge makes a bundle afresh, with sound hashes, from the changed records of a day.
func forge(t *testing.T, s *sitetest.Site, date scrolls.Date, class verifier.Class, change func([][]byte) [][]byte) string {
	genuine, dir := s.Bundle("b", projections.BundleOptions{From: date, Through: date, Class: "A"}), t.TempDir()
	var records [][]byte
	for _, path := range Must(filepath.Glob(filepath.Join(genuine, "records", "*")))(t) {
		records = append(records, ReadFile(t, path))
	}
	var leaves []vtl.Digest
	for i, record := range change(records) {
		if leaves = append(leaves, vtl.Sum(record)); class == "A" {
			Write(t, filepath.Join(dir, "records", fmt.Sprint(i, ".cbor")), record)
		}
	}
	day := vtl.NewDay(s.Ledger.Site(), date, Must(projections.SummarizeDay(s.Ledger, date))(t).PrevRoot, leaves)
	var artifact bytes.Buffer
	OK(t, day.WriteCBOR(&artifact))
	Write(t, filepath.Join(dir, vtl.DayCBOR.Path(date)), artifact.Bytes())
	Write(t, filepath.Join(dir, vtl.DayManifest.Path(date)), fmt.Appendf(nil,
		`{"version":1,"date":"%s","site":%q,"artifacts":{"day_cbor":{"path":%q,"sha256":"%s"}},"anchoring":{"channels":{}},
		"verification_bundle":{"disclosure_class":%q,"commitment_profile_id":%q,"checks_executed":[],"checks_skipped":[]}}`,
		date, day.Site, vtl.DayCBOR.Path(date), day.Digest(), class, vtl.Profile))
	Equal(t, "verify alone", Must(verifier.Verify(t.Context(), dir, verifier.Options{}))(t).Overall, verifier.Success)
	return dir
}

func withPayload(t *testing.T, record []byte, change func(json string) string) []byte {
	r := Must(vtl.ParseRecord(record))(t)
	r.Payload = Must(new(vtl.PayloadEncoder).Append(nil, []byte(change(string(vtl.AppendJSON(nil, r.Payload))))))(t)
	return r.Append(nil)
}

func TestForgedFieldBundleIsExposed(t *testing.T) {
	s, date := sitetest.FromField(t, "saint-eynard"), sitetest.Date("2023-06-23")
	// The first row of readings.csv is counter 1143, at 25.19 degrees.
	forged := forge(t, s, date, "A", func(records [][]byte) [][]byte {
		records[0] = withPayload(t, records[0], func(json string) string { return strings.Replace(json, "25.19", "20.5", 1) })
		return records
	})
	a := auditOf(t, s, date, projections.AuditOptions{Against: forged})
	Equal(t, "verdict", []bool{a.Overall == verifier.Failure, a.Bundle.Verifies}, []bool{true, true})
	sentences, _ := a.Comparison.Findings(9)
	Equal(t, "differences", len(sentences), 1)
	says(t, sentences, "Device 101, counter 1143: payload.temp", "is 25.19 in the ledger and 20.5 in the bundle.")
}

func TestAgainst(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	s.Capture(hourly(key1, 0, 1, 2, 3) + sitetest.At(march1.Start(), sitetest.Frame(key1, 4, `{"a":{"b":22.0,"c":1},"note":"<script>\u001b[2J"}`)))
	s.CloseAndStamp()
	for _, class := range []verifier.Class{"A", "B", "C"} {
		a := auditOf(t, s, march1, projections.AuditOptions{Against: s.Bundle("b.zip", sitetest.Day("2026-03-01", class))})
		Equal(t, a.Summary, a.Overall, verifier.Success)
	}
	change := func(records [][]byte) [][]byte {
		changed := withPayload(t, records[3], func(string) string { return `{"a":{"b":22,"c":1},"new":null}` })
		return [][]byte{records[1], records[2], records[2], changed}
	}

	a := auditOf(t, s, march1, projections.AuditOptions{Against: forge(t, s, march1, "A", change)})
	sentences, _ := a.Comparison.Findings(9)
	Equal(t, "differences", sentences, []string{
		`Device 7, counter 4: payload.a.b is 22.0 in the ledger and 22 in the bundle, payload.new is absent in the ledger and null in the bundle, payload.note is "<script>\u001b[2J" in the ledger and absent in the bundle.`,
		`Only the ledger has counter 1 of device 7, at 2026-03-01T00:00:00Z, with the reading {"n":1}.`,
		`Only the bundle has counter 3 of device 7, at 2026-03-01T02:00:00Z, with the reading {"n":3}.`,
	})
	var page strings.Builder
	OK(t, a.WriteHTML(&page))
	says(t, []string{page.String()}, "&lt;script&gt;", "The evidence does not hold", `<path class="accepted" d="M0 4h2v20h-2zM60 4h2`)
	Equal(t, "the page runs or loads something", strings.Contains(page.String(), "<script") || strings.Contains(page.String(), "//"), false)

	a = auditOf(t, s, march1, projections.AuditOptions{Against: forge(t, s, march1, "B", change)})
	Equal(t, "by leaves", fmt.Sprint(a.OnlyInLedger[0].Counter, a.OnlyInLedger[1].Counter, len(a.OnlyInBundle), a.OnlyInBundle[0].Record), "1 4 2 <nil>")

	genuine := s.Bundle("b", sitetest.Day("2026-03-01", "A"))
	says(t, []string{auditOf(t, s, march1+1, projections.AuditOptions{Against: genuine}).Summary}, "does not hold 2026-03-02")
	OK(t, os.Remove(filepath.Join(genuine, "records", "000001.cbor")))
	Equal(t, "a dropped file", auditOf(t, s, march1, projections.AuditOptions{Against: genuine}).OnlyInLedger[0].Counter, 2)
}

// The verifier reads no record of Class C, so the audit cannot take its word for them.
func TestAgainstClassCWithRecordsSlippedIn(t *testing.T) {
	s := sitetest.FromVectors(t)
	all := s.Bundle("b", projections.BundleOptions{From: march1, Through: march1 + 1, Class: "A"})
	dir := s.Bundle("b", sitetest.Day("2026-03-01", "C"))
	OK(t, os.CopyFS(filepath.Join(dir, "records"), os.DirFS(filepath.Join(all, "records"))))
	audit := func() *projections.Audit { return auditOf(t, s, march1, projections.AuditOptions{Against: dir}) }
	Equal(t, "true records, of this day and the next", audit().Overall, verifier.Success)

	path := filepath.Join(dir, "records", "2026-03-01", "000000.cbor")
	forged := withPayload(t, ReadFile(t, path), func(string) string { return `{"temp_c":4}` })
	Write(t, path, forged)
	a := audit()
	Equal(t, "a forged one", fmt.Sprint(a.Overall, " ", len(a.OnlyInBundle)), "failed 1")
	Equal(t, "its leaf", a.OnlyInBundle[0].Leaf, vtl.Sum(forged))
	Write(t, path, append(forged, 0))
	says(t, []string{audit().Summary}, "000000.cbor: more bytes follow")
}

func TestExplain(t *testing.T) {
	s := sitetest.New(t, "site", key1)
	sent := strings.SplitAfter(sitetest.Frames(key1, 1, 500, 2)+sitetest.Frames(key2, 3), "\n")
	s.Live(sent[0] + sent[0] + sent[1] + "some junk\n")
	Must(s.Rekey(scrolls.Cause{}, sitetest.Credential(7, 3)))(t)
	held := "2026-03-01T00:00:00 " + sent[0] + "\n" + sent[1] + sent[2] + sent[3] + "some junk\n" + sitetest.Frames(key1, 1) + sitetest.Frame(key1, 1, "{}")
	explain := func() (got []string) {
		for _, x := range Must(projections.Explain(t.Context(), s.Ledger, strings.NewReader(held), nil))(t) {
			got = append(got, fmt.Sprint(x.Line, " ", x.Fate, " ", x.TimesRejected, *x.Authentic, x.SameCounter != nil, x.SameReading))
		}
		return got
	}
	Equal(t, "fates", explain(), []string{
		"1 accepted 1 true false false", "3 rejected 1 true false false", "4 unseen 0 true false false", "5 unseen 0 false false false",
		"6 rejected 1 false false false", "7 unseen 0 true true true", "8 unseen 0 true true false",
	})
	s.RestoreFrom(s.BackUp())
	Equal(t, "after a restore", explain()[:3], []string{"1 accepted 1 true false false", "3 rejected 1 true false false", "4 unknown 0 true false false"})
}
