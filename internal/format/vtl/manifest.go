package vtl

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
)

// A Class is a disclosure class (section 7).
type Class string

// The disclosure classes.
const (
	ClassA Class = "A" // every record
	ClassB Class = "B" // some records, or none
	ClassC Class = "C" // existence and timestamp evidence only
)

// ParseClass reads a class, in either case.
func ParseClass(s string) (Class, error) {
	if c := Class(strings.ToUpper(s)); c.valid() {
		return c, nil
	}
	return "", fmt.Errorf("%.20q is not a disclosure class; use A (every record), B (chosen records) or C (proofs only)", s)
}

func (c Class) valid() bool { return c == ClassA || c == ClassB || c == ClassC }

// A Check names a step of verification (section 6.4).
type Check string

// The standardized checks. Any other name starts with "x-".
const (
	CheckDisclosure Check = "bundle_disclosure_validation"
	CheckArtifact   Check = "day_artifact_validation"
	CheckManifest   Check = "verification_manifest_validation"
	CheckRecords    Check = "record_level_recompute"
	CheckBatches    Check = "batch_metadata_validation"
	CheckBinding    Check = "day_digest_binding"
	CheckOTS        Check = "ots_verification"
	CheckTSA        Check = "tsa_verification"
	CheckPeers      Check = "peer_quorum_verification"
)

// StandardChecks returns the standardized checks in the order of section 6.4.
func StandardChecks() []Check {
	return []Check{CheckDisclosure, CheckArtifact, CheckManifest, CheckRecords, CheckBatches, CheckBinding, CheckOTS, CheckTSA, CheckPeers}
}

// rename gives a check that has TrackOne's name for it the draft's.
func (c *Check) rename() {
	if *c == "fact_level_recompute" {
		*c = CheckRecords
	}
}

var extensionCheck = regexp.MustCompile(`^x-[A-Za-z0-9._-]+$`)

// A SkippedCheck is a check that did not run, and why.
type SkippedCheck struct {
	Check  Check  `json:"check"`
	Reason string `json:"reason"`
}

// A Channel is a source of outside evidence.
type Channel string

// The channels of section 6.
const (
	ChannelOTS   Channel = "ots"
	ChannelTSA   Channel = "tsa"
	ChannelPeers Channel = "peers"
)

// A Status is the state of a channel (section 6.2.3).
type Status string

// The statuses.
const (
	Verified Status = "verified"
	Pending  Status = "pending"
	Missing  Status = "missing"
	Failed   Status = "failed"
	Skipped  Status = "skipped"
)

// MaxManifestSize bounds a manifest, and the other small JSON files of a bundle.
const MaxManifestSize = 4 << 20

// A Manifest is the verifier-facing description of one day (appendix D).
// Nothing vouches for it: what it says are claims to recompute.
type Manifest struct {
	Version    uint64                 `json:"version"`
	Date       *Date                  `json:"date"`
	Site       *string                `json:"site"`
	DeviceID   string                 `json:"device_id,omitzero"`
	FrameCount uint64                 `json:"frame_count,omitzero"`
	FramesFile string                 `json:"frames_file,omitzero"`
	RecordsDir string                 `json:"records_dir,omitzero"`
	FactsDir   string                 `json:"facts_dir,omitzero"` // an older name of records_dir
	Artifacts  map[string]ArtifactRef `json:"artifacts"`
	Anchoring  Anchoring              `json:"anchoring"`
	Bundle     BundleClaims           `json:"verification_bundle"`
	Verifier   *VerifierClaims        `json:"verifier,omitzero"`
}

// An ArtifactRef lists one file.
type ArtifactRef struct {
	Path   string `json:"path"`
	SHA256 Digest `json:"sha256"`
}

// Anchoring is what a manifest claims about outside evidence.
type Anchoring struct {
	Channels map[Channel]ChannelClaim `json:"channels"`
	Overall  string                   `json:"overall,omitzero"`
}

// A ChannelClaim is what a manifest claims about one channel.
type ChannelClaim struct {
	Enabled     *bool  `json:"enabled,omitzero"`
	Status      Status `json:"status"`
	Reason      string `json:"reason,omitzero"`
	Detail      string `json:"detail,omitzero"`
	Independent *bool  `json:"independent,omitzero"`
}

// BundleClaims give the meaning of a bundle, and the checks that its maker ran.
type BundleClaims struct {
	Class    Class          `json:"disclosure_class"`
	Profile  string         `json:"commitment_profile_id"`
	Label    string         `json:"label,omitzero"`
	Executed []Check        `json:"checks_executed"`
	Skipped  []SkippedCheck `json:"checks_skipped"`
}

// VerifierClaims are the optional result of the maker's own verifier.
type VerifierClaims struct {
	Verification *BundleClaims            `json:"verification"`
	Executed     []Check                  `json:"checks_executed"`
	Skipped      []SkippedCheck           `json:"checks_skipped"`
	Channels     map[Channel]ChannelClaim `json:"channels"`
}

// ParseManifest reads a manifest without judging it; see Manifest.Validate.
func ParseManifest(data []byte) (*Manifest, error) {
	var m Manifest
	if err := unmarshalJSON(data, &m); err != nil {
		return nil, err
	}
	for i := range m.Bundle.Executed {
		m.Bundle.Executed[i].rename()
	}
	for i := range m.Bundle.Skipped {
		m.Bundle.Skipped[i].Check.rename()
	}
	return &m, nil
}

// unmarshalJSON reads strictly, and words errors for people.
func unmarshalJSON[T any](data []byte, v *T) error {
	err := json.Unmarshal(data, v)
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		if semantic.Err != nil {
			return fmt.Errorf("at %.80q: %w", semantic.JSONPointer, semantic.Err)
		}
		return fmt.Errorf("the value at %.80q has the wrong JSON type", semantic.JSONPointer)
	}
	if err != nil {
		return describeJSON(err)
	}
	return nil
}

// Validate checks the manifest against appendix D and the rules on check names
// of section 6.4.
func (m *Manifest) Validate() error {
	switch {
	case m.Version != 1:
		return fmt.Errorf("version %d is not supported", m.Version)
	case m.Date == nil || m.Site == nil:
		return errors.New("date or site is missing")
	case m.Anchoring.Channels == nil:
		return errors.New("anchoring.channels is missing")
	case m.Bundle.Executed == nil || m.Bundle.Skipped == nil:
		return errors.New("checks_executed or checks_skipped is missing")
	case m.RecordsDir != "" && m.FactsDir != "" && m.RecordsDir != m.FactsDir:
		return errors.New("records_dir and facts_dir name different folders")
	}
	for _, name := range slices.Sorted(maps.Keys(m.Artifacts)) {
		if ref := m.Artifacts[name]; ref.Path == "" || ref.SHA256 == (Digest{}) {
			return fmt.Errorf("the artifact %.40q lacks its path or sha256", name)
		}
	}
	if err := validateClaims(m.Anchoring.Channels, m.Bundle.Executed, m.Bundle.Skipped); err != nil || m.Verifier == nil {
		return err
	}
	if v := m.Verifier.Verification; v != nil && (v.Class != m.Bundle.Class || v.Profile != m.Bundle.Profile) {
		return errors.New("verifier.verification and verification_bundle disagree on the class or profile")
	}
	return validateClaims(m.Verifier.Channels, m.Verifier.Executed, m.Verifier.Skipped)
}

func validateClaims(channels map[Channel]ChannelClaim, executed []Check, skipped []SkippedCheck) error {
	for _, name := range slices.Sorted(maps.Keys(channels)) {
		if s := channels[name].Status; !slices.Contains([]Status{Verified, Pending, Missing, Failed, Skipped}, s) {
			return fmt.Errorf("the channel %.20q has the unknown status %.20q", name, s)
		}
	}
	names := slices.Clone(executed)
	for _, s := range skipped {
		if s.Reason == "" {
			return fmt.Errorf("the check %.60q is skipped without a reason", s.Check)
		}
		names = append(names, s.Check)
	}
	seen := make(map[Check]bool)
	for _, name := range names {
		standard := slices.Contains(StandardChecks(), name)
		switch {
		case !standard && !extensionCheck.MatchString(string(name)):
			return fmt.Errorf("%.60q is neither a standardized check nor an x- extension", name)
		case standard && seen[name]:
			return fmt.Errorf("the check %s is listed more than once", name)
		}
		seen[name] = true
	}
	return nil
}

// Lists reports whether the manifest lists a check, as executed or as skipped.
func (b BundleClaims) Lists(check Check) bool {
	return slices.Contains(b.Executed, check) ||
		slices.ContainsFunc(b.Skipped, func(s SkippedCheck) bool { return s.Check == check })
}
