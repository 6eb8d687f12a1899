package receipt

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// PackExported says that an Evidence Pack of a chain went out. It holds nothing
// that may have to be erased.
type PackExported struct {
	Scope string `json:"scope"`
	Level string `json:"level"`
	// Event is the pack's one event, its SEAL, or its closing EXPORT.
	Event  string `json:"event_id"`
	Events int    `json:"events"`
	Files  int    `json:"media_files"`
	Pack   Hash   `json:"pack_hash"` // of the file as it was written
}

// Type implements Body.
func (PackExported) Type() string { return "media_exported" }

// MediaFormat marks a MediaExtension.
const MediaFormat = "daybook-media-v1"

// A MediaExtension is the member x-daybook of a chain's Evidence Pack. It proves
// that the ledger held the closing EXPORT under a Guardian anchor.
type MediaExtension struct {
	Format    string         `json:"format"`
	Anchor    jsontext.Value `json:"anchor"` // for OpenGuardian
	Inclusion MediaInclusion `json:"inclusion"`
	// These are the anchor's outside evidence. It brings no RFC 3161 timestamp,
	// since the EXPORT has its own.
	OTS   []byte `json:"ots,omitzero"`
	Peers []byte `json:"peers,omitzero"`
}

// ParseMediaExtension reads a pack's x-daybook. It checks no hash or signature.
func ParseMediaExtension(text []byte) (*MediaExtension, error) {
	var x MediaExtension
	if err := json.Unmarshal(text, &x, json.RejectUnknownMembers(true)); err != nil {
		return nil, plainly(err)
	}
	if x.Format != MediaFormat {
		return nil, fmt.Errorf("its format is %.40q, and this program knows only %s", x.Format, MediaFormat)
	}
	return &x, nil
}

// A MediaInclusion proves that an entry is on the provenance scroll.
type MediaInclusion struct {
	Entry uint64 `json:"entry"`
	Data  []byte `json:"data"` // the entry's bytes
	Path  []Hash `json:"path"`
}

// Check checks that the scroll, as the anchor has it, holds the entry, and that
// the entry records the event with this EventHash.
func (p MediaInclusion) Check(eventHash [32]byte, anchor *Guardian) error {
	var entry struct {
		_       struct{} `cbor:",toarray"`
		Type    string
		Version uint64
		At      int64
		Body    struct {
			EventHash []byte `cbor:"event_hash"`
		}
	}
	strict, err := cbor.DecOptions{DupMapKey: cbor.DupMapKeyEnforcedAPF, FieldNameMatching: cbor.FieldNameMatchingCaseSensitive}.DecMode()
	if err != nil {
		return err
	}
	if strict.Unmarshal(p.Data, &entry) != nil || entry.Type != "media_recorded" || entry.Version != 1 ||
		!bytes.Equal(entry.Body.EventHash, eventHash[:]) || !anchor.covers("provenance", p.Entry, p.Data, p.Path) {
		return errors.New("the EXPORT that ends the chain is not the one that the Guardian anchor covers")
	}
	return nil
}
