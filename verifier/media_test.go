package verifier_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/anchors/witness"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/witnesstest"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

// chainPack exports a chain of one capture, and returns options that trust its timestamps.
func chainPack(t *testing.T, zipped bool) ([]byte, verifier.Options) {
	s := sitetest.New(t, "studio")
	files := []scrolls.MediaFile{{AssetHash: cpp.Hash{1}, AssetType: cpp.Image, MimeType: "image/png"}}
	Must(s.AddMedia(t.Context(), files, scrolls.MediaOptions{}))(t)
	var out bytes.Buffer
	opts := site.PackOptions{Chain: "main", Level: projections.Forensic, Zip: zipped, Channels: &site.Settings{TSA: []string{site.Local}}}
	Must(s.ExportPack(t.Context(), &out, opts, scrolls.Request{Actor: scrolls.Operator}))(t)
	return out.Bytes(), verifier.Options{KnownRoots: embeddedRoot(t, s)}
}

func TestAPackIsComparedWithTheFileThatIsNamed(t *testing.T) {
	pack := Vector("cpp", "one-leaf.json")
	for file, want := range map[string]verifier.Overall{Vector("cpp", "media.png"): verifier.Success, pack: verifier.Failure} {
		for _, opts := range []verifier.Options{{Data: file}, {Media: []string{file}}} {
			r := report(t, pack, opts)
			Equal(t, r.Summary, r.Overall, want)
		}
	}
}

func TestWhatAPackIsWarnedOf(t *testing.T) {
	pack, trust := chainPack(t, false)
	r := report(t, saved(t, pack), trust)
	warnings(t, r) // the verdict says it all
	mentions(t, r.Summary, "not independent")
	mentions(t, r.Summary, `Its EXPORT is under Guardian anchor 1 of site studio, signed by a key that nothing vouches for.`)
	Equal(t, "a channel that it lacks", r.Channels[verifier.OTS].Status, verifier.Missing)
	mentions(t, report(t, saved(t, edit(t, pack, "x-daybook", "")), trust).Summary, "no Guardian anchor shows")
	Equal(t, "one event needs no tie", skipReason(report(t, Vector("cpp", "one-leaf.json"), noTrust), "x-export-inclusion"), "")

	// Only ten failures of a check are listed.
	for i := range byte(12) {
		trust.Media = append(trust.Media, saved(t, []byte{i}))
	}
	warnsOf(t, report(t, saved(t, pack), trust), "leaves out 2 more")
}

func TestNoProofOfAnAnchorCountsUnlessItCoversThePack(t *testing.T) {
	pack, trust := chainPack(t, false)
	other, _ := chainPack(t, false)
	tie := ReadJSON[map[string]jsontext.Value](t, saved(t, other))["x-daybook"]
	r := report(t, saved(t, edit(t, pack, "x-daybook", string(edit(t, tie, "ots", `"AAAA"`)))), trust)
	Equal(t, r.Summary, fmt.Sprint(r.Result, " ", r.Channels[verifier.OTS].Status), "COMPLETENESS_VIOLATION missing")
}

func TestWhatAnArchiveIsTakenFor(t *testing.T) {
	pack, _ := chainPack(t, true)
	archive := func(withPack bool, add func(*zip.Writer) error) string {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		if withPack {
			for _, f := range Must(zip.NewReader(bytes.NewReader(pack), int64(len(pack))))(t).File {
				OK(t, w.Copy(f))
			}
		}
		OK(t, errors.Join(add(w), w.Close()))
		return saved(t, out.Bytes())
	}
	file := func(name string) func(*zip.Writer) error {
		return func(w *zip.Writer) error { return ErrorOf(w.Create(name)) }
	}
	day := func(w *zip.Writer) error { return w.AddFS(os.DirFS(Vector("commitment", "class-a"))) }
	for path, want := range map[string]string{
		saved(t, pack):               "cpp_pack success",
		archive(true, day):           "day_bundle success",
		archive(true, file("../x")):  "cpp_pack failed",
		archive(false, file("../x")): "day_bundle failed",
	} {
		r := report(t, path, noTrust)
		Equal(t, r.Summary, fmt.Sprint(r.Kind, " ", r.Overall), want)
	}
	Equal(t, "neither", errors.Is(ErrorOf(verifier.Verify(t.Context(), archive(false, file("x")), noTrust)), verifier.ErrUnknownKind), true)
	Fails(t, ErrorOf(verifier.Verify(t.Context(), saved(t, pack), verifier.Options{Digest: make([]byte, 48)})), "of another length")
}

func TestAPackWithNoIndependentTimeFailsIfOneIsRequired(t *testing.T) {
	pack, trust := chainPack(t, false)
	trust.Require = []verifier.Channel{verifier.Independent}
	r := report(t, saved(t, pack), trust)
	Equal(t, r.Summary, r.Overall == verifier.Failure && r.Result == cpp.Invalid && r.Pack == nil, true)

	found := verifier.Precheck(t.Context(), Vector("cpp", "media.png"), Vector("cpp", "one-leaf.json"), verifier.Options{Require: trust.Require})
	Equal(t, "before publishing", found.Status == cpp.ProvenanceUnavailable || found.Status == cpp.VerificationTimeout, true)
}

func TestAPacksVerdictNamesTheRootToObtain(t *testing.T) {
	r := report(t, Vector("cpp", "one-leaf.json"), noTrust)
	mentions(t, r.Summary, "you would need to obtain")
	Equal(t, "limits", slices.Contains(r.Limits, "no file was checked for 1 capture"), true)
}

func TestAPacksVerdictTellsOfItsAnchorsWitnesses(t *testing.T) {
	s, peer := sitetest.New(t, "studio"), witnesstest.New(t)
	key := Must(s.Keys(scrolls.WitnessLogKey))(t)[0].Name
	peer.Trust(key)
	policy := fmt.Appendf(nil, "log %s\n%squorum %s\n", key, peer.PolicyLine(), peer.Name)
	files := []scrolls.MediaFile{{AssetHash: cpp.Hash{1}, AssetType: cpp.Image, MimeType: "image/png"}}
	Must(s.AddMedia(t.Context(), files, scrolls.MediaOptions{}))(t)
	var out bytes.Buffer
	opts := site.PackOptions{Chain: "main", Channels: &site.Settings{WitnessPolicy: saved(t, policy)}}
	Must(s.ExportPack(t.Context(), &out, opts, scrolls.Request{Actor: scrolls.Operator}))(t)

	trust := verifier.Options{WitnessPolicy: Must(witness.ParsePolicy(policy))(t), Require: []verifier.Channel{verifier.Independent}}
	mentions(t, report(t, saved(t, out.Bytes()), trust).Summary, "that anchor, and so the chain, existed by")
	mentions(t, report(t, saved(t, out.Bytes()), noTrust).Summary, "proves no time here")
}
