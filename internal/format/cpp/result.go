package cpp

import (
	"fmt"
	"slices"
	"time"
)

// A Code is a verdict.
type Code string

// The codes of Table 18.
const (
	Valid Code = "VALID"
	// ValidWarning means that nothing is wrong, but that for some event no
	// trusted authority proves a time.
	ValidWarning            Code = "VALID_WARNING"
	Invalid                 Code = "INVALID"
	ChainIntegrityViolation Code = "CHAIN_INTEGRITY_VIOLATION"
	CompletenessViolation   Code = "COMPLETENESS_VIOLATION"
)

// Holds reports whether the evidence passed.
func (c Code) Holds() bool { return c == Valid || c == ValidWarning }

// A Check is a named step of verification.
type Check string

// The checks, in order.
const (
	CheckFormat       Check = "format"
	CheckEventHash    Check = "event_hash"
	CheckSignature    Check = "signature"
	CheckSigner       Check = "pinned_key"
	CheckErasure      Check = "erasure"
	CheckCount        Check = "event_count"
	CheckChain        Check = "chain_integrity"
	CheckCompleteness Check = "completeness_invariant"
	CheckTail         Check = "chain_tail"
	CheckContext      Check = "chain_context"
	CheckMerkle       Check = "merkle_proof"
	CheckDigest       Check = "anchor_digest"
	CheckTimestamp    Check = "tsa_token"
	CheckLocation     Check = "location_opening"
	CheckMedia        Check = "asset_hash"
)

var checks = []Check{
	CheckFormat, CheckEventHash, CheckSignature, CheckSigner, CheckErasure, CheckCount, CheckChain, CheckCompleteness,
	CheckTail, CheckContext, CheckMerkle, CheckDigest, CheckTimestamp, CheckLocation, CheckMedia,
}

// Code returns the code that a failure of the check stands for.
func (c Check) Code() Code {
	switch c {
	case CheckErasure, CheckChain:
		return ChainIntegrityViolation
	case CheckCount, CheckCompleteness, CheckTail, CheckContext:
		return CompletenessViolation
	default:
		return Invalid
	}
}

// A Result is what came of verifying a pack. Its text may quote the evidence, so
// escape it before showing it.
type Result struct {
	// Code is that of the first failure, if there is one.
	Code Code

	// Each check is in Executed or in Skipped, once. One that failed is in Executed.
	Executed []Check
	Skipped  []Skip

	// Failures has at most ten for each check: first those that mean INVALID, and
	// then in the order of the checks. Omitted counts the rest.
	Failures []Failure
	Omitted  int

	Warnings []string

	// Timestamp is the weakest state of any event's timestamp. A closing EXPORT
	// with none keeps the code from being Valid, but counts here only with
	// Options.StampedClosing.
	Timestamp Channel

	// Summary says what was shown and what was not. Limits are the clauses that must
	// go with it, for a pack that holds.
	Summary string
	Limits  []string

	// Pack is what was checked, and Coverage how far. They are set only if Code holds.
	Pack     *Pack
	Coverage Coverage
}

// A Skip is a check that did not run.
type Skip struct {
	Check  Check
	Reason string
}

// A Failure is one reason why a pack does not hold.
type Failure struct {
	Check  Check
	Place  string // such as "Events[12]"; empty for the pack as a whole
	Detail string
}

func (f Failure) String() string {
	if f.Place == "" {
		return f.Detail
	}
	return f.Place + ": " + f.Detail
}

func failure(check Check, cause error) *Failure {
	if cause == nil {
		return nil
	}
	return &Failure{Check: check, Detail: cause.Error()}
}

func failuref(check Check, format string, args ...any) *Failure {
	return failure(check, fmt.Errorf(format, args...))
}

// A Status is the state of the timestamp channel.
type Status int

// The statuses, from the weakest. A report calls them failed, missing, skipped
// and verified.
const (
	Failed   Status = iota // a token or its anchor is unsound
	Missing                // an event has no token
	Unproved               // no trusted root vouches for a token, or it was not checked
	Proved                 // a trusted authority vouches for every event
)

// A Channel is what the timestamps show.
type Channel struct {
	Status Status
	Reason string // for any status but Proved

	// Time and Authority say by when every event existed, and who vouches for the
	// latest. They are set only with Proved.
	Time      time.Time
	Authority string
	Root      string // the name of the certificate that the authority leads to

	// Independent is false if any token is from a site's embedded authority, true
	// if none is and the status is Proved, and otherwise nil.
	Independent *bool

	// RevocationChecked says that the revocation lists covered every token.
	RevocationChecked bool
}

const maxFailures = 10 // for each check

// findings collect what the checks find. A check ran unless it was skipped.
type findings struct {
	failures []Failure
	failed   map[Check]int
	skipped  map[Check]string
	warnings []string
	ignored  int // members that nothing vouches for
}

func newFindings() *findings {
	return &findings{failed: make(map[Check]int), skipped: make(map[Check]string)}
}

// fail records err, if there is one.
func (f *findings) fail(check Check, place string, err error) { f.add(place, failure(check, err)) }

func (f *findings) failf(check Check, place, format string, args ...any) {
	f.add(place, failuref(check, format, args...))
}

func (f *findings) add(place string, found *Failure) {
	if found == nil {
		return
	}
	if f.failed[found.Check]++; f.failed[found.Check] <= maxFailures {
		f.failures = append(f.failures, Failure{found.Check, place, found.Detail})
	}
}

func (f *findings) skip(reason string, checks ...Check) {
	for _, check := range checks {
		f.skipped[check] = reason
	}
}

func (f *findings) warn(format string, args ...any) {
	f.warnings = append(f.warnings, fmt.Sprintf(format, args...))
}

// ranked returns the failures with the deciding one first.
func (f *findings) ranked() []Failure {
	rank := func(x Failure) int {
		if x.Check.Code() == Invalid {
			return slices.Index(checks, x.Check) - len(checks)
		}
		return slices.Index(checks, x.Check)
	}
	return slices.SortedStableFunc(slices.Values(f.failures), func(a, b Failure) int { return rank(a) - rank(b) })
}

// err returns the deciding failure, if there is one.
func (f *findings) err() error {
	if len(f.failures) == 0 {
		return nil
	}
	first := f.ranked()[0]
	return fmt.Errorf("%s: %s", first.Check.Code(), first)
}

// result leaves the verdict on a pack that holds to the caller.
func (f *findings) result(timestamp Channel) *Result {
	r := &Result{Failures: f.ranked(), Warnings: f.warnings, Timestamp: timestamp}
	for _, check := range checks {
		if reason, skipped := f.skipped[check]; skipped && f.failed[check] == 0 {
			r.Skipped = append(r.Skipped, Skip{check, reason})
		} else {
			r.Executed = append(r.Executed, check)
		}
		r.Omitted += max(0, f.failed[check]-maxFailures)
	}
	if len(r.Failures) > 0 {
		r.Code, r.Summary = r.Failures[0].Check.Code(), failureSummary(r)
	}
	return r
}
