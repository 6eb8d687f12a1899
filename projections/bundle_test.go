package projections_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

var march1 = sitetest.Date("2026-03-01")

func filesOf(t *testing.T, dir string) (names []string) {
	OK(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, strings.ReplaceAll(name, "2026-03-01", "D"))
		}
		return err
	}))
	return names
}

func TestBundleContents(t *testing.T) {
	s := sitetest.FromVectors(t)
	for class, want := range map[verifier.Class]string{
		"A": "blocks/D-00.block.json day/D.cbor day/D.cbor.sha256 day/D.cbor.tsr day/D.json day/D.verify.json records/000000.cbor records/000001.cbor records/000002.cbor",
		"B": "blocks/D-00.block.json day/D.cbor day/D.cbor.sha256 day/D.cbor.tsr day/D.json day/D.policy.json day/D.verify.json",
		"C": "day/D.cbor day/D.cbor.sha256 day/D.cbor.tsr day/D.verify.json",
	} {
		dir := s.Bundle("b", sitetest.Day("2026-03-01", class))
		Equal(t, "files", strings.Join(filesOf(t, dir), " "), want)
		Equal(t, "artifact", ReadFile(t, dir, "day", "2026-03-01.cbor"), ReadFile(t, Vector("telemetry", "day", "2026-03-01.cbor")))
	}
}

func TestSameStateGivesSameBytes(t *testing.T) {
	s := sitetest.FromVectors(t)
	export := func() (digests []vtl.Digest) {
		for _, opts := range []projections.BundleOptions{
			{Class: "A"}, {Class: "C"}, {Class: "B", Selection: projections.Selection{Devices: []scrolls.DeviceID{102, 0}}, Reason: "<é>"},
		} {
			opts.From, opts.Through = march1, march1+4
			digests = append(digests, vtl.Sum(ReadFile(t, s.Bundle("b.zip", opts))))
		}
		return digests
	}
	want := export()
	s.Clock.Set(sitetest.Time("2040-01-01T00:00:00Z"))
	s.Live("later junk\n")
	OK(t, s.Rebuild(t.Context()))
	Equal(t, "later, and after a rebuild", export(), want)
	s.RestoreFrom(s.BackUp())
	OK(t, os.Remove(s.Path("keyring")))
	s.Reopen()
	Equal(t, "elsewhere, without keys", export(), want)
}

func TestRecordLayout(t *testing.T) {
	s := sitetest.New(t, "site", sitetest.LoadDevices()...)
	var capture strings.Builder
	OK(t, sitetest.WriteLoad(&capture, march1, 0, 10_001))
	s.Capture(capture.String())
	s.CloseAndStamp()
	records := func(opts projections.BundleOptions) int {
		dir := t.TempDir()
		opts.From, opts.Through = march1, march1
		Must(projections.WriteBundle(t.Context(), dir, s.Ledger, opts))(t)
		return len(filesOf(t, filepath.Join(dir, "records")))
	}
	one := projections.Selection{Devices: []scrolls.DeviceID{0}}
	Equal(t, "10,001", records(projections.BundleOptions{Class: "A"}), 1)
	Equal(t, "10,001 chosen", records(projections.BundleOptions{Class: "B", Selection: projections.Selection{From: new(march1.Start())}}), 1)
	Equal(t, "10,000 chosen", records(projections.BundleOptions{Class: "B", Selection: projections.Selection{From: new(march1.Start() + 1)}}), 10_000)
	Equal(t, "forced into files", records(projections.BundleOptions{Class: "A", Layout: projections.Files}), 10_001)
	Equal(t, "forced into a sequence", records(projections.BundleOptions{Class: "B", Selection: one, Layout: projections.Sequence}), 1)
}

func TestFailedExportLeavesNothing(t *testing.T) {
	key := sitetest.Credential(1, 1)
	s := sitetest.New(t, "site", key)
	s.Capture(sitetest.At(march1.Start(), sitetest.Frames(key, 1)))
	Must(s.CloseThrough(t.Context(), site.CloseRequest{}))(t)
	dir := t.TempDir()
	for want, opts := range map[string]projections.BundleOptions{
		"2026-03-02 is not a closed day": {From: march1, Through: march1 + 1, Class: "A"},
		"has no timestamp":               {From: march1, Through: march1, Class: "C"},
		"only Class B":                   {From: march1, Through: march1, Class: "A", Selection: projections.Selection{Devices: []scrolls.DeviceID{1}}},
	} {
		_, err := s.Export(t.Context(), filepath.Join(dir, "b"), opts, sitetest.Operator)
		Fails(t, err, want)
		Equal(t, "files", len(Must(os.ReadDir(dir))(t)), 0)
	}
}
