package site_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/cpp"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

var embeddedOnly = site.Settings{TSA: []string{site.Local}}

// A studio is a site that signs media with a key that the test holds too.
type studio struct {
	*sitetest.Site
	tb  testing.TB
	key ed25519.PrivateKey
}

func newStudio(tb testing.TB) studio {
	s := studio{sitetest.New(tb, "studio"), tb, ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))}
	OK(tb, s.UseMediaSigner(s.key))
	return s
}

func (s studio) add(opts scrolls.MediaOptions, names ...string) []scrolls.Media {
	var files []scrolls.MediaFile
	for _, name := range names {
		files = append(files, scrolls.MediaFile{AssetHash: sha256.Sum256([]byte(name)), AssetType: cpp.Image, MimeType: "image/png", AssetName: name})
	}
	return Must(s.AddMedia(s.tb.Context(), files, opts))(s.tb)
}

func (s studio) export(opts site.PackOptions) []byte {
	var out bytes.Buffer
	opts.Level, opts.Channels = projections.Forensic, &embeddedOnly
	if opts.Event == "" {
		opts.Chain = cmp.Or(opts.Chain, "main")
	}
	Must(s.ExportPack(s.tb.Context(), &out, opts, byOperator))(s.tb)
	return out.Bytes()
}

func (s studio) take(pack []byte) ([]scrolls.Media, error) {
	return s.ImportMedia(s.tb.Context(), pack, scrolls.ImportTrust{})
}

// verify trusts the embedded authority, but does not require it.
func (s studio) verify(pack []byte, opts verifier.Options) *verifier.Report {
	path := filepath.Join(s.tb.TempDir(), "pack.json")
	Write(s.tb, path, pack)
	opts.KnownRoots = append(opts.KnownRoots, Must(tsa.ParseCertificates(ReadFile(s.tb, s.Path(site.LocalRootFile))))(s.tb)...)
	report := Must(verifier.Verify(s.tb.Context(), path, opts))(s.tb)
	Equal(s.tb, "success", report.Overall == verifier.Success, report.Result == "VALID" || report.Result == "VALID_WARNING")
	return report
}

func (s studio) holds(text string) (found bool) {
	OK(s.tb, filepath.WalkDir(s.Dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = os.ReadFile(path)
			found = found || bytes.Contains(data, []byte(text))
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // the store has just removed it
		}
		return err
	}))
	return found
}

func (s studio) check() {
	Equal(s.tb, "stale", Must(s.Check(s.tb.Context(), nil))(s.tb).StaleCache, false)
}

// A spoilable pack is a chain's, taken apart.
type spoilable struct {
	Scope, PublicKey string
	Events           []map[string]object
	Daybook          object `json:"x-daybook,omitzero"`
}

func takeApart(tb testing.TB, pack []byte) (p *spoilable) {
	OK(tb, json.Unmarshal(pack, &p))
	return p
}

func TestAttacksOnAnExportedChain(t *testing.T) {
	s := newStudio(t)
	added := s.add(scrolls.MediaOptions{Collection: "visit"}, "0", "1", "2", "3")
	Must(s.DeleteMedia(t.Context(), added[2].ID, "PRIVACY"))(t)
	earlier := takeApart(t, s.export(site.PackOptions{})) // it ends at Events[5]
	s.add(scrolls.MediaOptions{}, "6")
	pack := s.export(site.PackOptions{})

	unanchored := func(p *spoilable) {
		for _, e := range p.Events {
			delete(e, "Anchor")
		}
	}
	resign := func(p *spoilable, i int, member string, value any) {
		unanchored(p)
		p.Events[i]["Event"][member] = value
		p.Events[i]["Event"] = signed(t, s.key, p.Events[i]["Event"])
	}
	for name, attack := range map[string]struct {
		spoil func(*spoilable)
		want  verifier.Result
	}{
		"none":            {func(*spoilable) {}, "VALID"},
		"no anchors":      {unanchored, "VALID_WARNING"},
		"delete an event": {func(p *spoilable) { p.Events = slices.Delete(p.Events, 3, 4) }, "COMPLETENESS_VIOLATION"},
		"add an event": {func(p *spoilable) {
			p.Events = slices.Insert(p.Events, 4, takeApart(t, pack).Events[3])
			resign(p, 4, "EventID", "00000000-0000-4000-8000-000000000000")
		}, "COMPLETENESS_VIOLATION"},
		"reorder":       {func(p *spoilable) { p.Events[1], p.Events[3] = p.Events[3], p.Events[1] }, "CHAIN_INTEGRITY_VIOLATION"},
		"modify":        {func(p *spoilable) { p.Events[1]["Event"]["Asset"] = assetNamed("other") }, "INVALID"},
		"cut the tail":  {func(p *spoilable) { p.Events = p.Events[:7] }, "COMPLETENESS_VIOLATION"},
		"repeat a pair": {func(p *spoilable) { p.Events = slices.Insert(p.Events, 2, p.Events[1], p.Events[1]) }, "COMPLETENESS_VIOLATION"},
		"sign again":    {func(p *spoilable) { resign(p, 0, "Asset", assetNamed("other")) }, "CHAIN_INTEGRITY_VIOLATION"},
		"erase with no TOMBSTONE": {func(p *spoilable) {
			stub := p.Events[1]["Event"]
			for _, member := range []string{"Asset", "HashAlgo", "SignAlgo", "KeyFingerprint", "Signature"} {
				delete(stub, member)
			}
			p.Events[1] = map[string]object{"Erased": stub}
		}, "CHAIN_INTEGRITY_VIOLATION"},
		"drop the event before an erased one": {func(p *spoilable) {
			p.Events[2]["Erased"]["PrevHash"] = p.Events[0]["Event"]["EventHash"]
			p.Events = slices.Delete(p.Events, 1, 2)
		}, "CHAIN_INTEGRITY_VIOLATION"},

		"cut back to an earlier EXPORT": {func(p *spoilable) { p.Events = p.Events[:6] }, "COMPLETENESS_VIOLATION"},
		"the proof of another EXPORT":   {func(p *spoilable) { p.Daybook = earlier.Daybook }, "COMPLETENESS_VIOLATION"},
		"the proof under another anchor": {func(p *spoilable) {
			p.Daybook["anchor"] = earlier.Daybook["anchor"]
		}, "COMPLETENESS_VIOLATION"},
		"an EXPORT that the ledger never held": {func(p *spoilable) {
			resign(p, 7, "Timestamp", "2026-01-01T00:00:00.000Z")
		}, "COMPLETENESS_VIOLATION"},
		"a changed anchor":      {func(p *spoilable) { p.Daybook["anchor"].(object)["site"] = "other" }, "INVALID"},
		"an unknown extension":  {func(p *spoilable) { p.Daybook["format"] = "other" }, "INVALID"},
		"a false outside proof": {func(p *spoilable) { p.Daybook["ots"] = "AAAA" }, "INVALID"},
	} {
		p := takeApart(t, pack)
		attack.spoil(p)
		Equal(t, name, s.verify(Must(json.Marshal(p))(t), verifier.Options{}).Result, attack.want)
	}
}

func TestWhatAVerifierRequiresOfAChain(t *testing.T) {
	s := newStudio(t)
	event := s.add(scrolls.MediaOptions{}, "a")[0]
	pack := s.export(site.PackOptions{})
	p := takeApart(t, pack)
	var single object
	OK(t, json.Unmarshal(s.export(site.PackOptions{Event: event.ID}), &single))
	single["x-daybook"], p.Daybook = p.Daybook, nil
	stripped := Must(json.Marshal(p))(t)
	p = takeApart(t, pack)
	delete(p.Events[1], "Anchor")
	openEnded := Must(json.Marshal(p))(t)

	signer := []crypto.PublicKey{s.key.Public()}
	guardian := []crypto.PublicKey{ed25519.PublicKey(Must(s.Keys(scrolls.GuardianKey))(t)[0].Public)}
	for name, test := range map[string]struct {
		pack []byte
		opts verifier.Options
		want verifier.Result
	}{
		"the signer":                 {pack, verifier.Options{Keys: signer}, "VALID"},
		"the Guardian alone":         {pack, verifier.Options{Keys: guardian}, "INVALID"},
		"strictly, the signer alone": {pack, verifier.Options{Keys: signer, Strict: true}, "INVALID"},
		"strictly, both":             {pack, verifier.Options{Keys: slices.Concat(signer, guardian), Strict: true}, "VALID"},
		"a channel that is missing":  {pack, verifier.Options{Require: []verifier.Channel{verifier.OTS}}, "INVALID"},
		"another file":               {pack, verifier.Options{Digest: make([]byte, sha256.Size)}, "INVALID"},
		"no x-daybook":               {stripped, verifier.Options{}, "VALID"},
		"strictly, no x-daybook":     {stripped, verifier.Options{Strict: true}, "COMPLETENESS_VIOLATION"},
		"a bare EXPORT":              {openEnded, verifier.Options{Require: []verifier.Channel{verifier.TSA}}, "VALID_WARNING"},
		"strictly, a bare EXPORT":    {openEnded, verifier.Options{Strict: true}, "INVALID"},
		"x-daybook beside one event": {Must(json.Marshal(single))(t), verifier.Options{}, "INVALID"},
	} {
		Equal(t, name, s.verify(test.pack, test.opts).Result, test.want)
	}
}

func TestImportErasesWhatADeviceDeletes(t *testing.T) {
	s, device := newStudio(t), newPhone(t)
	byDevice, byBoth := device.capture("secret-1"), device.capture("secret-2")
	device.capture("kept")
	first := device.pack()
	Must(s.take(first))(t)
	Must(s.DeleteMedia(t.Context(), scrolls.EventID(byBoth), "PRIVACY"))(t)

	// The last TOMBSTONE lies more than a commit's worth of events after its capture.
	never := device.capture("secret-3")
	for i := range 600 {
		device.capture(fmt.Sprint(i))
	}
	for _, id := range []string{byDevice, byBoth, never} {
		device.tombstone(id)
	}
	device.capture("last")
	Equal(t, "events, with the two that vouch", len(Must(s.take(device.pack()))(t)), 605+2)
	Equal(t, "events of an old pack", len(Must(s.take(first))(t)), 0)
	Equal(t, "a deleted name is on disk", s.holds("secret-"), false)
	chain := Must(projections.ChainContexts(t.Context(), s.Ledger, 0))(t)[0]
	Equal(t, "total, active, deleted", []int{chain.TotalEvents, chain.ActiveEvents, chain.TombstoneCount}, []int{608, 605, 3})

	pack := s.export(site.PackOptions{Chain: "phone"})
	Equal(t, "with both keys", s.verify(pack, verifier.Options{Keys: []crypto.PublicKey{device.key.Public(), s.key.Public()}}).Result, "VALID")
	Equal(t, "with the device's alone", s.verify(pack, verifier.Options{Keys: []crypto.PublicKey{device.key.Public()}}).Result, "INVALID")
	Equal(t, "the chain of custody", s.verify(s.export(site.PackOptions{Chain: "custody"}), verifier.Options{}).Result, "VALID")
	s.check()
}

func TestImportRefusesAndAppendsNothing(t *testing.T) {
	s := newStudio(t)
	own := s.add(scrolls.MediaOptions{}, "own")[0]
	before := s.Latest().Number
	for want, sign := range map[string]func(*phone){
		"already, in the chain": func(p *phone) { p.add("INGEST", object{"EventID": own.ID, "Asset": assetNamed("b")}) },
		"is deleted already": func(p *phone) {
			p.tombstone(p.events[0]["EventID"].(string))
			p.tombstone(p.events[0]["EventID"].(string))
		},
		"which is no capture":   func(p *phone) { p.tombstone(p.add("EXPORT", nil)) },
		"does not come before":  func(p *phone) { p.tombstone(string(own.ID)) },
		"the event was changed": func(p *phone) { p.events[0]["Asset"] = assetNamed("b") },
		"the chain is broken":   func(p *phone) { p.capture("b"); p.capture("c"); p.events = slices.Delete(p.events, 1, 2) },
		"the chain forks":       func(p *phone) { p.chain, p.events = string(own.Chain), nil; p.capture("b") },
	} {
		device := newPhone(t)
		device.capture("a")
		sign(device)
		_, err := s.take(device.pack())
		Fails(t, err, want)
	}
	Equal(t, "commits", s.Latest().Number, before)
}

func TestLocationInTheClearIsNeverShared(t *testing.T) {
	s, device := newStudio(t), newPhone(t)
	id := scrolls.EventID(device.add("INGEST", object{
		"Asset": assetNamed("a"), "CaptureContext": object{"SensorData": object{"GPS": object{"Latitude": 45, "Longitude": 5}}},
	}))
	Must(s.take(device.pack()))(t)
	before := s.Latest().Number
	for _, opts := range []site.PackOptions{{Event: id, Level: projections.Shareable}, {Chain: "phone", Level: projections.Shareable}} {
		_, err := s.ExportPack(t.Context(), io.Discard, opts, byOperator)
		Fails(t, err, "/CaptureContext/SensorData/GPS")
	}
	Fails(t, s.DeleteLocation(t.Context(), id), "only a TOMBSTONE erases that")
	Equal(t, "a refusal leaves no EXPORT and no receipt", s.Latest().Number, before)

	Must(s.DeleteMedia(t.Context(), id, "PRIVACY"))(t)
	Must(s.ExportPack(t.Context(), io.Discard, site.PackOptions{Chain: "phone", Level: projections.Shareable}, byOperator))(t)
	_, err := eventPack(t.Context(), s.Site.Site, id, projections.Forensic)
	Equal(t, "deleted", errors.Is(err, scrolls.ErrDeleted), true)
}

func TestImportedAnchorIsHandedOnAsItCame(t *testing.T) {
	s, vector := newStudio(t), ReadFile(t, Vector("cpp", "five-leaves.json"))
	id := Must(s.take(vector))(t)[0].ID
	Must(s.Anchor(t.Context(), embeddedOnly))(t)
	var got, want struct{ Event, Anchor object }
	OK(t, errors.Join(json.Unmarshal(Must(eventPack(t.Context(), s.Site.Site, id, projections.Shareable))(t), &got), json.Unmarshal(vector, &want)))
	Equal(t, "the event and its anchor", got, want)
	s.check()
}

func TestImportedTokenIsAClaimUntilARootConfirmsIt(t *testing.T) {
	s, device, devices, sites := newStudio(t), newPhone(t), tsatest.NewServer(t), tsatest.NewServer(t)
	id := scrolls.EventID(device.capture("a"))
	unstamped, pack := device.pack(), device.stamped(devices.URL)
	stands := func(when string, independent bool, words, from string) {
		t.Helper()
		listed := Must(projections.ListMedia(t.Context(), s.Ledger, projections.MediaFilter{}))(t)[0].Anchor
		Equal(t, when+": independent, trusted", []bool{listed.Independent, listed.Trusted}, []bool{independent, independent})
		Equal(t, when+": counted as independent", Must(s.MediaTally())(t).NotIndependent == 0, independent)
		audited := Must(projections.AuditDay(t.Context(), s.Ledger, sitetest.Date("2026-03-14"), projections.AuditOptions{}))(t).Captures[0].Detail
		Equal(t, when+": "+audited, strings.Contains(audited, words), true)
		var exported struct {
			Anchor struct{ TSA struct{ Service string } }
		}
		OK(t, json.Unmarshal(s.export(site.PackOptions{Event: id}), &exported))
		Equal(t, when+": the pack's token", exported.Anchor.TSA.Service, from)
		s.check()
	}
	confirm := func(pack, rootPEM []byte) error {
		_, err := s.ImportMedia(t.Context(), pack, scrolls.ImportTrust{TSARoots: Must(tsa.ParseCertificates(rootPEM))(t)})
		return err
	}

	Must(s.take(pack))(t)
	stands("imported", false, "anyone could have made it", devices.URL)
	Fails(t, confirm(pack, sites.RootPEM), "does not lead to the roots")
	Fails(t, confirm(unstamped, devices.RootPEM), "required")
	stands("under another root", false, "anyone could have made it", devices.URL)

	root := filepath.Join(t.TempDir(), "root.pem")
	Write(t, root, sites.RootPEM)
	Must(s.Anchor(t.Context(), site.Settings{TSA: []string{sites.URL}, TSARoot: root}))(t)
	stands("stamped by the site's authority", true, "stamped at", sites.URL)

	vector, vectorRoot := ReadFile(t, Vector("cpp", "one-leaf.json")), ReadFile(t, Vector("cpp", "tsa-root.pem"))
	added := Must(s.take(vector))(t)[0]
	OK(t, confirm(vector, vectorRoot))
	stamp := Must(s.FindMedia(t.Context(), s.Latest(), added.ID))(t).Stamp
	Equal(t, "confirmed: independent, claimed", []bool{stamp.Independent, stamp.Claimed}, []bool{true, false})
	before := s.Latest().Number
	OK(t, confirm(vector, vectorRoot))
	Equal(t, "commits after confirming it again", s.Latest().Number, before)
	s.check()
}

func TestAnchorStampsWhatWaitsAsOneTree(t *testing.T) {
	s, authority := newStudio(t), tsatest.NewServer(t)
	root := filepath.Join(t.TempDir(), "root.pem")
	Write(t, root, authority.RootPEM)
	outside := site.Settings{TSA: []string{authority.URL, site.Local}, TSARoot: root}
	anchor := func(settings site.Settings, state site.State, tally scrolls.MediaTally) {
		t.Helper()
		anchors := Must(s.Anchor(t.Context(), settings))(t).Anchors
		Equal(t, "state", anchors[len(anchors)-1].State, state)
		Equal(t, "tally", Must(s.MediaTally())(t), tally)
	}
	type anchored struct {
		Anchor struct {
			AnchorDigest string
			Merkle       struct{ TreeSize, LeafIndex int }
			TSA          struct{ Token string }
		}
	}
	anchorOf := func(id scrolls.EventID) (pack anchored) {
		OK(t, json.Unmarshal(s.export(site.PackOptions{Event: id}), &pack))
		return pack
	}

	first := s.add(scrolls.MediaOptions{Collection: "visit"}, "a", "b")[0]
	s.add(scrolls.MediaOptions{Chain: "other"}, "c")
	anchor(site.Settings{}, site.Pending, scrolls.MediaTally{Events: 3, Unstamped: 3})
	authority.SetDown(true)
	anchor(outside, site.Failed, scrolls.MediaTally{Events: 3, NotIndependent: 3})
	embedded := anchorOf(first.ID)
	authority.SetDown(false)
	anchor(outside, site.Anchored, scrolls.MediaTally{Events: 3})
	independent := anchorOf(first.ID)
	Equal(t, "one tree over both chains", independent.Anchor.Merkle.TreeSize, 3)

	// A SEAL that could not be stamped at once is stamped with its members later.
	seal := Must(s.SealCollection(t.Context(), "", "visit", &site.Settings{}))(t).Media[0]
	anchor(outside, site.Anchored, scrolls.MediaTally{Events: 4})
	Equal(t, "the SEAL's place", anchorOf(seal.ID).Anchor.Merkle, struct{ TreeSize, LeafIndex int }{3, 2})
	Equal(t, "the first independent timestamp stays", anchorOf(first.ID), independent)
	s.check()

	for roots, pack := range map[string]anchored{s.Path(site.LocalRootFile): embedded, root: independent} {
		token := filepath.Join(t.TempDir(), "token.der")
		Write(t, token, Must(base64.StdEncoding.DecodeString(pack.Anchor.TSA.Token))(t))
		out, err := exec.CommandContext(t.Context(), Program(t, "openssl"), "ts", "-verify", "-token_in", "-in", token,
			"-digest", pack.Anchor.AnchorDigest, "-CAfile", roots, "-no_check_time").CombinedOutput()
		if err != nil {
			t.Errorf("openssl: %v: %s", err, out)
		}
	}
}

func TestMediaAsOfAnEarlierCommit(t *testing.T) {
	s := newStudio(t)
	added := s.add(scrolls.MediaOptions{Location: &scrolls.Location{Latitude: 1, Longitude: 2}}, "secret-name", "kept")
	then, day := s.Latest().Number, sitetest.Date("2026-06-01")
	page := func(asOf uint64) string {
		var out bytes.Buffer
		OK(t, Must(projections.AuditDay(t.Context(), s.Ledger, day, projections.AuditOptions{AsOf: asOf}))(t).WriteHTML(&out))
		return out.String()
	}
	contexts, report := Must(projections.ChainContexts(t.Context(), s.Ledger, 0))(t), page(0)
	var sum cpp.Hash
	for i := range sum {
		sum[i] = added[0].EventHash[i] ^ added[1].EventHash[i]
	}
	Equal(t, "HashSum", contexts[0].CompletenessInvariant.HashSum, sum)

	s.Clock.Set(sitetest.Time("2026-06-02T08:00:00Z"))
	Must(s.DeleteMedia(t.Context(), added[0].ID, "PRIVACY"))(t)
	s.export(site.PackOptions{})
	backup := s.BackUp()
	Equal(t, "the backup has the name", bytes.Contains(ReadFile(t, backup), []byte("secret-name")), false)
	now := Must(projections.ListMedia(t.Context(), s.Ledger, projections.MediaFilter{}))(t)

	for _, step := range []func(){func() {}, s.Reopen, func() { OK(t, s.Rebuild(t.Context())) }, func() { s.RestoreFrom(backup) }} {
		step()
		Equal(t, "the contexts then", Must(projections.ChainContexts(t.Context(), s.Ledger, then))(t), contexts)
		Equal(t, "the audit then", page(then), report)
		Equal(t, "the events now", Must(projections.ListMedia(t.Context(), s.Ledger, projections.MediaFilter{}))(t), now)
		Equal(t, "the name is on disk", s.holds("secret-name"), false)
		s.check()
	}
	for date, want := range map[scrolls.Date][2]int{day: {2, 0}, day + 1: {0, 1}, day + 2: {0, 0}} {
		audit := Must(projections.AuditDay(t.Context(), s.Ledger, date, projections.AuditOptions{}))(t)
		Equal(t, "captures and deletions", [2]int{len(audit.Captures), len(audit.Deletions)}, want)
	}
}

func TestRestoredLedgerCatchesUpFromItsOwnPack(t *testing.T) {
	s := studio{Site: sitetest.New(t, "studio"), tb: t}
	lost := s.add(scrolls.MediaOptions{}, "secret-name")[0]
	backup := s.BackUp()
	Must(s.DeleteMedia(t.Context(), lost.ID, "PRIVACY"))(t)
	pack := s.export(site.PackOptions{})

	s.RestoreFrom(backup)
	Must(s.take(pack))(t)
	Equal(t, "the name is on disk", s.holds("secret-name"), false)
	Equal(t, "the next position", s.add(scrolls.MediaOptions{}, "next")[0].Position, 4)
	key := Must(x509.ParsePKIXPublicKey(Must(s.MediaKeys())(t)[0].Public))(t)
	Equal(t, "result", s.verify(s.export(site.PackOptions{}), verifier.Options{Keys: []crypto.PublicKey{key}}).Result, "VALID")
}

func TestChainPackCarriesItsGuardiansOutsideEvidence(t *testing.T) {
	w := newWorld(t)
	studio{Site: w.Site, tb: t}.add(scrolls.MediaOptions{}, "a")
	var pack bytes.Buffer
	Must(w.ExportPack(t.Context(), &pack, site.PackOptions{Chain: "main", Level: projections.Shareable, Channels: &w.settings}, byOperator))(t)
	path := filepath.Join(t.TempDir(), "pack.json")
	Write(t, path, pack.Bytes())

	trust := w.trust()
	w.verify(path, trust, "success: pending verified verified")
	w.verify(path, verifier.Options{}, "success: pending skipped skipped")
	trust.Require = []verifier.Channel{verifier.OTS}
	Equal(t, "result", w.verify(path, trust, "failed: pending verified verified").Result, "INVALID")
}

func eventPack(ctx context.Context, s *site.Site, id scrolls.EventID, level projections.Level) ([]byte, error) {
	var pack bytes.Buffer
	_, err := s.ExportPack(ctx, &pack, site.PackOptions{Event: id, Level: level}, byOperator)
	return pack.Bytes(), err
}
