package verifier_test

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/verifier"
)

const (
	date     = "2026-03-01"
	manifest = "day/" + date + ".verify.json"
)

// A dayBundle is a folder for a test to spoil.
type dayBundle struct {
	*testing.T
	dir string
}

func copyBundle(t *testing.T, dir string) dayBundle {
	b := dayBundle{t, t.TempDir()}
	OK(t, os.CopyFS(b.dir, os.DirFS(dir)))
	return b
}

func (b dayBundle) read(name string) []byte        { return ReadFile(b, b.dir, name) }
func (b dayBundle) write(name string, data []byte) { Write(b, filepath.Join(b.dir, name), data) }
func (b dayBundle) remove(name string)             { OK(b, os.RemoveAll(filepath.Join(b.dir, name))) }

func (b dayBundle) replace(name, old, with string) {
	b.Helper()
	if !bytes.Contains(b.read(name), []byte(old)) {
		b.Fatalf("%s has no %q", name, old)
	}
	b.write(name, bytes.ReplaceAll(b.read(name), []byte(old), []byte(with)))
}

// relist changes a file and its digest in the manifest, as a careful forger would.
func (b dayBundle) relist(name string, data []byte) {
	b.replace(manifest, vtl.Sum(b.read(name)).String(), vtl.Sum(data).String())
	b.write(name, data)
}

func (b dayBundle) relistWith(name, old, with string) {
	b.relist(name, bytes.Replace(b.read(name), []byte(old), []byte(with), 1))
}

// verifyDays also requires that each standardized check is reported exactly once.
func verifyDays(t *testing.T, path string, opts verifier.Options) *verifier.Report {
	t.Helper()
	r := Must(verifier.Verify(t.Context(), path, opts))(t)
	all := []verifier.Findings{r.Findings}
	for _, day := range r.Days {
		all = append(all, day.Findings)
	}
	for _, f := range all {
		count := make(map[vtl.Check]int)
		for _, check := range f.Executed {
			count[check]++
		}
		for _, skipped := range f.Skipped {
			count[skipped.Check]++
		}
		for _, check := range append(vtl.StandardChecks(), f.Executed...) {
			Equal(t, "reports of "+string(check), count[check], 1)
		}
		Equal(t, "a verdict that follows from the failures", f.Overall == verifier.Success, len(f.Failures) == 0)
		Equal(t, "a claim only with success", f.Overall == verifier.Success && (f.Class != "C" || f.Standing != "pending"), f.Claim != "")
	}
	return r
}

func (b dayBundle) holds(opts verifier.Options) *verifier.Report {
	b.Helper()
	r := verifyDays(b.T, b.dir, opts)
	Equal(b, r.Summary, r.Overall, verifier.Success)
	return r
}

func (b dayBundle) fails(opts verifier.Options, category verifier.Category, mention string) {
	b.Helper()
	r := verifyDays(b.T, b.dir, opts)
	if !slices.ContainsFunc(r.Failures, func(f verifier.Fault) bool { return f.Category == category && strings.Contains(f.String(), mention) }) {
		b.Fatalf("got %+v, want %s with %q", r.Failures, category, mention)
	}
}

func warnsOf(t *testing.T, r *verifier.Report, mention string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, mention) }) {
		t.Fatalf("no warning has %q: %q", mention, r.Warnings)
	}
}

func embeddedRoot(t *testing.T, s *sitetest.Site) []*x509.Certificate {
	return Must(tsa.ParseCertificates(ReadFile(t, s.Path(site.LocalRootFile))))(t)
}

var noTrust verifier.Options

func TestClasses(t *testing.T) {
	s := sitetest.FromVectors(t)
	for class, want := range map[verifier.Class]struct {
		claim   verifier.Claim
		skipped []vtl.Check
		summary string
	}{
		"A": {verifier.PartialVerification, nil, "Recomputed from 3 records: consistent, but not independently timestamped."},
		"B": {verifier.PartialVerification, []vtl.Check{vtl.CheckRecords, "x-disclosed-records"}, "Partly verified, with 0 of 3 records disclosed"},
		"C": {verifier.AnchorOnly, []vtl.Check{vtl.CheckRecords, vtl.CheckBatches}, "Existence and timestamp evidence only"},
	} {
		b := dayBundle{t, s.Bundle("b", sitetest.Day(date, class))}
		r := b.holds(verifier.Options{TSARoots: embeddedRoot(t, s)})
		var skipped []vtl.Check
		for _, s := range r.Skipped {
			skipped = append(skipped, s.Check)
		}
		Equal(t, "skipped", skipped, append(want.skipped, vtl.CheckOTS, vtl.CheckPeers))
		Equal(t, "claim", r.Claim, want.claim)
		Equal(t, r.Summary, strings.HasPrefix(r.Summary, want.summary), true)
		Equal(t, "tsa", r.Channels[verifier.TSA].Status, verifier.Verified)
		warnsOf(t, r, "not independent")

		claims := Must(vtl.ParseManifest(b.read(manifest)))(t).Bundle
		Equal(t, "the manifest's checks", fmt.Sprint(claims.Executed, claims.Skipped), fmt.Sprint(r.Executed, r.Skipped))

		// The manifest calls the timestamp verified, but trust is the reader's.
		untrusted := b.holds(noTrust).Channels[verifier.TSA]
		Equal(t, "without a root", []bool{untrusted.Status == verifier.Skipped, untrusted.Time.IsZero(), *untrusted.Independent}, []bool{true, true, false})
	}
}

func TestEveryByteCounts(t *testing.T) {
	s := sitetest.FromVectors(t)
	for _, opts := range []projections.BundleOptions{
		sitetest.Day(date, "A"),
		{From: sitetest.Date(date), Through: sitetest.Date(date), Class: "B", Layout: projections.Sequence, Selection: vtl.Selection{Devices: []vtl.DeviceID{101, 103}}},
	} {
		b := dayBundle{t, s.Bundle("b", opts)}
		OK(t, fs.WalkDir(os.DirFS(b.dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || name == manifest || opts.Class == "B" && !strings.Contains(name, "policy") && !strings.Contains(name, "records") {
				return err
			}
			data := b.read(name)
			file := Must(os.OpenFile(filepath.Join(b.dir, name), os.O_WRONLY, 0))(t)
			for i := range len(data) + 1 {
				Must(file.WriteAt([]byte{append(data, 1)[i] ^ 1}, int64(i)))(t)
				if Must(verifier.Verify(t.Context(), b.dir, noTrust))(t).Overall != verifier.Failure {
					t.Fatalf("a change at byte %d of %s passes", i, name)
				}
				Must(file.WriteAt(data, 0))(t)
			}
			OK(t, file.Close())
			b.remove(name)
			Equal(t, "without "+name, verifyDays(t, b.dir, noTrust).Overall, verifier.Failure)
			b.write(name, data)
			return nil
		}))
		b.holds(noTrust)
	}
}

func TestSpoiledClassA(t *testing.T) {
	s := sitetest.FromVectors(t)
	whole, other := s.Bundle("b", sitetest.Day(date, "A")), dayBundle{t, s.Bundle("b", sitetest.Day("2026-03-02", "A"))}
	const artifact, block = "day/" + date + ".cbor", "blocks/" + date + "-00.block.json"
	for _, c := range []struct {
		spoil    func(b dayBundle)
		category verifier.Category
		mention  string
	}{
		{func(b dayBundle) { b.remove("records/000001.cbor") }, verifier.MerkleMismatch, "lacks 1 of the day's 3 records"},
		{func(b dayBundle) { b.remove("records") }, verifier.InsufficientDisclosure, "every record"},
		{func(b dayBundle) { b.write("records/x/y.bin", other.read("records/000000.cbor")) }, verifier.MerkleMismatch, "not one of the day's records"},
		{func(b dayBundle) { b.write("records/000001.cbor", b.read("records/000000.cbor")) }, verifier.MerkleMismatch, "more often"},
		{func(b dayBundle) { b.write("records/z.cborseq", b.read("records/000002.cbor")) }, verifier.MerkleMismatch, "more often"},
		{func(b dayBundle) { b.replace("records/000000.cbor", "\x87\x01", "\x87\x18\x01") }, verifier.MalformedArtifact, "not canonical"},
		{func(b dayBundle) { b.write("records/._3.cbor", other.read("records/000000.cbor")) }, verifier.MerkleMismatch, "._3.cbor"},
		{func(b dayBundle) { b.write("records/__MACOSX/3.cbor", other.read("records/000000.cbor")) }, verifier.MerkleMismatch, "3.cbor"},
		{func(b dayBundle) {
			// The true records are tucked away, and a listed forgery stands in their place.
			OK(b, os.Rename(filepath.Join(b.dir, "records"), filepath.Join(b.dir, ".cache")))
			forged := other.read("records/000000.cbor")
			b.write("records/000000.cbor", forged)
			b.replace(manifest, `"records"`, `".cache"`)
			b.replace(manifest, `"artifacts": {`, `"artifacts": {"r": {"path": "records/000000.cbor", "sha256": "`+vtl.Sum(forged).String()+`"},`)
		}, verifier.MerkleMismatch, "belongs to no day"},
		{func(b dayBundle) { b.write(manifest, []byte("\x1f\x8b\x08\x00")) }, verifier.MalformedArtifact, "gzip"},
		{func(b dayBundle) { b.remove(manifest) }, verifier.UnsupportedProfile, "manifest is missing"},
		{func(b dayBundle) { b.replace(manifest, "cbor-v1", "cbor-v2") }, verifier.UnsupportedProfile, "not supported"},
		{func(b dayBundle) { b.replace(manifest, "commitment_profile_id", "Commitment_Profile_ID") }, verifier.UnsupportedProfile, "absent"},
		{func(b dayBundle) { b.replace(manifest, `"site":`, `"site": "x", "site":`) }, verifier.MalformedArtifact, "repeated"},
		{func(b dayBundle) { b.replace(manifest, `"an-001"`, `"an-002"`) }, verifier.MalformedArtifact, "is for site"},
		{func(b dayBundle) { b.replace(manifest, `"A"`, `"a"`) }, verifier.MalformedArtifact, "disclosure_class"},
		{func(b dayBundle) { b.replace(manifest, `"ots_verification"`, `"tsa_verification"`) }, verifier.MalformedArtifact, "more than once"},
		{func(b dayBundle) { b.replace(manifest, `"ots_verification"`, `"ots_check"`) }, verifier.MalformedArtifact, "nor an x- extension"},
		{func(b dayBundle) { b.replace(manifest, `"missing"`, `"fine"`) }, verifier.MalformedArtifact, "unknown status"},
		{func(b dayBundle) { b.replace(manifest, `"day_cbor"`, `"other"`) }, verifier.MalformedArtifact, "does not list the day artifact"},
		{func(b dayBundle) { b.replace(manifest, vtl.Sum(b.read(artifact)).String(), vtl.Sum(nil).String()) }, verifier.DigestMismatch, "manifest lists"},
		{func(b dayBundle) { b.replace(manifest, `"blocks/`, `"../blocks/`) }, verifier.UnsafeBundle, "leaves the bundle"},
		{func(b dayBundle) { b.replace(manifest, `"records"`, `"/etc"`) }, verifier.UnsafeBundle, "leaves the bundle"},
		{func(b dayBundle) {
			b.write("real.json", b.read(block))
			b.replace(manifest, block, "real.json")
		}, verifier.UnsafeBundle, "in place of"},
		{func(b dayBundle) { b.relistWith(block, `"count":3`, `"count":4`) }, verifier.BatchMismatch, "/count"},
		{func(b dayBundle) {
			b.write("blocks/"+date+"-01.block.json", other.read("blocks/2026-03-02-00.block.json"))
		}, verifier.BatchMismatch, "not in the day artifact"},
		{func(b dayBundle) {
			b.relistWith("day/"+date+".json", `"an-001","version":1}]`, `"an-002","version":1}]`)
		}, verifier.BatchMismatch, "/batches/0/site_id"},
		{func(b dayBundle) { b.relistWith(artifact, "count\x03", "count\x04") }, verifier.BatchMismatch, "counts 4 records"},
		{func(b dayBundle) { b.relistWith(artifact, "day_rootx@5", "day_rootx@6") }, verifier.MerkleMismatch, "day_root"},
		{func(b dayBundle) { b.relistWith(artifact, "merkle_rootx@5", "merkle_rootx@6") }, verifier.BatchMismatch, "merkle_root"},
		{func(b dayBundle) { b.relist(artifact, other.read("day/2026-03-02.cbor")) }, verifier.MalformedArtifact, "artifact of 2026-03-02"},
		{func(b dayBundle) { b.relist(artifact+".sha256", other.read("day/2026-03-02.cbor.sha256")) }, verifier.DigestMismatch, "does not start with"},
		{func(b dayBundle) { b.relist(artifact+".tsr", other.read("day/2026-03-02.cbor.tsr")) }, verifier.ChannelFailure, artifact + ".tsr"},
		{func(b dayBundle) { b.write(artifact+".ots", []byte("junk")) }, verifier.InvalidOTS, artifact + ".ots"},
		{func(b dayBundle) { OK(b, os.Symlink("000000.cbor", filepath.Join(b.dir, "records/link"))) }, verifier.UnsafeBundle, "symbolic link"},
	} {
		b := copyBundle(t, whole)
		c.spoil(b)
		b.fails(noTrust, c.category, c.mention)
	}
}

// remake replaces a bundle of the Python example with one of the given records.
func remake(t *testing.T, change func(*vtl.Day), records ...[]byte) dayBundle {
	b := copyBundle(t, Vector("commitment", "class-a"))
	b.remove("records")
	var leaves []vtl.Digest
	for i, record := range records {
		b.write(fmt.Sprintf("records/%d.cbor", i), record)
		leaves = append(leaves, vtl.Sum(record))
	}
	day := vtl.NewDay("an-001", sitetest.Date(date), vtl.Digest{}, leaves)
	change(day)
	var artifact bytes.Buffer
	OK(t, day.WriteCBOR(&artifact))
	old := vtl.Sum(b.read("day/" + date + ".cbor"))
	b.relist("day/"+date+".cbor", artifact.Bytes())
	b.relistWith("day/"+date+".ots.meta.json", old.String(), day.Digest().String())
	b.relist("day/"+date+".cbor.ots", []byte("OTS_PROOF_PLACEHOLDER\n"))
	return b
}

func TestOtherMakersBundles(t *testing.T) {
	example := copyBundle(t, Vector("commitment", "class-a"))
	r := example.holds(noTrust)
	Equal(t, "example", []string{string(r.Claim), string(r.Channels[verifier.OTS].Status)}, []string{"public_recompute", "pending"})
	example.replace(manifest, "records_dir", "facts_dir")
	example.replace(manifest, "trackone-", "verifiable-telemetry-")
	example.write(manifest, append([]byte("\ufeff"), example.read(manifest)...))
	example.relistWith("day/"+date+".ots.meta.json", "day/", `day\\`)
	example.write("blocks/"+date+"-00.block.json.sha256", nil)
	example.write("records/000000.json", nil)
	example.replace(manifest, `"artifacts": {`, `"artifacts": {"r": {"path": "records/000000.json", "sha256": "`+vtl.Sum(nil).String()+`"},`)
	warnsOf(t, example.holds(noTrust), "2 other files in the bundle")
	example.relistWith("day/"+date+".ots.meta.json", `"0b0a`, `"1b0a`)
	example.fails(noTrust, verifier.DigestMismatch, "ots.meta.json")

	record := func(at vtl.Time) []byte { return vtl.Record{IngestTime: at, Payload: []byte{0xa0}}.Append(nil) }
	start, same := sitetest.Date(date).Start(), func(*vtl.Day) {}
	r = remake(t, same, record(start), record(start+86399), []byte{0xa0}, []byte{0xa0}).holds(noTrust)
	warnsOf(t, r, "seven-element array")
	warnsOf(t, r, "more than once")
	Equal(t, "a stand-in proof", r.Channels[verifier.OTS].Status, verifier.Missing)
	for _, misdated := range [][]byte{record(start - 1), record(start + 86400), record(start + 86400<<32), bytes.Replace(record(0), []byte{0x87, 1}, []byte{0x87, 2}, 1)} {
		remake(t, same, misdated).fails(noTrust, verifier.MalformedArtifact, "does not fall on")
	}

	split := func(d *vtl.Day) {
		all := d.Batches[0]
		d.Batches = nil
		for i, leaves := range [][]vtl.Digest{all.Leaves[1:], nil, all.Leaves[:1]} {
			d.Batches = append(d.Batches, vtl.Batch{Site: d.Site, Date: d.Date, ID: fmt.Sprint(i), Root: vtl.Root(leaves), Count: uint64(len(leaves)), Leaves: leaves})
		}
	}
	remake(t, split, record(start), record(start+1), record(start+2)).holds(noTrust)
	remake(t, func(d *vtl.Day) { d.Batches = nil }).holds(noTrust)
}

func TestTrackOneBundle(t *testing.T) {
	b := dayBundle{t, Interop(t, "trackone", "bundle")}
	r := b.holds(noTrust)
	Equal(t, "claim", r.Claim, verifier.PartialVerification)
	warnsOf(t, r, "lists of checks are incomplete")
	b.fails(verifier.Options{Strict: true}, verifier.MalformedArtifact, "incomplete")
	b.fails(verifier.Options{Strict: true}, verifier.InsufficientDisclosure, "lacks its OpenTimestamps proof")
}

func TestClassB(t *testing.T) {
	s := sitetest.FromVectors(t)
	opts := sitetest.Day(date, "B")
	opts.Selection = vtl.Selection{From: new(sitetest.Time(date + "T12:10:00Z")), Until: new(sitetest.Time(date + "T12:20:00Z"))}
	whole, all := s.Bundle("b", opts), dayBundle{t, s.Bundle("b", sitetest.Day(date, "A"))}
	b := copyBundle(t, whole)
	Equal(t, "the chosen record", b.read("records/000000.cbor"), all.read("records/000001.cbor"))
	r := b.holds(noTrust)
	Equal(t, "disclosed", r.Days[0].Disclosed, 1)
	Equal(t, "its own checks", slices.Contains(r.Executed, "x-disclosed-records") && slices.Contains(r.Executed, "x-withheld-policy"), true)

	b.write("records/000000.cbor", all.read("records/000000.cbor"))
	b.fails(noTrust, verifier.MalformedArtifact, "does not choose 1")
	b.replace(manifest, `"B"`, `"A"`)
	b.fails(noTrust, verifier.MerkleMismatch, "lacks 2")

	// Even with every record, the class decides the claim.
	all.replace(manifest, `"A"`, `"B"`)
	r = all.holds(noTrust)
	warnsOf(t, r, "no policy")
	warnsOf(t, r, "claims a check that its class does not allow")
	Equal(t, "recomputed", slices.Contains(r.Executed, vtl.CheckRecords), false)
}

func TestPolicyOnChannels(t *testing.T) {
	s := sitetest.FromVectors(t)
	roots := verifier.Options{TSARoots: embeddedRoot(t, s)}
	b := dayBundle{t, s.Bundle("b", sitetest.Day(date, "C"))}
	b.fails(verifier.Options{Require: []verifier.Channel{verifier.TSA}}, verifier.ChannelFailure, "required, but is skipped")
	b.fails(verifier.Options{Require: []verifier.Channel{verifier.OTS}}, verifier.InvalidOTS, "required, but is missing")
	b.fails(verifier.Options{TSARoots: roots.TSARoots, Strict: true}, verifier.ChannelFailure, "peers")
	b.fails(verifier.Options{TSARoots: embeddedRoot(t, sitetest.New(t, "an-001")), KnownRoots: roots.TSARoots}, verifier.ChannelFailure, "roots that you named")
	b.holds(verifier.Options{Data: Vector("telemetry", "day", date+".cbor")})
	b.fails(verifier.Options{Data: Vector("telemetry", "day", "2026-03-02.cbor")}, verifier.DigestMismatch, "no day artifact")

	strip := func(b dayBundle) dayBundle {
		b.remove("day/" + date + ".cbor.tsr")
		text := string(b.read(manifest))
		start := strings.Index(text, `,`+"\n"+`    "day_tsr"`)
		b.replace(manifest, text[start:start+strings.Index(text[start:], "}")+1], "")
		return b
	}
	strip(b).fails(noTrust, verifier.InsufficientDisclosure, "no timestamp proof")
	b = strip(dayBundle{t, s.Bundle("b", sitetest.Day(date, "A"))})
	warnsOf(t, b.holds(noTrust), "calls the tsa channel verified")
	b.fails(roots, verifier.ChannelFailure, "required, but is missing")
}

func TestRange(t *testing.T) {
	days := projections.BundleOptions{From: sitetest.Date(date), Through: sitetest.Date("2026-03-05"), Class: "A"}
	whole := sitetest.FromVectors(t).Bundle("b", days)
	r := dayBundle{t, whole}.holds(noTrust)
	Equal(t, "days", len(r.Days), 5)
	Equal(t, "chain", slices.Contains(r.Executed, "x-day-chain"), true)
	drop := func(b dayBundle, day string) {
		for _, name := range Must(fs.Glob(os.DirFS(b.dir), "*/"+day+"*"))(t) {
			b.remove(name)
		}
	}

	b := copyBundle(t, whole)
	drop(b, "2026-03-03")
	b.fails(noTrust, verifier.ChainMismatch, "days between them are missing")

	// The same site and day from another history holds by itself, but not here.
	key := sitetest.Credential(1, 1)
	forged := sitetest.New(t, "an-001", key)
	forged.Capture(sitetest.At(days.From.Start(), sitetest.Frames(key, 1)) + sitetest.At((days.From+1).Start(), sitetest.Frames(key, 2)))
	forged.CloseAndStamp()
	days.Through = days.From + 1
	b = copyBundle(t, whole)
	drop(b, date)
	drop(b, "2026-03-02")
	b.holds(noTrust)
	OK(t, os.CopyFS(b.dir, os.DirFS(forged.Bundle("b", days))))
	b.fails(noTrust, verifier.ChainMismatch, "2026-03-03: its prev_day_root")

	b = copyBundle(t, whole)
	b.write("records/extra.cbor", b.read("records/"+date+"/000000.cbor"))
	b.fails(noTrust, verifier.MerkleMismatch, "belongs to no day")
	b = copyBundle(t, whole)
	b.remove("day/2026-03-05.verify.json")
	b.fails(noTrust, verifier.UnsupportedProfile, "2026-03-05")
}

func TestDaysThatShareAFolder(t *testing.T) {
	days := projections.BundleOptions{From: sitetest.Date(date), Through: sitetest.Date("2026-03-05"), Class: "A"}
	b := dayBundle{t, sitetest.FromVectors(t).Bundle("b", days)}
	for day := days.From; day <= days.Through; day++ {
		b.replace(vtl.DayManifest.Path(day), "records/"+day.String(), "records")
	}
	Equal(t, "disclosed", b.holds(noTrust).Days[1].Disclosed, 12)
	b.write("records/again.cbor", b.read("records/"+date+"/000000.cbor"))
	b.fails(noTrust, verifier.MerkleMismatch, "belongs to no day")
	b.remove("records/2026-03-02/000000.cbor")
	b.fails(noTrust, verifier.MerkleMismatch, "lacks 1")
}

func TestFieldDaysInEveryClass(t *testing.T) {
	for name, day := range map[string]string{"saint-eynard": "2023-07-14", "tour-perret": "2023-03-15"} {
		s := sitetest.FromField(t, name)
		want := ReadJSON[struct {
			Days map[string]struct {
				SHA256 vtl.Digest `json:"sha256"`
			} `json:"days"`
		}](t, Interop(t, "field", name, "expected.json")).Days[day].SHA256
		for _, class := range []verifier.Class{"A", "B", "C"} {
			r := verifyDays(t, s.Bundle("b.zip", sitetest.Day(day, class)), verifier.Options{TSARoots: embeddedRoot(t, s), Digest: want[:]})
			Equal(t, r.Summary, r.Overall, verifier.Success)
		}
	}
}
