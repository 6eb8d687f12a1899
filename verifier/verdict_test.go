package verifier_test

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
)

func TestAStampFromBeforeItsDayFails(t *testing.T) {
	start := sitetest.Date(date).Start()
	for before, want := range map[vtl.Time]verifier.Overall{3 * 3600: verifier.Success, 3*3600 + 1: verifier.Failure} {
		s := sitetest.New(t, "north", sitetest.Credential(1, 1))
		s.Capture(sitetest.At(start, sitetest.Frames(sitetest.Credential(1, 1), 1)))
		Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t)
		s.Clock.Set(start - before)
		Must(s.Anchor(t.Context(), site.Settings{TSA: []string{site.Local}}))(t)
		r := verifyDays(t, s.Bundle("b", sitetest.Day(date, "A")), verifier.Options{TSARoots: embeddedRoot(t, s)})
		Equal(t, r.Summary, r.Overall, want)
		Equal(t, r.Summary, strings.Contains(r.Summary, "before its day began") || strings.Contains(r.Summary, "earlier than"), true)
	}
}

func TestAnotherProofOfTheSameDigestMayReplaceTheListedOne(t *testing.T) {
	b, proof := example(t), dayFile+".ots"
	b.replace(proof, "calendar.invalid", "upgraded.invalid")
	Equal(t, "the channel", b.holds(noTrust).Channels[verifier.OTS].Status, verifier.Pending)

	digest, other := vtl.Sum(b.read(dayFile)), vtl.Sum(nil)
	b.replace(proof, string(digest[:]), string(other[:]))
	b.fails(noTrust, verifier.DigestMismatch, "the manifest lists")

	b.remove(proof)
	r := verifyDays(t, b.dir, noTrust)
	Equal(t, "with the proof gone", [2]string{string(r.Overall), string(r.Channels[verifier.OTS].Status)}, [2]string{"failed", "missing"})
}

func TestTrackOnesNamesInAManifest(t *testing.T) {
	s := sitetest.FromVectors(t)
	b := dayBundle{t, s.Bundle("b", sitetest.Day(date, "A"))}
	OK(t, os.Rename(filepath.Join(b.dir, dayFile+".tsr"), filepath.Join(b.dir, "day/stamp.tsr")))
	b.replace(manifest, dayFile+".tsr", "day/stamp.tsr")
	b.replace(manifest, `"day_tsr"`, `"tsa_tsr"`)
	b.replace(manifest, "record_level_recompute", "fact_level_recompute")
	r := b.holds(verifier.Options{TSARoots: embeddedRoot(t, s)})
	Equal(t, "a warning of the lists of checks", strings.Contains(strings.Join(r.Warnings, " "), "lists of checks"), false)
}

func TestWhatLiesBesideABundleIsJudgedAlikeInAFolderAndAZip(t *testing.T) {
	genuine := filesIn(t, sitetest.FromVectors(t).Bundle("b", sitetest.Day(date, "C")))
	for beside, want := range map[string]string{
		"day/notes.txt":       `nothing vouches for 1 other file in the bundle: "../day/notes.txt"`,
		dayFile:               "does not hold",
		"day/records.cborseq": "would pass for part of the bundle",
	} {
		files := fileSet{beside: []byte("forged")}
		for name, data := range genuine {
			files["day/day/"+name] = data
		}
		dir, archive := t.TempDir(), filepath.Join(t.TempDir(), "b.zip")
		for name, data := range files {
			OK(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
			Write(t, filepath.Join(dir, name), data)
		}
		var packed bytes.Buffer
		w := zip.NewWriter(&packed)
		OK(t, w.AddFS(os.DirFS(dir)))
		OK(t, w.Close())
		Write(t, archive, packed.Bytes())
		for _, path := range []string{dir, archive} {
			summary := Must(verifier.Verify(t.Context(), path, noTrust))(t).Summary
			Equal(t, beside+": "+summary, strings.Contains(summary, want), true)
		}
	}
}

func TestOnlyAnAuditSeesThatAChosenRecordWasLeftOut(t *testing.T) {
	s, opts := sitetest.FromVectors(t), sitetest.Day(date, "B")
	opts.Selection.Devices = []vtl.DeviceID{101}
	b := dayBundle{t, s.Bundle("b", opts)}
	audit := func() *projections.Audit {
		return Must(s.ViewAudit(t.Context(), opts.From, projections.AuditOptions{Against: b.dir}))(t)
	}
	Equal(t, "the genuine bundle", audit().Overall, verifier.Success)

	policy := Must(vtl.ParsePolicy(b.read(policyFile)))(t)
	policy.Selection.Devices = append(policy.Selection.Devices, 102)
	b.relist(policyFile, Must(json.Marshal(policy))(t))
	b.holds(noTrust)
	found := audit()
	Equal(t, found.Summary, found.Overall == verifier.Failure && found.LeftOut[0].Device == 102, true)
}
