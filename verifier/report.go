package verifier

import (
	"fmt"
	"slices"
	"time"

	"github.com/daybook-ledger/daybook/internal/format/standing"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

type (
	// A Date is a UTC calendar day. Its text form is YYYY-MM-DD.
	Date = vtl.Date
	// A Digest is a SHA-256 value. Its text form is lowercase hex.
	Digest = vtl.Digest
	// A Check is the name of a check, such as "day_artifact_validation".
	Check = vtl.Check
	// A SkippedCheck is a check that was not made, and the reason.
	SkippedCheck = vtl.SkippedCheck
)

// A Class is how much a day bundle discloses.
type Class = vtl.Class

// The classes.
const (
	ClassA = vtl.ClassA // every record
	ClassB = vtl.ClassB // chosen records, or none
	ClassC = vtl.ClassC // the artifact and its proofs only
)

// A Kind is a kind of evidence.
type Kind string

// The kinds of evidence.
const (
	KindDayBundle   Kind = "day_bundle"
	KindTimestamp   Kind = "timestamp"
	KindGuardian    Kind = "guardian_anchor"
	KindProofBundle Kind = "proofbundle"
	KindPack        Kind = "cpp_pack" // an Evidence Pack of the Content Provenance Profile
)

// Overall is a verdict.
type Overall string

// The verdicts.
const (
	Success Overall = "success"
	Failure Overall = "failed"
)

// A Channel is a source of outside evidence.
type Channel = vtl.Channel

// The channels.
const (
	OTS   = vtl.ChannelOTS   // OpenTimestamps
	TSA   = vtl.ChannelTSA   // RFC 3161
	Peers = vtl.ChannelPeers // other parties' signatures
)

var channels = []Channel{OTS, TSA, Peers}

// A Status is the state of a channel.
type Status = vtl.Status

// The statuses of VTL 6.2.3.
const (
	Verified = vtl.Verified
	Pending  = vtl.Pending
	Skipped  = vtl.Skipped
	Missing  = vtl.Missing
	Failed   = vtl.Failed
)

// A Claim is the most that a successful bundle supports.
type Claim string

// The claims, from the strongest.
const (
	PublicRecompute     Claim = "public_recompute"
	PartialVerification Claim = "partial_verification"
	AnchorOnly          Claim = "anchor_only"
)

// A Category is a kind of failure.
type Category string

// The categories. Those down to ChannelFailure are those of VTL 6.4.
const (
	MalformedArtifact      Category = "malformed_or_missing_artifact"
	UnsupportedProfile     Category = "missing_or_unsupported_profile"
	MerkleMismatch         Category = "merkle_mismatch"
	BatchMismatch          Category = "batch_metadata_mismatch"
	InvalidOTS             Category = "missing_or_invalid_ots_proof"
	DigestMismatch         Category = "digest_mismatch"
	InsufficientDisclosure Category = "insufficient_disclosure"
	ChannelFailure         Category = "optional_channel_failure"
	ChainMismatch          Category = "chain_mismatch"
	UnsafeBundle           Category = "unsafe_bundle"
	SignatureFailure       Category = "signature_failure"
	ClaimMismatch          Category = "claim_mismatch" // an unhashed part contradicts a hashed one
	Incomplete             Category = "incomplete"     // a chain or a collection is not shown whole
)

// A Report is the result of Verify. Its text may quote the evidence, so escape
// it before showing it.
type Report struct {
	Kind Kind `json:"kind"`
	// Result is set for an Evidence Pack.
	Result Result `json:"result,omitempty"`
	// Findings sum up all days: a check counts as executed if it ran for each day
	// to which it applies, and a channel has the weakest status of any day.
	Findings
	// Summary says in a sentence or two what was shown and what was not.
	Summary string      `json:"summary"`
	Days    []DayReport `json:"days,omitempty"`
	// Guardian describes the evidence's Guardian anchor, if it has a sound one.
	Guardian *GuardianReport `json:"guardian,omitzero"`
	// ProofBundle is set for a ProofBundle that is well formed.
	ProofBundle *ProofBundleReport `json:"proofbundle,omitzero"`
	// Pack is set for an Evidence Pack that holds.
	Pack *PackReport `json:"pack,omitzero"`
}

// A DayReport is the result for one day of a bundle.
type DayReport struct {
	Date vtl.Date `json:"date"`
	Findings
	// These are zero if verification ended before they were known.
	Count     uint64     `json:"count"`     // the records that the artifact commits to
	Disclosed uint64     `json:"disclosed"` // those of them that were checked
	Root      vtl.Digest `json:"day_root,omitzero"`
	PrevRoot  vtl.Digest `json:"prev_day_root"`
	SHA256    vtl.Digest `json:"sha256,omitzero"`
	// Selection is what the policy of a Class B bundle says that it discloses.
	Selection *vtl.Selection `json:"selection,omitzero"`
}

// Findings are what was checked, and what came of it. Each check that applies is
// in Executed or in Skipped, once. One that ran and failed is in Executed.
type Findings struct {
	Overall Overall   `json:"overall"`
	Site    string    `json:"site,omitempty"`
	Class   vtl.Class `json:"disclosure_class,omitempty"` // as claimed
	Profile string    `json:"commitment_profile_id,omitempty"`
	Claim   Claim     `json:"claim,omitempty"` // only with Success
	// Standing is how far its time is proved: "independent", "claimed", "pending",
	// "not_independent" or "not_anchored". It is empty for evidence that does not hold together.
	Standing standing.Level `json:"standing,omitempty"`

	Executed []vtl.Check              `json:"checks_executed"`
	Skipped  []vtl.SkippedCheck       `json:"checks_skipped"`
	Channels map[Channel]ChannelState `json:"channels"`
	Failures []Fault                  `json:"failures"`
	Warnings []string                 `json:"warnings"`
	// Limits are what a reader of a successful verdict must know. Report.Summary ends with them.
	Limits []string `json:"limits"`
}

// A ChannelState is what one channel shows.
type ChannelState struct {
	Status Status `json:"status"`
	Reason string `json:"reason,omitempty"` // for any status but Verified
	// Time and Authority say by when the subject existed, and who vouches for
	// it. They are set only with Verified.
	Time      time.Time `json:"time,omitzero"`
	Authority string    `json:"authority,omitempty"`
	// Root names the trusted certificate that vouches for an RFC 3161 authority.
	Root string `json:"root,omitempty"`
	// Height and Source are the earliest Bitcoin block, and where its header came from.
	Height uint64 `json:"height,omitzero"`
	Source string `json:"source,omitempty"`
	// Witnesses are the peers that cosigned, by their names in the policy.
	Witnesses []string `json:"witnesses,omitempty"`
	// Independent is false for a site's own embedded authority and for a test
	// network, true for anything else that is Verified, and otherwise nil.
	Independent *bool `json:"independent,omitzero"`
	// RevocationChecked says that Options.CRLs covered the authority's chain.
	RevocationChecked bool `json:"revocation_checked,omitzero"`
}

// A Fault is one reason why evidence does not hold.
type Fault struct {
	Category Category  `json:"category"`
	Check    vtl.Check `json:"check"`
	Date     *vtl.Date `json:"date,omitzero"`
	Path     string    `json:"path,omitempty"` // of the file at fault, within the bundle
	Detail   string    `json:"detail"`

	ofTrust bool // see wrongKind
}

func (f Fault) String() string {
	switch {
	case f.Path != "":
		return f.Path + ": " + f.Detail
	case f.Date != nil:
		return f.Date.String() + ": " + f.Detail
	}
	return f.Detail
}

func fault(category Category, path string, cause error) *Fault {
	return &Fault{Category: category, Path: path, Detail: cause.Error()}
}

func faultf(category Category, path, format string, args ...any) *Fault {
	return fault(category, path, fmt.Errorf(format, args...))
}

// newFindings has no nil lists, so that any JSON encoder writes them as lists.
func newFindings() Findings {
	return Findings{
		Overall: Success, Channels: make(map[Channel]ChannelState),
		Executed: []vtl.Check{}, Skipped: []vtl.SkippedCheck{}, Failures: []Fault{}, Warnings: []string{}, Limits: []string{},
	}
}

// ran records that a check was executed, and what it found wrong, if anything.
func (f *Findings) ran(check vtl.Check, found *Fault) {
	f.Executed = append(f.Executed, check)
	f.fail(check, found)
}

func (f *Findings) fail(check vtl.Check, found *Fault) {
	if found != nil {
		found.Check = check
		f.Overall, f.Claim, f.Failures = Failure, "", append(f.Failures, *found)
	}
}

func (f *Findings) skip(check vtl.Check, reason string) {
	f.Skipped = append(f.Skipped, vtl.SkippedCheck{Check: check, Reason: reason})
}

// skipRest skips each of checks that is not reported yet.
func (f *Findings) skipRest(checks []vtl.Check, reason string) {
	for _, check := range checks {
		if !f.claims().Lists(check) {
			f.skip(check, reason)
		}
	}
	for _, c := range channels {
		if _, known := f.Channels[c]; !known {
			f.Channels[c] = ChannelState{Status: Skipped, Reason: reason}
		}
	}
}

func (f *Findings) claims() vtl.BundleClaims {
	return vtl.BundleClaims{Executed: f.Executed, Skipped: f.Skipped}
}

func (f *Findings) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(f.Warnings, text) {
		f.Warnings = append(f.Warnings, text)
	}
}
