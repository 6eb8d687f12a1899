package receipt

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A Guardian anchor is a signed receipt that commits to every scroll as of one
// commit (section 3.5). Its fields stand in the order of their names, so that
// encoding it gives the canonical JSON of section 4.2.
type Guardian struct {
	AnchorBy        string `json:"anchor_by"`
	AnchorEpoch     int64  `json:"anchor_epoch"`
	AnchorID        string `json:"anchor_id"`
	AnchorTimestamp string `json:"anchor_timestamp"`
	Commit          uint64 `json:"commit"`
	CommitHash      Hash   `json:"commit_hash"`
	// GlobalRoot is the hash of the canonical JSON of ScrollRoots.
	GlobalRoot Hash `json:"global_root"`
	// Key is the Ed25519 public key that signs.
	Key []byte `json:"key"`
	// PreviousHash is the RootHash of the anchor before, or nil for the first.
	PreviousHash *Hash `json:"previous_hash"`
	// RootHash is the hash of the anchor without this member, as for any receipt.
	RootHash    Hash                  `json:"root_hash,omitzero"`
	ScrollRoots map[string]ScrollRoot `json:"scroll_roots"`
	Sequence    uint64                `json:"sequence"` // from 1
	// Signature is over signingContext and the anchor without this member and
	// RootHash. It lies within what is timestamped, so a timestamp also shows
	// that it was made before any later theft of the key.
	Signature []byte `json:"signature,omitzero"`
	Site      string `json:"site"`
	Timestamp string `json:"timestamp"`
	Type      string `json:"type"`
}

// A ScrollRoot is the head of one scroll.
type ScrollRoot struct {
	Entries  uint64 `json:"entries"`
	HasRoot  bool   `json:"has_root"` // false while it is empty
	RootHash Hash   `json:"root_hash"`
}

const (
	guardianType   = "guardian_anchor"
	signingContext = "daybook guardian anchor v1\n"
)

// GuardianDID returns the identity of a site's Guardian.
func GuardianDID(site string) string { return "did:vm:guardian:" + site }

// Complete sets the members that follow from the others, but for the signature
// and the root hash.
func (g *Guardian) Complete() {
	at := time.Unix(g.AnchorEpoch, 0).UTC()
	g.Type, g.AnchorBy = guardianType, GuardianDID(g.Site)
	g.AnchorID = fmt.Sprintf("anchor-%s-%d", at.Format("20060102150405"), g.Sequence)
	g.AnchorTimestamp, g.Timestamp = at.Format(time.RFC3339), at.Format(time.RFC3339)
	for name, root := range g.ScrollRoots {
		root.HasRoot = root.Entries > 0
		g.ScrollRoots[name] = root
	}
	g.GlobalRoot = Sum(canonical(g.ScrollRoots))
}

// Message returns what is signed.
func (g Guardian) Message() []byte {
	g.Signature, g.RootHash = nil, Hash{}
	return append([]byte(signingContext), canonical(g)...)
}

// SetSignature sets the signature, and the root hash that covers it.
func (g *Guardian) SetSignature(signature []byte) {
	g.Signature, g.RootHash = signature, Hash{}
	g.RootHash = Sum(canonical(g))
}

// Bytes returns the whole anchor as canonical JSON.
func (g *Guardian) Bytes() []byte { return canonical(g) }

// Digest returns the SHA-256 of Bytes, which goes to the outside channels.
func (g *Guardian) Digest() [sha256.Size]byte { return sha256.Sum256(g.Bytes()) }

// Check checks that the anchor agrees with itself and is signed by the key that
// it names. Whether to trust that key is for the caller to say.
func (g *Guardian) Check() error {
	want := *g
	want.ScrollRoots = maps.Clone(g.ScrollRoots)
	want.Complete()
	want.SetSignature(g.Signature)
	switch {
	case want.Digest() != g.Digest() || (g.Sequence == 1) != (g.PreviousHash == nil):
		return errors.New("its root_hash, global_root or another derived member does not match the rest")
	case len(g.Key) != ed25519.PublicKeySize || !ed25519.Verify(g.Key, g.Message(), g.Signature):
		return errors.New("its signature does not hold")
	}
	return nil
}

// OpenGuardian reads an anchor in any JSON layout, and checks it as Check does.
func OpenGuardian(text []byte) (*Guardian, error) {
	var g Guardian
	if err := json.Unmarshal(text, &g, json.RejectUnknownMembers(true)); err != nil {
		if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
			return nil, fmt.Errorf("its member %.80q is unknown or malformed", semantic.JSONPointer)
		}
		return nil, errors.New("it is not valid JSON with each name once")
	}
	// Base64 has spare bits, and a member may be left out in favour of its zero.
	given := jsontext.Value(text).Clone()
	if given.Format(jsontext.ReorderRawObjects(true)) != nil || !bytes.Equal(given, g.Bytes()) {
		return nil, errors.New("a member is missing, or is not spelled as it was signed")
	}
	if err := g.Check(); err != nil {
		return nil, err
	}
	return &g, nil
}

func canonical[T any](value T) []byte {
	text, err := json.Marshal(value, json.Deterministic(true))
	if err != nil {
		panic(err) // only text that is not UTF-8 could fail, and none gets this far
	}
	return text
}

// Proofs are the outside evidence for one digest, each as its channel's file.
type Proofs struct {
	OTS   []byte `json:"ots,omitzero"`
	TSA   []byte `json:"tsa,omitzero"`
	Peers []byte `json:"peers,omitzero"`
}

// AnchorFormat marks an AnchorFile.
const AnchorFormat = "daybook-guardian-anchor-v1"

// An AnchorFile is a Guardian anchor with its outside evidence.
type AnchorFile struct {
	Format string         `json:"format"`
	Anchor jsontext.Value `json:"anchor"` // for OpenGuardian
	Proofs Proofs         `json:"proofs"`
}

// GuardianSubject returns the name under which an anchor goes to the channels.
func GuardianSubject(sequence uint64) string { return fmt.Sprintf("guardian/%d", sequence) }
