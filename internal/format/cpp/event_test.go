package cpp

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// rich records a capture with every optional part.
func (l *ledger) rich() Entry {
	h := l.header()
	h.SignerInfo = &SignerInfo{Name: "Écluse <3> \u2028", AttestedAt: TimeOf(noon)}
	h.DeviceInfo = &DeviceInfo{Manufacturer: "Example", Model: "One", DeviceClass: "DRONE"}
	place := Must(NewOpening(-33.8568123, 151.2153456, 7, [32]byte{1}))(l.tb)
	l.add(l.signer.Ingest(l.chain(), h, Capture{
		Asset: photo(0), Location: place, HumanAttestation: &HumanAttestation{},
		SensorData:    []byte(`{"～": 1e21, "😀": 1.0, "Accelerometer": [0.0125, -0.9812, 0]}`),
		DepthAnalysis: &DepthAnalysis{SensorType: "LIDAR", Confidence: 1, AnalysisVersion: "1"},
	}))
	l.entries[len(l.entries)-1].Location = place
	l.anchor(l.entries)
	return l.entries[len(l.entries)-1]
}

func TestOtherProgramsAcceptOurPacks(t *testing.T) {
	for _, l := range []*ledger{newLedger(t, "c"), newLedgerWith(t, "c", ed25519.NewKeyFromSeed(make([]byte, 32)))} {
		entry := l.rich()
		entry.Location = Must(entry.Location.Coarsen(3))(t)
		pack := Must(l.pack(ScopeEvent, entry).encode(Forensic))(t)
		read := expect(t, pack, l.trust(), Valid, "not independent").Pack.Entries[0]
		Equal(t, "entry", read, entry)

		t.Run("node", func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), Program(t, "node"), "testdata/reference.js")
			cmd.Stdin = bytes.NewReader(pack)
			Equal(t, "hashes", string(Must(cmd.Output())(t)), fmt.Sprintln(entry.Event.Hash(), entry.Event.Body().CaptureContext.LocationCommitment))
		})
		t.Run("openssl", func(t *testing.T) {
			token, root := filepath.Join(t.TempDir(), "token"), filepath.Join(t.TempDir(), "root")
			Write(t, token, read.Anchor.TSA.Token)
			Write(t, root, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: l.authority.Chain()[1]}))
			out, err := exec.CommandContext(t.Context(), Program(t, "openssl"), "ts", "-verify", "-token_in", "-in", token,
				"-digest", read.Anchor.AnchorDigest.String(), "-CAfile", root).CombinedOutput()
			if err != nil {
				t.Fatalf("%v: %s", err, out)
			}
		})
	}
}

func TestSignatureAndKeyForms(t *testing.T) {
	l := newLedger(t, "c")
	event, private := l.rich().Event, l.private.(*ecdsa.PrivateKey)
	point := Must(ParsePublicKey(Must(private.PublicKey.Bytes())(t)))(t)
	Equal(t, "fingerprint", point.Fingerprint(), sha256.Sum256(l.signer.Key().DER()))

	for _, digest := range []Hash{event.hash, sha256.Sum256(event.hash[:])} {
		r, s, err := ecdsa.Sign(rand.Reader, private, digest[:])
		OK(t, err)
		raw := append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)
		for _, signature := range []Base64{raw, Must(ecdsa.SignASN1(rand.Reader, private, digest[:]))(t)} {
			Must(OpenEvent(edit(t, event.JSON(), "Signature", quote(signature)), point))(t)
			signature[20] ^= 1
			_, err := OpenEvent(edit(t, event.JSON(), "Signature", quote(signature)), point)
			Fails(t, err, "signature was not made")
		}
	}

	_, err := OpenEvent(event.JSON(), PublicKey{})
	Fails(t, err, "SignAlgo")
	_, err = NewSigner(Must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))(t))
	Fails(t, err, "neither P-256 nor Ed25519")
}

func TestMalformedEvents(t *testing.T) {
	l := newLedger(t, "c")
	l.rich()
	l.seal("s")
	l.erase(0)
	ingest, seal, tombstone := newLedgerWith(t, "c", l.private).rich().Event, l.entries[1].Event, l.entries[2].Event
	for _, c := range []struct {
		event       *Event
		path, value string
	}{
		{ingest, "EventID", `"1"`}, {ingest, "ChainID", `""`}, {ingest, "PrevHash", ""}, {ingest, "PrevHash", `"GENESIS"`},
		{ingest, "Timestamp", `"2026-03-01T12:00:00Z"`}, {ingest, "Timestamp", `"2026-02-30T12:00:00.000Z"`},
		{ingest, "EventType", `"EDIT"`}, {ingest, "HashAlgo", `"SHA1"`}, {ingest, "SignAlgo", `"ML-DSA-65"`}, {ingest, "SignAlgo", `"Ed25519"`},
		{ingest, "Asset", ""}, {ingest, "Asset/AssetType", `"AUDIO"`}, {ingest, "Asset/MimeType", `"png"`}, {ingest, "Asset/AssetSize", "-1"},
		{ingest, "SignerInfo/Name", `""`}, {ingest, "SignerInfo/AttestedAt", ""}, {ingest, "DeviceInfo/DeviceClass", `"KITE"`},
		{ingest, "CaptureContext/SensorData", "[]"}, {ingest, "CaptureContext/HumanAttestation/Passed", `"yes"`},
		{ingest, "CaptureContext/DepthAnalysis/SensorType", `"lidar"`}, {ingest, "CaptureContext/DepthAnalysis/FlatnessScore", "1.1"},
		{ingest, "CaptureContext/DepthAnalysis/Confidence", "-0.1"}, {ingest, "CaptureContext/DepthAnalysis/DepthVariance", "-1"},
		{ingest, "CaptureContext/DepthAnalysis/ScreenDetected", ""},
		{seal, "CollectionID", ""}, {seal, "EventCount", "0"}, {seal, "MerkleRoot", ""}, {seal, "CompletenessInvariant", ""},
		{seal, "CompletenessInvariant/HashSum", "null"},
		{tombstone, "DeletedEventId", quote(Base64("x"))}, {tombstone, "Reason", ""}, {tombstone, "DeletedAt", ""},
	} {
		_, err := OpenEvent(l.resign(edit(t, c.event.JSON(), c.path, c.value)), l.signer.Key())
		Fails(t, err, c.path[strings.LastIndex(c.path, "/")+1:])
	}
	offset := l.rewrite(ingest, "Timestamp", `"2026-03-01T13:00:00.000+01:00"`)
	Equal(t, "time", offset.Body().Timestamp.Time(), noon)
}

// A device stands in for a key in hardware.
type device struct {
	crypto.Signer
	signature []byte
	err       error
}

func (d device) Sign(io.Reader, []byte, crypto.SignerOpts) ([]byte, error) { return d.signature, d.err }

func TestMakersRefuse(t *testing.T) {
	l := newLedger(t, "c")
	l.ingest(1, "a")
	l.seal("a")
	s, chain, h, capture := l.signer, l.chain(), l.header(), Capture{Asset: photo(1)}
	refused := func(_ *Event, err error) error { return err }
	sealed := func(_ *Event, _ *Tree, err error) error { return err }
	signerOf := func(d device) *Signer { return Must(NewSigner(d))(t) }
	for want, err := range map[string]error{
		"chain of its own":  refused(newLedger(t, "d").signer.Ingest(chain, h, capture)),
		"ChainID":           refused(s.Ingest(Chain{}, h, capture)),
		"needs a time":      refused(s.Ingest(chain, Header{ID: h.ID}, capture)),
		"Timestamp":         refused(s.Ingest(chain, Header{ID: h.ID, Time: time.Unix(1<<40, 0)}, capture)),
		"AttestedAt":        refused(s.Ingest(chain, Header{ID: h.ID, Time: noon, SignerInfo: &SignerInfo{Name: "a"}}, capture)),
		"in the clear":      refused(s.Ingest(chain, h, Capture{Asset: photo(1), SensorData: []byte(`{"lat": 1}`)})),
		"cut short":         refused(s.Ingest(chain, h, Capture{Asset: photo(1), SensorData: []byte(`{`)})),
		"Confidence":        refused(s.Ingest(chain, h, Capture{Asset: photo(1), DepthAnalysis: &DepthAnalysis{SensorType: "TOF", Confidence: math.NaN()}})),
		"not a code":        refused(s.Tombstone(chain, h, l.links[0].Stub, "it shows a neighbour")),
		"only an INGEST":    refused(s.Tombstone(chain, h, l.links[1].Stub, "PRIVACY")),
		"as it stands":      refused(s.Export(chain, h, Chain{ID: "c"})),
		"no capture":        sealed(s.Seal(chain, h, "b", nil)),
		"is not a capture":  sealed(s.Seal(chain, h, "b", []Stub{l.links[0].Stub})),
		"is repeated":       sealed(s.Seal(chain, h, "a", slices.Repeat([]Stub{l.links[0].Stub}, 2))),
		"the card was gone": refused(signerOf(device{l.private, nil, errors.New("the card was gone")}).Ingest(chain, h, capture)),
		"was not made":      refused(signerOf(device{l.private, []byte("noise"), nil}).Ingest(chain, h, capture)),
	} {
		Fails(t, err, want)
	}
}

func TestWording(t *testing.T) {
	for _, text := range []string{"Verified Identity", "verified content", "AUTHENTIC", "authenticated.", "true", "truthful", "certified", "guaranteed", "(real)", "trustworthy"} {
		Equal(t, text, findProhibited(text) != "", true)
	}
	Equal(t, "allowed", findProhibited("Provenance Available; really, no certificate"), "")
}
