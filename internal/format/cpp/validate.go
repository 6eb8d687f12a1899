package cpp

import (
	"cmp"
	"errors"
	"fmt"
	"mime"
	"slices"
	"strings"
)

const (
	hashAlgo = "SHA256"

	maxNameSize = 256
	maxInteger  = 1<<53 - 1 // RFC 8785 rounds any larger one
)

// validate applies the rules of sections 4 and 8 that the types do not.
func (b *Body) validate() error {
	return cmp.Or(
		checkEventID("EventID", b.EventID),
		checkName("ChainID", b.ChainID),
		checkOneOf("HashAlgo", b.HashAlgo, hashAlgo),
		checkOneOf("SignAlgo", b.SignAlgo, ES256, Ed25519),
		b.validateType(),
		b.SignerInfo.validate(),
		b.DeviceInfo.validate(),
		b.CaptureContext.validate(),
	)
}

func (b *Body) validateType() error {
	switch b.EventType {
	case Ingest:
		if b.CollectionID != "" {
			return cmp.Or(b.Asset.validate(), checkName("CollectionID", b.CollectionID))
		}
		return b.Asset.validate()
	case Seal:
		return cmp.Or(
			checkName("CollectionID", b.CollectionID),
			need(b.EventCount > 0, "a SEAL needs an EventCount of 1 or more"),
			need(b.CompletenessInvariant != nil, "a SEAL needs a CompletenessInvariant"),
			need(b.MerkleRoot != Hash{}, "a SEAL needs a MerkleRoot"),
		)
	case Tombstone:
		return cmp.Or(
			checkEventID("DeletedEventId", b.DeletedEventID),
			checkName("Reason", b.Reason),
			need(b.DeletedAt != 0, "a TOMBSTONE needs a DeletedAt"),
			need(b.DeletedEvent == nil || b.DeletedEvent.EventID == b.DeletedEventID, "DeletedEvent and DeletedEventId name different events"),
			b.DeletedEvent.validate(),
		)
	case Export:
		return need(b.ExportedChain == nil || b.ExportedChain.EventCount > 0, "ExportedChain.EventCount must be 1 or more")
	default:
		return checkOneOf("EventType", b.EventType, Ingest, Seal, Export, Tombstone)
	}
}

func (a *Asset) validate() error {
	if a == nil {
		return errors.New("an INGEST needs an Asset")
	}
	if kind, _, err := mime.ParseMediaType(a.MimeType); err != nil || !strings.Contains(kind, "/") {
		return fmt.Errorf("Asset.MimeType %.80q is not a MIME type", a.MimeType)
	}
	return cmp.Or(
		need(a.AssetHash != Hash{}, "Asset.AssetHash is all zeros"),
		checkOneOf("Asset.AssetType", a.AssetType, Image, Video),
		need(0 <= a.AssetSize && a.AssetSize <= maxInteger, "Asset.AssetSize is out of range"),
	)
}

func (s *SignerInfo) validate() error {
	if s == nil {
		return nil
	}
	return checkName("SignerInfo.Name", s.Name)
}

func (d *DeviceInfo) validate() error {
	if d == nil || d.DeviceClass == "" {
		return nil
	}
	return checkOneOf("DeviceInfo.DeviceClass", d.DeviceClass, deviceClasses...)
}

func (c *CaptureContext) validate() error {
	if c == nil {
		return nil
	}
	kind := c.SensorData.Kind()
	return cmp.Or(
		need(c.SensorData == nil || kind == '{' || kind == 'n', "CaptureContext.SensorData is not an object"),
		c.DepthAnalysis.validate(),
	)
}

func (d *DepthAnalysis) validate() error {
	if d == nil {
		return nil
	}
	return cmp.Or(
		checkOneOf("DepthAnalysis.SensorType", d.SensorType, sensorTypes...),
		need(0 <= d.FlatnessScore && d.FlatnessScore <= 1, "DepthAnalysis.FlatnessScore is not from 0 to 1"),
		need(0 <= d.DepthVariance, "DepthAnalysis.DepthVariance is not 0 or more"),
		need(0 <= d.Confidence && d.Confidence <= 1, "DepthAnalysis.Confidence is not from 0 to 1"),
		checkName("DepthAnalysis.AnalysisVersion", d.AnalysisVersion),
	)
}

// validate lets only a capture be erased. The other types hold no media, and are
// what shows that nothing else is missing.
func (s *Stub) validate() error {
	if s == nil {
		return nil
	}
	return cmp.Or(
		checkEventID("EventID", s.EventID),
		checkName("ChainID", s.ChainID),
		need(s.EventType == Ingest, "only an INGEST event can be erased"),
	)
}

func need(ok bool, otherwise string) error {
	if ok {
		return nil
	}
	return errors.New(otherwise)
}

func checkEventID(member string, id EventID) error {
	if !uuidForm.MatchString(string(id)) {
		return fmt.Errorf("%s %.80q is not a UUID", member, id)
	}
	return nil
}

func checkName[T ~string](member string, name T) error {
	if name == "" || len(name) > maxNameSize {
		return fmt.Errorf("%s must have 1 to %d bytes, not %d", member, maxNameSize, len(name))
	}
	return nil
}

func checkOneOf[T ~string](member string, value T, allowed ...T) error {
	switch {
	case slices.Contains(allowed, value):
		return nil
	case len(allowed) == 1:
		return fmt.Errorf("%s is %.80q, not %q", member, value, allowed[0])
	}
	return fmt.Errorf("%s is %.80q, not one of %v", member, value, allowed)
}

// within puts a place before err, if there is one.
func within(place string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", place, err)
}
