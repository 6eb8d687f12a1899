package cpp

import (
	"bytes"
	"cmp"
	"crypto"
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/daybook-ledger/daybook/anchors/tsa"
)

const (
	anchorType      = "RFC3161"
	digestAlgorithm = "sha-256"
)

// An Anchor ties an event to an RFC 3161 timestamp (Table 14).
type Anchor struct {
	AnchorID              string
	AnchorType            string
	AnchorDigest          Digest
	AnchorDigestAlgorithm string
	Merkle                Proof

	// TSA is shared by a tree's anchors. In a pack of several events it is written
	// once, and left out where it would repeat.
	TSA *TSA `json:",omitzero"`
}

// TSA is a timestamp token and what it claims (Table 15).
type TSA struct {
	Token          Base64 // a bare TimeStampToken
	MessageImprint MessageImprint
	GenTime        Time
	Service        string // no one vouches for it
}

// A MessageImprint is what a token stamps (Table 16).
type MessageImprint struct {
	HashAlgorithm string
	HashedMessage Digest
}

// A Stamp is a tree with a timestamp over its root.
type Stamp struct {
	id   string
	tree *Tree
	tsa  *TSA
}

// NewStamp joins a tree to an authority's response, or bare token, for its root.
// The response must be sound; whether to trust it is left to the verifier. The id
// becomes the AnchorID, and service says where the response came from.
func NewStamp(id string, tree *Tree, response []byte, service string) (*Stamp, error) {
	token, err := NewTSA(tree.Root(), response, service)
	if err = cmp.Or(err, checkName("AnchorID", id)); err != nil {
		return nil, err
	}
	return &Stamp{id, tree, token}, nil
}

// NewTSA is the part of [NewStamp] that needs only the root, as when someone else
// built the tree.
func NewTSA(merkleRoot Hash, response []byte, service string) (*TSA, error) {
	root := Digest(merkleRoot)
	stamp, err := tsa.Check(response, stamped(root), tsa.Trust{})
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](err); ok {
		stamp, err = untrusted.Claimed, nil
	}
	if err != nil {
		return nil, err
	}
	token, err := bareToken(response)
	if err != nil {
		return nil, err
	}
	return &TSA{bytes.Clone(token), MessageImprint{digestAlgorithm, root}, TimeOf(stamp.Time), service}, nil
}

// Anchor returns the anchor that joins a proof to the token.
func (t *TSA) Anchor(id string, proof Proof) *Anchor {
	return &Anchor{id, anchorType, Digest(proof.Root), digestAlgorithm, proof, t}
}

// Anchor returns the anchor of the event at an index of the tree.
func (s *Stamp) Anchor(index int) (*Anchor, error) {
	proof, err := s.tree.Prove(index)
	if err != nil {
		return nil, err
	}
	return s.tsa.Anchor(s.id, proof), nil
}

// stamped is the subject of a token that section 7.5 allows.
func stamped(digest Digest) tsa.Subject {
	return func(h crypto.Hash) ([]byte, error) {
		if h != crypto.SHA256 {
			return nil, fmt.Errorf("the token stamps a %v digest, not SHA-256", h)
		}
		return digest[:], nil
	}
}

// checkBinding is the part of section 7.5 that needs no token to be read.
func (a *Anchor) checkBinding() error {
	err := cmp.Or(
		checkOneOf("AnchorType", a.AnchorType, anchorType),
		checkOneOf("AnchorDigestAlgorithm", a.AnchorDigestAlgorithm, digestAlgorithm),
		need(a.AnchorDigest == Digest(a.Merkle.Root), "AnchorDigest is not the Merkle root"),
	)
	if err != nil || a.TSA == nil {
		return err
	}
	return cmp.Or(
		checkOneOf("MessageImprint.HashAlgorithm", a.TSA.MessageImprint.HashAlgorithm, digestAlgorithm),
		need(a.TSA.MessageImprint.HashedMessage == a.AnchorDigest, "MessageImprint.HashedMessage is not the AnchorDigest"),
	)
}

func (t *TSA) equal(u *TSA) bool {
	return t == u || t != nil && u != nil && bytes.Equal(t.Token, u.Token) &&
		t.MessageImprint == u.MessageImprint && t.GenTime == u.GenTime && t.Service == u.Service
}

// bareToken returns the token in a response, or a bare token itself, byte for
// byte as the authority issued it.
func bareToken(proof []byte) ([]byte, error) {
	const indefinite = 0x80 // BER's length for contents that end in two zeros
	s := cryptobyte.String(proof)
	var tag, length uint8
	ok := s.ReadUint8(&tag) && s.ReadUint8(&length) && (length < indefinite || s.Skip(int(length-indefinite)))
	if ok && s.PeekASN1Tag(asn1.OBJECT_IDENTIFIER) {
		return proof, nil
	}
	if !ok || !s.SkipASN1(asn1.SEQUENCE) { // the status
		return nil, errors.New("the timestamp is neither a token nor a response whose status is in DER")
	}
	if length == indefinite {
		s = bytes.TrimSuffix(s, []byte{0, 0})
	}
	return s, nil
}

func isBareToken(proof []byte) bool {
	token, err := bareToken(proof)
	return err == nil && len(token) == len(proof)
}
