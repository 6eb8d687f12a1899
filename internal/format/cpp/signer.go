package cpp

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
	"github.com/daybook-ledger/daybook/internal/format/mediatype"
)

// A Signer makes events. Each method makes the next event of the chain that it
// is given, and changes nothing: pass the event's Link to [Chains.Apply].
type Signer struct {
	private crypto.Signer
	public  PublicKey
}

// NewSigner takes a P-256 or Ed25519 key, which may live in hardware.
func NewSigner(key crypto.Signer) (*Signer, error) {
	public, err := NewPublicKey(key.Public())
	if err != nil {
		return nil, err
	}
	return &Signer{key, public}, nil
}

// Key returns the signer's public key.
func (s *Signer) Key() PublicKey { return s.public }

// A Header is what the caller gives for an event of any type.
type Header struct {
	ID   EventID
	Time time.Time

	// These are optional. Only an INGEST can be erased, so a name in an event of
	// another type stays for good.
	SignerInfo *SignerInfo
	DeviceInfo *DeviceInfo
}

// A Capture is the content of an INGEST. Only Asset is required.
type Capture struct {
	Asset      Asset
	Collection CollectionID

	SensorData       []byte // a JSON object with no location in it
	HumanAttestation *HumanAttestation
	DepthAnalysis    *DepthAnalysis

	// Location enters the event as a commitment. Keep it apart from the event.
	Location *Opening
}

// AssetOf describes a file that was inspected. The name may be empty.
func AssetOf(file mediatype.Info, name string) Asset {
	asset := Asset{
		AssetHash: file.SHA256, AssetType: Image, MimeType: string(file.Type),
		AssetName: strings.ToValidUTF8(name, "\uFFFD"), AssetSize: file.Size,
	}
	if file.Type.IsVideo() {
		asset.AssetType = Video
	}
	return asset
}

// Ingest records a capture. The caller must see to it that the collection is not
// sealed yet, which [Members] tells.
func (s *Signer) Ingest(chain Chain, h Header, c Capture) (*Event, error) {
	body := Body{EventType: Ingest, Asset: &c.Asset, CollectionID: c.Collection}
	context := CaptureContext{HumanAttestation: c.HumanAttestation, DepthAnalysis: c.DepthAnalysis}
	if len(c.SensorData) > 0 {
		var err error
		if context.SensorData, err = strictjson.Canonical(c.SensorData); err != nil {
			return nil, within("SensorData", err)
		}
		if place, found := findLocation(context.SensorData); found {
			return nil, fmt.Errorf("SensorData holds a location in the clear at %.200q; give it as the capture's location, which can be coarsened or deleted later", place)
		}
	}
	if c.Location != nil {
		context.LocationCommitment = c.Location.Commitment()
	}
	if context.SensorData != nil || c.HumanAttestation != nil || c.DepthAnalysis != nil || c.Location != nil {
		body.CaptureContext = &context
	}
	return s.sign(chain, h, body)
}

// Seal closes a collection, whose members come from [Members]. It also returns
// the tree to stamp in the pattern of section 4.1.5.2: the members, and then the
// SEAL.
func (s *Signer) Seal(chain Chain, h Header, id CollectionID, members []Stub) (*Event, *Tree, error) {
	for _, m := range members {
		if m.ChainID != chain.ID || m.EventType != Ingest || m.CollectionID != members[0].CollectionID || m.CollectionID != id && m.CollectionID != "" {
			return nil, nil, fmt.Errorf("event %s is not a capture in the collection %q of the chain %q", m.EventID, id, chain.ID)
		}
	}
	if len(members) == 0 {
		return nil, nil, fmt.Errorf("the collection %q has no capture to seal", id)
	}
	hashes := hashesOf(members)
	tree, err := NewTree(hashes)
	if err != nil {
		return nil, nil, err
	}
	event, err := s.sign(chain, h, Body{
		EventType: Seal, CollectionID: id, EventCount: len(members),
		CompletenessInvariant: new(invariantOf(members)), MerkleRoot: tree.Root(),
	})
	if err != nil {
		return nil, nil, err
	}
	tree, err = NewTree(append(hashes, event.hash))
	return event, tree, err
}

var reasonCode = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,63}$`)

// Tombstone deletes an INGEST event, and vouches for the stub that is left of it.
// The target may lie in another signer's chain. The reason is a code such as
// PRIVACY and not free text, because a TOMBSTONE can never be erased.
func (s *Signer) Tombstone(chain Chain, h Header, target Stub, reason string) (*Event, error) {
	if !reasonCode.MatchString(reason) {
		return nil, fmt.Errorf("the reason %.80q is not a code of up to 64 letters, digits, - and _, such as PRIVACY", reason)
	}
	return s.sign(chain, h, Body{
		EventType: Tombstone, DeletedEventID: target.EventID, Reason: reason,
		DeletedAt: TimeOf(h.Time), DeletedEvent: &target,
	})
}

// Export names the head and count of exported, so that a cut tail shows. That is
// chain itself, unless it is another signer's.
func (s *Signer) Export(chain Chain, h Header, exported Chain) (*Event, error) {
	if exported.ID == chain.ID && exported != chain {
		return nil, errors.New("a chain can be exported only as it stands")
	}
	return s.sign(chain, h, Body{EventType: Export, ExportedChain: exported.exported()})
}

func (s *Signer) sign(chain Chain, h Header, body Body) (*Event, error) {
	if chain.Len() > 0 && chain.Key != s.public.fingerprint {
		return nil, fmt.Errorf("the chain %q is signed by the key %s; another key needs a chain of its own", chain.ID, chain.Key)
	}
	body.EventID, body.ChainID, body.PrevHash, body.Timestamp = h.ID, chain.ID, chain.Head, TimeOf(h.Time)
	body.HashAlgo, body.SignAlgo, body.KeyFingerprint = hashAlgo, s.public.algo, s.public.fingerprint
	body.SignerInfo, body.DeviceInfo = h.SignerInfo, h.DeviceInfo
	err := cmp.Or(
		body.validate(),
		need(body.Timestamp > 0, "the event needs a time after 1970"),
		need(h.SignerInfo == nil || h.SignerInfo.AttestedAt > 0, "SignerInfo needs an AttestedAt after 1970"),
	)
	if err != nil {
		return nil, err
	}

	text, err := json.Marshal(body)
	if err == nil {
		text, _, err = canonicalEvent(text)
	}
	if err != nil {
		return nil, err
	}
	signed := signedBody{Body: body, EventHash: sha256.Sum256(text)}
	opts := crypto.SHA256
	if s.public.algo == Ed25519 {
		opts = 0 // the hash is the message
	}
	if signed.Signature, err = s.private.Sign(rand.Reader, signed.EventHash[:], opts); err != nil {
		return nil, fmt.Errorf("signing the event: %w", err)
	}
	if text, err = json.Marshal(signed); err != nil {
		return nil, err
	}
	// Reading it back keeps a faulty key's work out of the chain.
	return OpenEvent(text, s.public)
}
