package verifier_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/ots"
	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
)

const (
	dayFile    = "day/" + date + ".cbor"
	policyFile = "day/" + date + ".policy.json"
	manifest2  = "day/2026-03-02.verify.json"
)

var firstDay = sitetest.Date(date)

// set replaces a value in a JSON file, or removes it if with is "".
func (b dayBundle) set(name, path, with string) { b.write(name, edit(b, b.read(name), path, with)) }

// list makes a manifest list a file as it now is.
func (b dayBundle) list(manifest, key, name string) {
	b.set(manifest, "artifacts/"+key, fmt.Sprintf(`{"path":%q,"sha256":"%s"}`, name, vtl.Sum(b.read(name))))
}

func (b dayBundle) removeDay(day string) {
	for _, name := range Must(fs.Glob(os.DirFS(b.dir), "*/"+day+"*"))(b) {
		b.remove(name)
	}
}

// warnings requires that a report has one warning for each mention, and no other.
func warnings(t *testing.T, r *verifier.Report, mentions ...string) {
	t.Helper()
	for _, mention := range mentions {
		warnsOf(t, r, mention)
	}
	Equal(t, fmt.Sprintf("the number of warnings in %q", r.Warnings), len(r.Warnings), len(mentions))
}

func recordAt(second vtl.Time) []byte {
	return vtl.Record{IngestTime: firstDay.Start() + second, Payload: []byte{0xa0}}.Append(nil)
}

// siteWith returns a site that has closed and stamped its days up to 4 March. It has n
// frames on the first of the month, and one on the fourth.
func siteWith(t *testing.T, id string, n uint32) *sitetest.Site {
	key := sitetest.Credential(1, 1)
	s := sitetest.New(t, id, key)
	var lines strings.Builder
	for counter := range n {
		lines.WriteString(sitetest.At(firstDay.Start(), sitetest.Frames(key, counter)))
	}
	s.Capture(lines.String() + sitetest.At((firstDay+3).Start(), sitetest.Frames(key, n)))
	s.CloseAndStamp()
	return s
}

func firstDays(t *testing.T, s *sitetest.Site, n vtl.Date, class verifier.Class) dayBundle {
	return dayBundle{t, s.Bundle("b", projections.BundleOptions{From: firstDay, Through: firstDay + n - 1, Class: class, Layout: projections.Sequence})}
}

func TestEachFaultOfADayIsLaidToItsCheck(t *testing.T) {
	for _, c := range []struct {
		spoil    func(b dayBundle)
		check    vtl.Check
		category verifier.Category
		mention  string
	}{
		{func(b dayBundle) { b.set(manifest, "frames_file", `"../frames.log"`) }, vtl.CheckDisclosure, verifier.UnsafeBundle, "leaves the bundle"},
		{func(b dayBundle) { b.set(manifest, "records_dir", `"."`) }, vtl.CheckDisclosure, verifier.UnsafeBundle, "the whole bundle"},
		{func(b dayBundle) {
			b.write(dayFile+".tsr", make([]byte, max(ots.MaxSize, tsa.MaxSize, witness.MaxSize)+1))
		}, vtl.CheckDisclosure, verifier.MalformedArtifact, "the limit is"},
		{func(b dayBundle) { b.set(manifest, "date", `"2026-03-02"`) }, vtl.CheckManifest, verifier.MalformedArtifact, "on 2026-03-02, but"},
		{func(b dayBundle) { b.remove(sidecar) }, vtl.CheckManifest, verifier.MalformedArtifact, "the manifest lists it, but"},
		{func(b dayBundle) {
			b.list(manifest, "own", sidecar)
			b.set(manifest, "artifacts/own/path", `"../x"`)
		}, vtl.CheckManifest, verifier.UnsafeBundle, "leaves the bundle"},
		{func(b dayBundle) { b.set(manifest, "artifacts/day_cbor/sha256", `"`+vtl.Sum(nil).String()+`"`) }, vtl.CheckBinding, verifier.DigestMismatch, "the manifest lists"},
		{func(b dayBundle) { b.write(dayFile+".sha256", nil) }, vtl.CheckBinding, verifier.DigestMismatch, "does not start with"},
		{func(b dayBundle) { b.write("blocks/"+date+"-00.block.json", []byte("{}")) }, vtl.CheckBatches, verifier.BatchMismatch, "with a batch_id"},
		{func(b dayBundle) { b.write("records/x", []byte{1}) }, vtl.CheckRecords, verifier.MerkleMismatch, "records/x: it is not one of"},
		// Only an OpenTimestamps proof has stand-ins.
		{func(b dayBundle) { b.write(dayFile+".tsr", []byte("OTS_PROOF_PLACEHOLDER")) }, vtl.CheckTSA, verifier.ChannelFailure, ".tsr"},
	} {
		b := example(t)
		c.spoil(b)
		b.fails(noTrust, c.category, c.mention)
		Equal(t, c.mention, verifyDays(t, b.dir, noTrust).Failures[0].Check, c.check)
	}

	remake(t, func(d *vtl.Day) {
		slices.Reverse(d.Batches[0].Leaves)
		d.Root = vtl.Root(d.Batches[0].Leaves)
		d.Batches[0].Root = d.Root
	}, recordAt(0), recordAt(1)).fails(noTrust, verifier.MerkleMismatch, "its leaves are not sorted")
}

func TestOnlyAFailedProofIsNamedAsTheFileAtFault(t *testing.T) {
	b := example(t)
	b.relist(dayFile+".ots", []byte("junk"))
	r := verifyDays(t, b.dir, verifier.Options{Require: []verifier.Channel{verifier.TSA}})
	Equal(t, "paths", []string{r.Failures[0].Path, r.Failures[1].Path}, []string{dayFile + ".ots", ""})
	Equal(t, r.Summary, strings.HasSuffix(r.Summary, "(and 1 more failure)."), true)
	Equal(t, "a lone failure", strings.Contains(verifyDays(t, b.dir, noTrust).Summary, "more failure"), false)
}

func TestWhatADayIsWarnedOf(t *testing.T) {
	const unproved, overclaimed = "lacks its OpenTimestamps proof and sidecar", "its class does not allow"
	for _, c := range []struct {
		change   func(b dayBundle)
		claim    verifier.Claim
		warnings []string // beside one for each channel
	}{
		{func(dayBundle) {}, verifier.PublicRecompute, nil},
		{func(b dayBundle) { b.set(manifest, "anchoring/channels/ots/status", `"verified"`) }, verifier.PublicRecompute, []string{"verified, but its proof is only pending"}},
		{func(b dayBundle) { b.write(dayFile+".sha256", []byte("\ufeff"+vtl.Sum(b.read(dayFile)).String())) }, verifier.PublicRecompute, nil},
		{func(b dayBundle) { b.set(manifest, "verification_bundle/checks_executed/6", "") }, verifier.PublicRecompute, []string{"lists of checks are incomplete"}},
		{func(b dayBundle) { b.write(policyFile, nil) }, verifier.PublicRecompute, []string{`1 other file in the bundle: "` + policyFile}},
		{func(b dayBundle) {
			for _, name := range []string{"a", "b", "c", "d"} {
				b.write(name, nil)
			}
		}, verifier.PublicRecompute, []string{`4 other files in the bundle: "a", "b", "c", …`}},
		{func(b dayBundle) { b.relist(dayFile+".ots", []byte("STATIONARY-OTS:0")) }, verifier.PartialVerification, []string{unproved, "pending, but its proof is not in the bundle"}},
		{func(b dayBundle) { b.remove(sidecar); b.set(manifest, "artifacts/day_ots_meta", "") }, verifier.PartialVerification, []string{unproved}},
		{func(b dayBundle) {
			b.remove("records")
			b.replace(manifest, `"A"`, `"C"`)
			b.replace(manifest, `"record_level_recompute",`, "")
			b.set(manifest, "verification_bundle/checks_skipped", `[{"check":"record_level_recompute","reason":"out of scope"}]`)
		}, "", []string{overclaimed}},
	} {
		b := example(t)
		c.change(b)
		r := b.holds(noTrust)
		warnings(t, r, append(c.warnings, "the ots channel is", "the tsa channel is missing", "the peers channel is missing")...)
		Equal(t, "claim", r.Claim, c.claim)
	}
	warnsOf(t, remake(t, func(*vtl.Day) {}, []byte{0xa0}, recordAt(0)).holds(noTrust), "seven-element array")
}

func TestEachClaimOfAPolicyIsChecked(t *testing.T) {
	// Of three records, the first is disclosed.
	partial := func(first []byte) dayBundle {
		b := remake(t, func(*vtl.Day) {}, first, recordAt(1), recordAt(2))
		b.remove("records/1.cbor")
		b.remove("records/2.cbor")
		b.replace(manifest, `"A"`, `"B"`)
		b.write(policyFile, fmt.Appendf(nil, `{"format":"daybook-withheld-v1","day_sha256":"%s","selection":{"until":"%sT00:00:01Z"},"disclosed":1,"withheld":2}`,
			vtl.Sum(b.read(dayFile)), date))
		return b
	}
	Equal(t, "checked", slices.Contains(partial(recordAt(0)).holds(noTrust).Executed, "x-withheld-policy"), true)
	partial([]byte{0xa0}).fails(noTrust, verifier.MalformedArtifact, "does not choose 1")
	for _, c := range []struct {
		member, with string
		category     verifier.Category
		mention      string
	}{
		{"day_sha256", `"` + vtl.Sum(nil).String() + `"`, verifier.DigestMismatch, "another day artifact"},
		{"disclosed", "2", verifier.InsufficientDisclosure, "2 records disclosed and 2 withheld"},
		{"withheld", "1", verifier.InsufficientDisclosure, "1 records disclosed and 1 withheld"},
		{"withheld", `"2"`, verifier.MalformedArtifact, "wrong JSON type"},
	} {
		b := partial(recordAt(0))
		b.set(policyFile, c.member, c.with)
		b.fails(noTrust, c.category, c.mention)
	}
	for _, foreign := range []string{`{"format":"other"}`, "We withhold two records."} {
		b := partial(recordAt(0))
		b.write(policyFile, []byte(foreign))
		warnsOf(t, b.holds(noTrust), "in a format that this verifier does not read")
	}
}

func TestADayListsNoFileOfAnother(t *testing.T) {
	whole := firstDays(t, siteWith(t, "north", 1), 2, "B")
	sharing := func(kind vtl.Artifact, data []byte) dayBundle {
		b := copyBundle(t, whole.dir)
		b.remove(kind.Path(firstDay + 1))
		b.write(kind.Path(firstDay), data)
		b.list(manifest, kind.Key, kind.Path(firstDay))
		b.list(manifest2, kind.Key, kind.Path(firstDay))
		return b
	}
	sharing(vtl.DayCBOR, whole.read(dayFile)).fails(noTrust, verifier.MalformedArtifact, "lists the artifact of another day")
	sharing(vtl.DayTSR, whole.read(dayFile+".tsr")).fails(noTrust, verifier.MalformedArtifact, "lists a file of another day")
	Limit(t, "a shared policy", 64<<10, "lists a file of another day", func(n int) error {
		return firstFault(t, sharing(vtl.WithheldPolicy, make([]byte, n)).dir)
	})
}

func TestDaysOfTwoSitesDoNotChain(t *testing.T) {
	// Both sites have the same records, and so the same roots.
	b, other := firstDays(t, siteWith(t, "north", 1), 2, "C"), firstDays(t, siteWith(t, "south", 1), 2, "C")
	b.removeDay("2026-03-02")
	other.removeDay(date)
	OK(t, os.CopyFS(b.dir, os.DirFS(other.dir)))
	b.fails(noTrust, verifier.ChainMismatch, `2026-03-02: it is of site "south", but 2026-03-01 is of site "north"`)
}

func TestAMissingEmptyDayIsWarnedOf(t *testing.T) {
	b := firstDays(t, siteWith(t, "north", 1), 4, "C")
	b.removeDay("2026-03-03")
	warnsOf(t, b.holds(noTrust), "no day between 2026-03-02 and 2026-03-04")
}

func TestNoCheckSpansDaysOfWhichOneFails(t *testing.T) {
	b := firstDays(t, siteWith(t, "north", 1), 2, "A")
	b.remove(manifest)
	r := verifyDays(t, b.dir, noTrust)
	Equal(t, "failures", len(r.Failures), 1)
	Equal(t, "the chain", skipReason(r, "x-day-chain"), "not run, because a day does not hold")
}

func TestADigestSetsTheDataAside(t *testing.T) {
	example(t).fails(verifier.Options{Digest: make([]byte, 32), Data: Vector("commitment", "class-a", dayFile)}, verifier.DigestMismatch, "no day artifact")
}

func TestASharedFolderIsBoundedByItsDays(t *testing.T) {
	b := firstDays(t, siteWith(t, "north", 1100), 2, "A")
	b.set(manifest, "records_dir", `"records"`)
	b.set(manifest2, "records_dir", `"records"`)
	Equal(t, "disclosed", b.holds(noTrust).Days[0].Disclosed, 1100)
	b.write("records/x", []byte{0xff})
	b.fails(noTrust, verifier.MalformedArtifact, "records/x: not canonical")
	b.remove("records/x")
	b.write("records/x.cborseq", bytes.Repeat([]byte{0xa0}, 2000))
	b.fails(noTrust, verifier.MalformedArtifact, "more records than its days have leaves")
}

func TestTheLastLeafIsTakenOnlyOnce(t *testing.T) {
	b := remake(t, func(*vtl.Day) {}, recordAt(0))
	b.write("records/again.cbor", recordAt(0))
	b.fails(noTrust, verifier.MerkleMismatch, "more often")
}
