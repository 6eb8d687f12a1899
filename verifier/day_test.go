package verifier_test

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
)

const sidecar = "day/" + date + ".ots.meta.json"

func example(t *testing.T) dayBundle { return copyBundle(t, Vector("commitment", "class-a")) }

func skipReason(r *verifier.Report, check vtl.Check) string {
	if i := slices.IndexFunc(r.Skipped, func(s vtl.SkippedCheck) bool { return s.Check == check }); i >= 0 {
		return r.Skipped[i].Reason
	}
	return ""
}

func TestNoProofCountsUntilTheSidecarBindsIt(t *testing.T) {
	stamped := sitetest.FromVectors(t)
	trust := verifier.Options{TSARoots: embeddedRoot(t, stamped)}
	token := ReadFile(t, stamped.Bundle("b", sitetest.Day(date, "C")), "day", date+".cbor.tsr")
	withToken := func() dayBundle {
		b := example(t)
		b.write("day/"+date+".cbor.tsr", token)
		return b
	}
	Equal(t, "with a sound sidecar", withToken().holds(trust).Channels[verifier.TSA].Status, verifier.Verified)

	for _, c := range []struct {
		old, with string
		category  verifier.Category
	}{
		{`"0b0a`, `"1b0a`, verifier.DigestMismatch},
		{date + `.cbor"`, `2026-03-02.cbor"`, verifier.DigestMismatch},
		{date + `.cbor.ots"`, `2026-03-02.cbor.ots"`, verifier.DigestMismatch},
		{`"artifact"`, `"x"`, verifier.MalformedArtifact},
		{`"artifact_sha256"`, `"x"`, verifier.MalformedArtifact},
		{`"ots_proof"`, `"x"`, verifier.MalformedArtifact},
	} {
		b := withToken()
		b.relistWith(sidecar, c.old, c.with)
		r := verifyDays(t, b.dir, trust)
		Equal(t, "failures with "+c.with, len(r.Failures), 1)
		Equal(t, c.old, fmt.Sprint(r.Failures[0].Check, r.Failures[0].Category, r.Failures[0].Path), fmt.Sprint(vtl.CheckBinding, c.category, sidecar))
		for channel, state := range r.Channels {
			Equal(t, string(channel), state.Status, verifier.Skipped)
		}
	}
}

func TestAnUnsoundProofDoesNotFaultTheArtifact(t *testing.T) {
	b := example(t)
	b.relist("day/"+date+".cbor.ots", []byte{})
	r := verifyDays(t, b.dir, noTrust)
	Equal(t, "failures", len(r.Failures), 1)
	Equal(t, "at fault", fmt.Sprint(r.Failures[0].Check, r.Failures[0].Category), fmt.Sprint(vtl.CheckOTS, verifier.InvalidOTS))
	Equal(t, "status", r.Channels[verifier.OTS].Status, verifier.Failed)
	Equal(t, "checks, in the order of section 6.4", r.Executed, []vtl.Check{
		"bundle_disclosure_validation", "day_artifact_validation", "verification_manifest_validation",
		"record_level_recompute", "batch_metadata_validation", "day_digest_binding", "ots_verification",
	})
}

func TestChecksThatLackTheirFilesAreSkippedAndSayWhy(t *testing.T) {
	for absent, why := range map[string]string{
		"records": "insufficient_disclosure", "day/" + date + ".cbor": "missing_artifact", manifest: "missing_or_unsupported_profile",
	} {
		b := example(t)
		b.remove(absent)
		r := verifyDays(t, b.dir, noTrust)
		Equal(t, "executed without "+absent, r.Executed, []vtl.Check{vtl.CheckDisclosure})
		for _, check := range []vtl.Check{vtl.CheckRecords, vtl.CheckBatches, vtl.CheckBinding} {
			Equal(t, fmt.Sprintf("%s names %s in %q", check, why, skipReason(r, check)), strings.Contains(skipReason(r, check), why), true)
		}
	}
}

func TestManifestMembers(t *testing.T) {
	// Each optional member of appendix D, and some of a deployment's own.
	b := example(t)
	b.replace(manifest, `"version": 1,`, `"version": 1, "device_id": "pump-2", "frame_count": 3, "frames_file": "in/frames.log", "own": [null],
		"verifier": {"policy": {}, "checks": {"root": true}, "overall": "success", "own": 1.5, "checks_executed": ["x-own.1"], "checks_skipped": [],
			"verification": {"commitment_profile_id": "trackone-canonical-cbor-v1", "disclosure_class": "A"}, "channels": {"ots": {"status": "verified"}}},`)
	b.replace(manifest, `"anchoring": {`, `"anchoring": {"policy": {"mode": "strict"}, "overall": "failed",`)
	b.replace(manifest, `"status": "pending"`, `"status": "verified", "reason": "", "detail": "block 1", "own": {}`)
	Equal(t, "whatever the manifest says", b.holds(noTrust).Channels[verifier.OTS].Status, verifier.Pending)
	b.replace(manifest, `"A"}`, `"B"}`)
	b.fails(noTrust, verifier.MalformedArtifact, "disagree on the class")

	for _, required := range []string{
		"version", "date", "site", "artifacts", "day_cbor", "path", "sha256", "anchoring", "channels", "status",
		"verification_bundle", "disclosure_class", "commitment_profile_id", "checks_executed", "checks_skipped",
	} {
		b := example(t)
		b.replace(manifest, `"`+required+`"`, `"other"`)
		Equal(t, "without "+required, verifyDays(t, b.dir, noTrust).Overall, verifier.Failure)
	}
	for skipped, mention := range map[string]string{
		`{"check": "tsa_verification"}`:                  "without a reason",
		`{"check": "ots_verification", "reason": "off"}`: "more than once",
		`{"check": "X-own", "reason": "off"}`:            "nor an x- extension",
	} {
		b := example(t)
		b.replace(manifest, `"checks_skipped": [`, `"checks_skipped": [`+skipped)
		b.fails(noTrust, verifier.MalformedArtifact, mention)
	}
}

func TestAManifestThatOmitsACheckFallsShort(t *testing.T) {
	b := example(t)
	b.replace(manifest, `"day_digest_binding",`, "")
	warnsOf(t, b.holds(noTrust), "lists of checks are incomplete")
	b.fails(verifier.Options{Strict: true}, verifier.MalformedArtifact, "lists of checks are incomplete")
}

func TestEachOfSeveralBatchesIsChecked(t *testing.T) {
	records := [][]byte{{1}, {2}, {3}}
	spoiled := func(spoil func(*vtl.Batch)) dayBundle {
		return remake(t, func(d *vtl.Day) {
			first, second := d.Batches[0], d.Batches[0]
			first.Leaves, first.Count, first.Root = first.Leaves[:1], 1, first.Leaves[0]
			second.Leaves, second.Count, second.Root, second.ID = second.Leaves[1:], 2, vtl.Root(second.Leaves[1:]), "second"
			spoil(&second)
			d.Batches = []vtl.Batch{first, second}
		}, records...)
	}
	spoiled(func(*vtl.Batch) {}).holds(noTrust)
	for mention, spoil := range map[string]func(*vtl.Batch){
		"counts 3":      func(b *vtl.Batch) { b.Count++ },
		"merkle_root":   func(b *vtl.Batch) { b.Root[0]++ },
		"not sorted":    func(b *vtl.Batch) { slices.Reverse(b.Leaves); b.Root = vtl.Root(b.Leaves) },
		"site and day":  func(b *vtl.Batch) { b.Date++ },
		`site "an-002"`: func(b *vtl.Batch) { b.Site = "an-002" },
		"two batches":   func(b *vtl.Batch) { b.ID = "an-001-" + date + "-00" },
	} {
		for _, class := range []string{`"A"`, `"B"`, `"C"`} {
			b := spoiled(spoil)
			b.replace(manifest, `"A"`, class)
			b.write("day/"+date+".cbor.tsr", nil) // Class C needs a proof
			b.fails(noTrust, verifier.BatchMismatch, mention)
		}
	}
	// The root is the same with the last leaf twice, but the records are not.
	spoiled(func(b *vtl.Batch) {
		b.Leaves, b.Count = append(b.Leaves, b.Leaves[1]), 3
		b.Root = vtl.Root(b.Leaves)
	}).fails(noTrust, verifier.MerkleMismatch, "lacks 1 of the day's 4")
}

// Steps that run side by side each meet a fault here. The report names the first in
// the order of section 6.4, whichever is found first.
func TestTheReportDoesNotDependOnTheCores(t *testing.T) {
	var records [][]byte
	var leaves []vtl.Digest
	for i := range uint64(10_000) {
		records = append(records, vtl.Record{Counter: i, IngestTime: sitetest.Date(date).Start(), Payload: []byte{0xa0}}.Append(nil))
		leaves = append(leaves, vtl.Sum(records[i]))
	}
	b := remake(t, func(d *vtl.Day) { *d = *vtl.NewDay(d.Site, d.Date, d.PrevRoot, leaves) })
	const sequence, projection = "records/all.cborseq", "day/" + date + ".json"
	disclose := func() { b.write(sequence, bytes.Join(records, nil)) }
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))

	for _, step := range []struct {
		spoil func()
		want  string
	}{
		{disclose, "Recomputed from 10,000 records"},
		{func() { b.write(projection, []byte("{}")) }, projection},
		{func() { records[9999] = []byte{0xff}; disclose() }, "record 10000: not canonical"},
		{func() { records[8000], records[9000] = records[0], []byte{0}; disclose() }, "record 8001: it is disclosed more often"},
		{func() { b.remove(sidecar); b.write("day/"+date+".cbor.ots", nil) }, ".cbor.ots: its SHA-256"},
	} {
		step.spoil()
		var first []byte
		for _, cores := range []int{1, 2, 8, 8} {
			runtime.GOMAXPROCS(cores)
			r := verifyDays(t, b.dir, noTrust)
			Equal(t, fmt.Sprintf("%q in %q", step.want, r.Summary), strings.Contains(r.Summary, step.want), true)
			text := Must(json.Marshal(r, json.Deterministic(true)))(t)
			if first == nil {
				first = text
			}
			Equal(t, fmt.Sprint("the report on ", cores, " cores"), string(text), string(first))
		}
	}
}

func TestAnArtifactThatWasNotReadWholeHasNoDigest(t *testing.T) {
	for _, class := range []string{`"A"`, `"C"`} { // with no proof, Class C fails a step sooner
		b := remake(t, func(*vtl.Day) {})
		b.replace(manifest, `"A"`, class)
		b.relist("day/"+date+".cbor", make([]byte, 1<<17))
		Equal(t, class, verifyDays(t, b.dir, noTrust).Days[0].SHA256, vtl.Digest{})
	}
}

func TestAManifestThatOmitsAChannelFallsShort(t *testing.T) {
	const omitted = "no status for the ots channel"
	b := example(t)
	b.replace(manifest, `"ots":`, `"tsa":`)
	warnsOf(t, b.holds(noTrust), omitted)
	b.fails(verifier.Options{Strict: true}, verifier.MalformedArtifact, omitted)

	// An export's own report is of a draft, which must not fall short.
	r := Must(projections.WriteBundle(t.Context(), t.TempDir(), sitetest.FromVectors(t).Ledger, sitetest.Day(date, "C")))(t)
	Equal(t, fmt.Sprint(r.Warnings), strings.Contains(fmt.Sprint(r.Warnings), "manifest"), false)
}
