package site_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/digitorus/timestamp"
	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/anchors/tsa"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// object is JSON that a test writes or spoils.
type object = map[string]any

// A phone signs a chain from the draft alone, with none of the code under test.
type phone struct {
	tb     testing.TB
	key    ed25519.PrivateKey
	chain  string
	events []object
}

func newPhone(tb testing.TB) *phone {
	return &phone{tb: tb, key: ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize)), chain: "phone"}
}

// signed hashes and signs an event. Its members are ASCII and whole numbers, so
// sorting them gives the canonical form.
func signed(tb testing.TB, key ed25519.PrivateKey, event object) object {
	event = maps.Clone(event)
	delete(event, "EventHash")
	delete(event, "Signature")
	hash := sha256.Sum256(Must(json.Marshal(event, json.Deterministic(true)))(tb))
	event["EventHash"], event["Signature"] = fmt.Sprintf("sha256:%x", hash), ed25519.Sign(key, hash[:])
	return event
}

// add signs the next event, and returns its ID.
func (p *phone) add(eventType string, members object) string {
	id := fmt.Sprintf("00000000-0000-4000-8000-%012d", len(p.events))
	event := object{
		"EventID": id, "ChainID": p.chain, "PrevHash": "sha256:" + strings.Repeat("0", 64), "Timestamp": "2026-03-14T09:30:00.000Z",
		"EventType": eventType, "HashAlgo": "SHA256", "SignAlgo": "Ed25519",
	}
	if n := len(p.events); n > 0 {
		event["PrevHash"] = p.events[n-1]["EventHash"]
	}
	maps.Copy(event, members)
	p.events = append(p.events, signed(p.tb, p.key, event))
	return id
}

func assetNamed(name string) object {
	return object{"AssetHash": fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(name))), "AssetType": "IMAGE", "MimeType": "image/png", "AssetName": name}
}

func (p *phone) capture(name string) string {
	return p.add("INGEST", object{"Asset": assetNamed(name)})
}

// tombstone writes only the members that the draft names.
func (p *phone) tombstone(id string) {
	p.add("TOMBSTONE", object{"DeletedEventId": id, "Reason": "USER_REQUEST", "DeletedAt": "2026-03-14T09:30:00.000Z"})
}

// stamped returns the pack of the first event, with the anchor of section 6.3.
func (p *phone) stamped(url string) []byte {
	event := Must(hex.DecodeString(strings.TrimPrefix(p.events[0]["EventHash"].(string), "sha256:")))(p.tb)
	leaf := sha256.Sum256(append([]byte{0}, event...))
	response := Must((&tsa.Client{URLs: []string{url}}).Stamp(p.tb.Context(), leaf))(p.tb).Response
	token, digest := Must(timestamp.ParseResponse(response))(p.tb), hex.EncodeToString(leaf[:])
	return Must(json.Marshal(object{
		"Event": p.events[0], "PublicKey": Must(x509.MarshalPKIXPublicKey(p.key.Public()))(p.tb),
		"Anchor": object{
			"AnchorID": "a", "AnchorType": "RFC3161", "AnchorDigest": digest, "AnchorDigestAlgorithm": "sha-256",
			"Merkle": object{
				"TreeSize": 1, "LeafHashMethod": "SHA256(0x00||EventHash)", "LeafHash": "sha256:" + digest, "LeafIndex": 0, "Proof": []string{}, "Root": "sha256:" + digest,
			},
			"TSA": object{
				"Token": token.RawToken, "MessageImprint": object{"HashAlgorithm": "sha-256", "HashedMessage": digest}, "GenTime": token.Time, "Service": url,
			},
		},
	}))(p.tb)
}

func (p *phone) pack() []byte {
	var entries []object
	for _, event := range p.events {
		entries = append(entries, object{"Event": event})
	}
	return Must(json.Marshal(object{"PublicKey": Must(x509.MarshalPKIXPublicKey(p.key.Public()))(p.tb), "Events": entries}))(p.tb)
}
