package cpp

import (
	"errors"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/format/cpp/strictjson"
)

// readInternalForm reads the form whose Event is hashed as it stands.
func readInternalForm(f *findings, members []strictjson.Member) (*legacyProof, error) {
	w, _, err := decodeSmall[struct {
		Event struct {
			EventHash Hash
			Signature prefixedSignature
		}
		Verification struct{ PublicKey PublicKey }
		Anchor       *legacyAnchor `json:",omitzero"`
		ChainContext *ChainContext `json:",omitzero"`
	}](only(members, "Event", "Verification", "Anchor", "ChainContext"))
	if err != nil {
		return nil, err
	}
	_, event, err := canonicalEvent(member(members, "Event"))
	if err != nil {
		return nil, err
	}
	warnIgnored(f, others(members, "Event", "Verification", "Anchor", "ChainContext", "Metadata", "ProofVersion", "ProofType", "GeneratedAt", "GeneratedBy"))
	metadata := member(members, "Metadata")
	proof := &legacyProof{
		hash: w.Event.EventHash, signature: w.Event.Signature, key: w.Verification.PublicKey, anchor: w.Anchor, context: w.ChainContext,
		shown: []display{
			{"Metadata.OriginalFilename", lookUp(metadata, "OriginalFilename"), []string{"Asset", "AssetName"}},
			{"Metadata.OriginalSize", lookUp(metadata, "OriginalSize"), []string{"Asset", "AssetSize"}},
		},
	}
	proof.hashed, err = legacyCanonical(hashedForm(event))
	return proof, err
}

// displayed maps the members of the shareable form's "event" to the signed ones.
var displayed = map[string][]string{
	"event_id":        {"EventID"},
	"event_type":      {"EventType"},
	"timestamp":       {"Timestamp"},
	"asset_hash":      {"Asset", "AssetHash"},
	"asset_type":      {"Asset", "AssetType"},
	"asset_name":      {"Asset", "AssetName"},
	"camera_settings": {"CameraSettings"},
	"sensor_data":     {"SensorData"},
}

type shareableForm struct {
	Event     jsontext.Value `json:"event"`
	RawEvent  Base64         `json:"raw_event"`
	EventHash Hash           `json:"event_hash"`
	PublicKey PublicKey      `json:"public_key"`
	Attested  bool           `json:"attested,omitzero"`
	Signature struct {
		Algo  jsontext.Value    `json:"algo"`
		Value prefixedSignature `json:"value"`
	} `json:"signature"`
	Anchor *struct {
		AnchorType            string `json:"type"`
		MerkleRoot            Hash   `json:"merkle_root"`
		MerkleProof           []Hash `json:"merkle_proof"`
		MerkleIndex           int    `json:"merkle_index"`
		TreeSize              int    `json:"tree_size"`
		AnchorDigest          Digest `json:"anchor_digest"`
		AnchorDigestAlgorithm string `json:"digest_algorithm"`
		LeafHashMethod        string `json:"leaf_hash_method,omitzero"`
		TSAResponse           Base64 `json:"token,omitzero"`
		TSAMessageImprint     Digest `json:"message_imprint,omitzero"`
		TSATimestamp          Time   `json:"issued_at,omitzero"`
		TSAService            string `json:"tsa_service,omitzero"`
	} `json:"timestamp_proof,omitzero"`
}

// readShareableForm reads the form that carries the hashed bytes in raw_event.
func readShareableForm(f *findings, members []strictjson.Member) (*legacyProof, error) {
	known := []string{"event", "raw_event", "event_hash", "public_key", "attested", "signature", "timestamp_proof"}
	w, _, err := decodeSmall[shareableForm](only(members, known...))
	if err != nil {
		return nil, err
	}
	if _, _, err := canonicalEvent(w.RawEvent); err != nil {
		return nil, within("raw_event", err)
	}
	event, err := strictjson.Members(w.Event, maxMembers)
	if err != nil {
		return nil, within("event", err)
	}
	if w.Attested && string(lookUp(w.RawEvent, "CaptureContext", "HumanAttestation", "Verified")) != "true" {
		return nil, errors.New("attested is set, but the signed event records no biometric check that passed")
	}
	warnIgnored(f, others(members, append(known, "proof_id", "proof_type", "proof_version")...))
	proof := &legacyProof{
		hashed: w.RawEvent, hash: w.EventHash, signature: w.Signature.Value, key: w.PublicKey, anchor: (*legacyAnchor)(w.Anchor),
		shown: []display{{"signature.algo", w.Signature.Algo, []string{"SignAlgo"}}},
	}
	for _, m := range event {
		path, ok := displayed[m.Name]
		if !ok {
			return nil, fmt.Errorf("event shows %.80q, which cannot be compared with the signed event", m.Name)
		}
		proof.shown = append(proof.shown, display{"event." + m.Name, m.Value, path})
	}
	return proof, nil
}
