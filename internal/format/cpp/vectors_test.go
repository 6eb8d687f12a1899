package cpp

import (
	"crypto"
	"crypto/sha256"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func vector(tb testing.TB, name string) []byte { return ReadFile(tb, Vector("cpp", name)) }

func vectorOptions(tb testing.TB) Options {
	return Options{
		Trust: tsa.Trust{Certificates: Must(tsa.ParseCertificates(vector(tb, "tsa-root.pem")))(tb)},
		Media: []Hash{sha256.Sum256(vector(tb, "media.png"))},
	}
}

func TestVectors(t *testing.T) {
	// A pack must fail for the reason that its name gives.
	causes := map[string]string{
		"other-media": "media file", "edited-event": "was changed", "other-key": "signature", "prefixed-signature": "/Signature",
		"wrapped-token": "/Anchor/TSA/Token", "swapped-token": "something else", "double-hashed": "something else",
		"edited-gentime": "GenTime", "uppercase-digest": "/Anchor/AnchorDigest", "padding-leaf": "LeafIndex", "short-proof": "length 2",
		"long-proof": "length 4", "larger-tree": "size 9", "wrong-leaf-hash": "LeafHash", "wrong-method": "LeafHashMethod",
		"screen-detected": "reports a screen", "five-leaves": `Self-Attested Name: "Field team"`, "one-leaf": "existed by 2026-12-20",
		"ed25519": "more than 5 minutes before",
	}
	expected := ReadJSON[map[string]Code](t, Vector("cpp", "expected.json"))
	Equal(t, "vectors", len(expected), len(causes))
	for name, code := range expected {
		t.Run(name, func(t *testing.T) {
			expect(t, vector(t, name), vectorOptions(t), code, causes[strings.TrimSuffix(name, ".json")])
			if !code.Holds() && name != "other-media.json" {
				expect(t, vector(t, name), Options{Legacy: true}, code)
			}
		})
	}
}

func TestTimestampPolicy(t *testing.T) {
	pack, trusted, stranger := vector(t, "five-leaves.json"), vectorOptions(t), newLedger(t, "c").trust()
	bare := edit(t, pack, "Anchor", "")
	require := func(o Options) Options {
		o.RequireTimestamp = true
		return o
	}
	for name, c := range map[string]struct {
		pack   []byte
		opts   Options
		code   Code
		status Status
	}{
		"trusted":               {pack, require(trusted), Valid, Proved},
		"no trust":              {pack, Options{}, ValidWarning, Unproved},
		"no trust, required":    {pack, require(Options{}), Invalid, Unproved},
		"other root":            {pack, stranger, ValidWarning, Unproved},
		"other root, required":  {pack, require(stranger), Invalid, Failed},
		"no anchor":             {bare, trusted, ValidWarning, Missing},
		"no anchor, required":   {bare, require(trusted), Invalid, Missing},
		"no token":              {edit(t, pack, "Anchor/TSA", ""), trusted, Invalid, Unproved},
		"token of another tree": {edit(t, pack, "Anchor", string(lookUp(vector(t, "one-leaf.json"), "Anchor"))), trusted, Invalid, Failed},
	} {
		t.Run(name, func(t *testing.T) {
			Equal(t, "status", expect(t, c.pack, c.opts, c.code).Timestamp.Status, c.status)
		})
	}
	got := expect(t, pack, trusted, Valid).Timestamp
	Equal(t, "time", got.Time, time.Date(2026, 12, 20, 0, 11, 27, 0, time.UTC))
	Equal(t, "independent", got.Independent, new(true))
}

func TestDamagedPacks(t *testing.T) {
	pack, other := vector(t, "five-leaves.json"), strings.Repeat("ab", 32)
	for _, c := range []struct{ path, value, want string }{
		{"Anchor/AnchorType", `"OTS"`, "AnchorType"},
		{"Anchor/AnchorDigest", `"` + other + `"`, "not the Merkle root"},
		{"Anchor/AnchorDigestAlgorithm", `"SHA-256"`, "AnchorDigestAlgorithm"},
		{"Anchor/Merkle/Root", `"` + other + `"`, "/Anchor/Merkle/Root"},
		{"Anchor/Merkle/LeafIndex", "", "LeafIndex is missing"},
		{"Anchor/Merkle/TreeSize", "6", "padding"},
		{"Anchor/Merkle/TreeSize", "1e300", "whole number"},
		{"Anchor/TSA/MessageImprint/HashedMessage", `"` + other + `"`, "HashedMessage"},
		{"Anchor/TSA/MessageImprint/HashAlgorithm", `"sha-1"`, "HashAlgorithm"},
		{"Anchor/TSA/Token", `""`, "not an RFC 3161"},
		{"PublicKey", `"AAAA"`, "neither"},
		{"PublicKey", "", "PublicKey is missing"},
		{"Event", "null", "neither Event nor Events"},
		{"Events", "[]", "both Event and Events"},
		{"Event/Unknown", "1", "was changed"},
		{"Event/Deep", strings.Repeat("[", 32) + strings.Repeat("]", 32), "nested more than 32"},
		{"Event/Long", `"` + strings.Repeat("a", MaxEventSize) + `"`, "the limit is 65536"},
		{"Event/Long", `"` + strings.Repeat("a", maxEntrySize) + `"`, "more than 4194304 bytes"},
	} {
		expect(t, edit(t, pack, c.path, c.value), vectorOptions(t), Invalid, c.want)
	}
	expect(t, replace(t, pack, `"HashAlgo"`, `"SignAlgo": "ES256", "HashAlgo"`), Options{}, Invalid, "duplicate")
	expect(t, replace(t, pack, "Field", "\xff"), Options{}, Invalid, "UTF-8")
	expect(t, replace(t, pack, `"Event"`, `"event"`), Options{}, Invalid, "neither")
	expect(t, pack[:len(pack)/2], Options{}, Invalid, "cut short")
	expect(t, make([]byte, MaxPackSize+1), Options{}, Invalid, "the limit is")
	expect(t, []byte(`{"Events":[`+strings.Repeat("0,", MaxEvents)+"0]}"), Options{}, Invalid, "more than 1000000")
	expect(t, edit(t, pack, "Verdict", `"fine"`), vectorOptions(t), Valid, `ignored: ["Verdict"]`)
}

// The members are those of Tables 3, 4, 6, 8, 13 to 17 and 20.
func TestRequiredMembers(t *testing.T) {
	l := newLedger(t, "c")
	p := l.pack(ScopeEvent, l.rich())
	p.Context = l.chain().Context(1, noon)
	pack := forge(t, p)
	expect(t, pack, l.trust(), Valid)
	for parent, names := range map[string]string{
		"Event":                              "EventID ChainID PrevHash Timestamp EventType HashAlgo SignAlgo EventHash Signature",
		"Event/Asset":                        "AssetHash AssetType MimeType",
		"Event/SignerInfo":                   "Name AttestedAt",
		"Event/CaptureContext/DepthAnalysis": "SensorType FlatnessScore DepthVariance ScreenDetected Confidence AnalysisVersion",
		"Anchor":                             "AnchorID AnchorType AnchorDigest AnchorDigestAlgorithm Merkle",
		"Anchor/Merkle":                      "TreeSize LeafHashMethod LeafHash LeafIndex Proof Root",
		"Anchor/TSA":                         "Token MessageImprint GenTime Service",
		"Anchor/TSA/MessageImprint":          "HashAlgorithm HashedMessage",
		"ChainContext":                       "ChainID TotalEvents ActiveEvents TombstoneCount EventPosition CompletenessInvariant GeneratedAt",
		"ChainContext/CompletenessInvariant": "ExpectedCount HashSum FirstTimestamp LastTimestamp",
	} {
		for name := range strings.FieldsSeq(names) {
			expect(t, edit(t, pack, parent+"/"+name, ""), l.trust(), Invalid, name+" is missing")
		}
	}
}

// Sections 4.1.3 and 7.5 allow one spelling of each value.
func TestSpellings(t *testing.T) {
	var data Base64
	OK(t, data.UnmarshalText([]byte("+/8=")))
	Equal(t, "bytes", data, Base64{0xfb, 0xff})
	for _, text := range []string{"-_8=", "+/8", "+/9=", "+/ 8=", "+/\n8=", "+/\t8=", "base64:+/8=", "data:application/octet-stream;base64,+/8="} {
		Fails(t, data.UnmarshalText([]byte(text)), "not standard base64")
	}
	digits := strings.Repeat("ab", 32)
	for _, text := range []string{digits, "SHA256:" + digits, "sha256:" + strings.ToUpper(digits), "sha256:" + digits[2:], "sha256:" + digits + "ab"} {
		Fails(t, new(Hash).UnmarshalText([]byte(text)), "64 lowercase hex digits")
	}
	for _, text := range []string{"sha256:" + digits, strings.ToUpper(digits), " " + digits[1:], digits[2:]} {
		Fails(t, new(Digest).UnmarshalText([]byte(text)), "64 lowercase hex digits")
	}
}

// RFC 8785 undoes escapes, and normalises nothing (section 12.8).
func TestUnicodeIsHashedAsWritten(t *testing.T) {
	l := newLedger(t, "c")
	pack := forge(t, l.pack(ScopeEvent, l.rich()))
	expect(t, replace(t, pack, "\u00c9", `\u00c9`), l.trust(), Valid)
	expect(t, replace(t, pack, "\u00c9", "E\u0301"), l.trust(), Invalid, "was changed")
}

func TestPinnedKeys(t *testing.T) {
	for _, name := range []string{"five-leaves.json", "ed25519.json"} {
		pack, opts := vector(t, name), vectorOptions(t)
		key := expect(t, pack, opts, Valid, "who signed").Pack.Key.key
		opts.Keys = []crypto.PublicKey{newLedger(t, "c").private.Public()}
		expect(t, pack, opts, Invalid, "not among those pinned")
		opts.Keys = append(opts.Keys, key)
		expect(t, pack, opts, Valid)
	}
}

// The event is that of Appendix A.1, whose printed hash is a placeholder.
func TestAppendixA(t *testing.T) {
	_, members, err := canonicalEvent([]byte(`{
		"EventID": "550e8400-e29b-41d4-a716-446655440001", "ChainID": "urn:uuid:550e8400-e29b-41d4-a716-446655440000",
		"PrevHash": "sha256:0000000000000000000000000000000000000000000000000000000000000000",
		"Timestamp": "2026-01-27T10:30:00.000Z", "EventType": "INGEST", "HashAlgo": "SHA256", "SignAlgo": "ES256",
		"Asset": {"AssetID": "asset-001", "AssetType": "IMAGE", "AssetName": "IMG_0001.HEIC", "MimeType": "image/heic",
			"AssetHash": "sha256:e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"},
		"SignerInfo": {"Name": "John Doe", "Identifier": null, "AttestedAt": "2026-01-27T10:29:55.000Z"},
		"DeviceInfo": {"Manufacturer": "Apple", "Model": "iPhone 15 Pro", "DeviceClass": "SMARTPHONE",
			"OSName": "iOS", "OSVersion": "17.3", "AppVersion": "1.5.34"},
		"EventHash": "", "Signature": ""}`))
	OK(t, err)
	Equal(t, "hash", Digest(sha256.Sum256(hashedForm(members))).String(), "2fe8e6f830b9c82569ba2f4f8ce66839bbed978f0022bff8a774857ec257f060")
}

func TestVeraSnap(t *testing.T) {
	load := func(form string) ([]byte, Options) {
		return ReadFile(t, Interop(t, "verasnap", form+".json")), Options{
			Trust: tsa.Trust{Certificates: Must(tsa.ParseCertificates(ReadFile(t, Interop(t, "tsa", "digicert-2026.pem"))))(t)},
			Media: []Hash{sha256.Sum256(ReadFile(t, Interop(t, "verasnap", form+".jpg")))}, Legacy: true,
		}
	}
	other := `"sha256:` + strings.Repeat("ab", 32) + `"`

	pack, opts := load("shareable")
	expect(t, pack, Options{}, Invalid, "--legacy")
	p := expect(t, pack, opts, Valid, "deprecated", "existed by 2026-11-18T11:09:27Z").Pack
	_, err := p.encode(Forensic)
	Fails(t, err, "never written")
	_, err = Accept(t.Context(), pack, nil, opts)
	Fails(t, err, "not imported")
	for _, c := range []struct{ path, value, want string }{
		{"event/asset_hash", other, "event.asset_hash"},
		{"event/timestamp", `"2020-01-01T00:00:00.000Z"`, "event.timestamp"},
		{"event/sensor_data/Compass", "3", "event.sensor_data"},
		{"event/caption", `"a"`, "cannot be compared"},
		{"signature/algo", `"Ed25519"`, "signature.algo"},
		{"event_hash", other, "was changed"},
		{"timestamp_proof/merkle_index", "2", "leads to"},
		{"timestamp_proof/issued_at", `"2020-01-01T00:00:00.000Z"`, "GenTime"},
	} {
		expect(t, edit(t, pack, c.path, c.value), opts, Invalid, c.want)
	}

	pack, opts = load("internal")
	expect(t, pack, Options{}, Invalid, "--legacy")
	Equal(t, "status", expect(t, pack, opts, ValidWarning, "deprecated").Timestamp.Status, Missing)
	expect(t, edit(t, pack, "Event/SensorData/GPS/Accuracy", "2"), opts, Invalid, "was changed")
	expect(t, edit(t, pack, "Metadata/OriginalFilename", `"b.jpg"`), opts, Invalid, "OriginalFilename")
	expect(t, edit(t, pack, "Anchor/MerkleRoot", other), opts, Invalid, "leads to")
}
