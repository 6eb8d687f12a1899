package cpp

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
)

// A legacyProof is what the two VeraSnap forms have in common.
type legacyProof struct {
	hashed    []byte // the event, as the app hashes it
	hash      Hash
	signature prefixedSignature
	key       PublicKey
	anchor    *legacyAnchor
	context   *ChainContext
	shown     []display
}

// A display is a value outside the hash that repeats one inside it.
type display struct {
	name  string
	value jsontext.Value
	path  []string // within the event
}

type legacyForm func(*findings, []strictjson.Member) (*legacyProof, error)

// legacyReader returns the reader of the form that a pack is in, or nil.
func legacyReader(members []strictjson.Member) legacyForm {
	switch has := func(name string) bool { return member(members, name) != nil }; {
	case has("PublicKey"):
		return nil
	case has("raw_event"), has("event_hash"):
		return readShareableForm
	case has("Event") && has("Verification"):
		return readInternalForm
	}
	return nil
}

// readLegacy is readPack for a VeraSnap form.
func readLegacy(f *findings, read legacyForm, members []strictjson.Member, allowed bool) *Pack {
	if !allowed {
		f.failf(CheckFormat, "", "the proof is in a VeraSnap form, whose Merkle hashing is deprecated; pass --legacy, without --strict, to check it")
		return nil
	}
	f.warn("the proof is in a deprecated VeraSnap form: its Merkle hashes have no prefix, and its event hash does not tell 0 and 1 from booleans")
	proof, err := read(f, members)
	if err != nil {
		f.fail(CheckFormat, "", err)
		return nil
	}
	entry, failure := proof.open()
	if failure != nil {
		f.add("", failure)
		return nil
	}
	return &Pack{Scope: ScopeEvent, Key: proof.key, Entries: []Entry{entry}, Context: proof.context}
}

func (p *legacyProof) open() (Entry, *Failure) {
	body, err := readLegacyBody(p.hashed)
	if err != nil {
		return Entry{}, failure(CheckFormat, err)
	}
	entry := Entry{Event: &Event{body: body, hash: sha256.Sum256(p.hashed), key: p.key, text: p.hashed, legacy: true}}
	if failure := entry.Event.check(p.hash, p.signature); failure != nil {
		return Entry{}, failure
	}
	for _, d := range p.shown {
		if d.value == nil || d.value.Kind() == 'n' {
			continue
		}
		shown, err := legacyCanonical(d.value)
		signed, _ := legacyCanonical(lookUp(p.hashed, d.path...)) // nil if it is absent
		if err != nil || !bytes.Equal(shown, signed) {
			return Entry{}, failuref(CheckEventHash, "%s shows something other than the signed event holds", d.name)
		}
	}
	if p.anchor != nil {
		entry.Anchor, err = p.anchor.convert(p.hash)
	}
	return entry, failure(CheckFormat, err)
}

// legacyCanonical is RFC 8785, but with false and true for the numbers 0 and 1.
func legacyCanonical(data []byte) ([]byte, error) {
	if len(data) > maxEntrySize {
		return nil, fmt.Errorf("it is written in more than %d bytes", maxEntrySize)
	}
	text, err := strictjson.Canonical(data)
	if err != nil {
		return nil, err
	}
	var out []byte
	copied := 0
	dec := jsontext.NewDecoder(bytes.NewBuffer(text))
	for token, err := dec.ReadToken(); err == nil; token, err = dec.ReadToken() {
		if token.Kind() != '0' {
			continue
		}
		if word, ok := map[string]string{"0": "false", "1": "true"}[token.String()]; ok {
			end := int(dec.InputOffset())
			out, copied = append(append(out, text[copied:end-1]...), word...), end
		}
	}
	return append(out, text[copied:]...), nil
}

// lookUp returns the value below some names, or nil.
func lookUp(value []byte, path ...string) []byte {
	for _, name := range path {
		members, _ := strictjson.Members(value, maxMembers) // what is no object has none
		value = member(members, name)
	}
	return value
}

// readLegacyBody reads the members that verification needs. The app's sensor data
// has shapes of its own, and booleans where it had numbers.
func readLegacyBody(hashed []byte) (Body, error) {
	w, err := strictjson.Decode[struct {
		EventID   EventID
		ChainID   ChainID
		PrevHash  string
		Timestamp Time
		EventType EventType
		HashAlgo  string
		SignAlgo  SignAlgo
		Asset     struct {
			AssetHash Hash
			AssetType AssetType
			MimeType  string
			AssetName string `json:",omitzero"`
		}
		SignerInfo *SignerInfo `json:",omitzero"`
	}](hashed)
	if err != nil {
		return Body{}, err
	}
	body := Body{
		EventID: w.EventID, ChainID: w.ChainID, Timestamp: w.Timestamp, EventType: w.EventType,
		HashAlgo: w.HashAlgo, SignAlgo: w.SignAlgo, SignerInfo: w.SignerInfo,
		Asset: &Asset{AssetHash: w.Asset.AssetHash, AssetType: w.Asset.AssetType, MimeType: w.Asset.MimeType, AssetName: w.Asset.AssetName},
	}
	if w.PrevHash != "GENESIS" {
		err = within("PrevHash", body.PrevHash.UnmarshalText([]byte(w.PrevHash)))
	}
	err = cmp.Or(err, checkOneOf("EventType", body.EventType, Ingest), body.validate())
	for _, parent := range []string{"CaptureContext", "SensorData"} {
		if string(lookUp(hashed, parent, "DepthAnalysis", "ScreenDetected")) == "true" {
			body.CaptureContext = &CaptureContext{DepthAnalysis: &DepthAnalysis{SensorType: "UNKNOWN", ScreenDetected: true}}
		}
	}
	return body, err
}

// A prefixedSignature is base64 that may have "es256:" before it.
type prefixedSignature []byte

func (s *prefixedSignature) UnmarshalText(text []byte) error {
	return (*Base64)(s).UnmarshalText(bytes.TrimPrefix(text, []byte("es256:")))
}

// legacyAnchor has the names of the internal form.
type legacyAnchor struct {
	AnchorType            string
	MerkleRoot            Hash
	MerkleProof           []Hash
	MerkleIndex           int
	TreeSize              int
	AnchorDigest          Digest
	AnchorDigestAlgorithm string
	LeafHashMethod        string `json:",omitzero"`
	TSAResponse           Base64 `json:",omitzero"`
	TSAMessageImprint     Digest `json:",omitzero"`
	TSATimestamp          Time   `json:",omitzero"`
	TSAService            string `json:",omitzero"`
}

func (a *legacyAnchor) convert(event Hash) (*Anchor, error) {
	imprint := cmp.Or(a.TSAMessageImprint, a.AnchorDigest)
	anchor := &Anchor{
		AnchorType: a.AnchorType, AnchorDigest: a.AnchorDigest, AnchorDigestAlgorithm: a.AnchorDigestAlgorithm,
		Merkle: Proof{a.TreeSize, cmp.Or(a.LeafHashMethod, string(unprefixed)), unprefixed.leaf(event), a.MerkleIndex, a.MerkleProof, a.MerkleRoot},
	}
	if len(a.TSAResponse) == 0 {
		return anchor, need(imprint == a.AnchorDigest, "the message imprint is not the anchor's digest")
	}
	token, err := bareToken(a.TSAResponse)
	anchor.TSA = &TSA{token, MessageImprint{digestAlgorithm, imprint}, a.TSATimestamp, a.TSAService}
	return anchor, err
}
