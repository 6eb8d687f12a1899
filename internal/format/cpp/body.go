package cpp

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// An EventType is a kind of event.
type EventType string

// The event types of Table 2.
const (
	Ingest    EventType = "INGEST"
	Seal      EventType = "SEAL"
	Export    EventType = "EXPORT"
	Tombstone EventType = "TOMBSTONE"
)

// A Body is what this package knows of an event's signed members. The hash also
// covers any others.
type Body struct {
	EventID   EventID
	ChainID   ChainID
	PrevHash  Hash
	Timestamp Time // by the signer's own clock
	EventType EventType
	HashAlgo  string
	SignAlgo  SignAlgo

	// KeyFingerprint puts the signer's key under the hash, and so under the
	// timestamp. Without it, anyone can sign the same hash with another key.
	KeyFingerprint Hash `json:",omitzero"`

	SignerInfo     *SignerInfo     `json:",omitzero"`
	DeviceInfo     *DeviceInfo     `json:",omitzero"`
	CaptureContext *CaptureContext `json:",omitzero"`

	// Of an INGEST. The collection is optional there, and required in a SEAL.
	Asset        *Asset       `json:",omitzero"`
	CollectionID CollectionID `json:",omitzero"`

	// Of a SEAL. TreeSize is optional, and never written.
	EventCount            int        `json:",omitzero"`
	CompletenessInvariant *Invariant `json:",omitzero"`
	MerkleRoot            Hash       `json:",omitzero"`
	TreeSize              *int       `json:",omitzero"`

	// Of a TOMBSTONE. Only with DeletedEvent does it vouch for an erasure.
	DeletedEventID EventID `json:"DeletedEventId,omitzero"`
	Reason         string  `json:",omitzero"`
	DeletedAt      Time    `json:",omitzero"`
	DeletedEvent   *Stub   `json:",omitzero"`

	// Of an EXPORT that ends a chain's pack.
	ExportedChain *ExportedChain `json:",omitzero"`
}

// An ExportedChain says how far a chain went before the EXPORT that holds it.
type ExportedChain struct {
	ChainID        ChainID
	KeyFingerprint Hash // of the chain's signer
	HeadHash       Hash
	EventCount     int
}

// An AssetType is a kind of media.
type AssetType string

// The asset types of Table 4.
const (
	Image AssetType = "IMAGE"
	Video AssetType = "VIDEO"
)

// An Asset is a media file. See [AssetOf].
type Asset struct {
	AssetHash Hash
	AssetType AssetType
	MimeType  string
	AssetID   string `json:",omitzero"`
	AssetName string `json:",omitzero"`
	AssetSize int64  `json:",omitzero"`
}

// SignerInfo is a name that the signer claims, and no one has checked. Show it
// only under the label [SelfAttestedName].
type SignerInfo struct {
	Name       string
	Identifier string `json:",omitzero"`
	AttestedAt Time
}

// A DeviceClass is SMARTPHONE, TABLET, EMBEDDED, PHYSICAL_CAMERA, DRONE or
// INDUSTRIAL.
type DeviceClass string

var deviceClasses = []DeviceClass{"SMARTPHONE", "TABLET", "EMBEDDED", "PHYSICAL_CAMERA", "DRONE", "INDUSTRIAL"}

// DeviceInfo describes the capturing device.
type DeviceInfo struct {
	Manufacturer string      `json:",omitzero"`
	Model        string      `json:",omitzero"`
	DeviceClass  DeviceClass `json:",omitzero"`
	OSName       string      `json:",omitzero"`
	OSVersion    string      `json:",omitzero"`
	AppVersion   string      `json:",omitzero"`
}

// A CaptureContext describes the surroundings of a capture.
type CaptureContext struct {
	SensorData       jsontext.Value    `json:",omitzero"` // an object
	HumanAttestation *HumanAttestation `json:",omitzero"`
	DepthAnalysis    *DepthAnalysis    `json:",omitzero"`

	// LocationCommitment hides a place, which an [Opening] shows.
	LocationCommitment Hash `json:",omitzero"`
}

// A HumanAttestation is the outcome of a biometric check on the device. It has
// no room for anything else.
type HumanAttestation struct {
	Passed bool `json:",omitzero"`
}

// MarshalJSON implements json.Marshaler. A failed check is written too.
func (h HumanAttestation) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct{ Passed bool }(h))
}

// UnmarshalJSONFrom implements json.UnmarshalerFrom. The draft gives the outcome
// no name, so the one that deployed apps use is read too.
func (h *HumanAttestation) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	var outcome struct{ Passed, Verified bool }
	err := json.UnmarshalDecode(dec, &outcome)
	h.Passed = outcome.Passed || outcome.Verified
	return err
}

// A SensorType is a kind of depth sensor from Table 21, such as LIDAR or NONE.
type SensorType string

var sensorTypes = []SensorType{
	"LIDAR", "STRUCTURED_LIGHT", "STEREO", "TOF", "RADAR", "ULTRASONIC",
	"MONOCULAR_ESTIMATED", "MULTI_CAMERA", "ACTIVE_IR", "HYBRID", "UNKNOWN", "NONE",
}

// A DepthAnalysis is a device's guess at whether it was pointed at a screen.
type DepthAnalysis struct {
	SensorType      SensorType
	FlatnessScore   float64 // from 0, a scene with depth, to 1, a flat one
	DepthVariance   float64
	ScreenDetected  bool
	Confidence      float64 // from 0 to 1
	AnalysisVersion string
}

func (b *Body) screenDetected() bool {
	c := b.CaptureContext
	return c != nil && c.DepthAnalysis != nil && c.DepthAnalysis.ScreenDetected
}
